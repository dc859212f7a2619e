package simulation

import (
	"slices"
	"time"
)

// These are the rules about who hears whom in a call with parties or a hold.

// switchover is for how long the node may go on sending a sound after the order or the message that ends that sound.
const switchover = 300 * time.Millisecond

// everyoneHearsTheOthers checks that each voice on the line comes out to everybody else on the line.
func everyoneHearsTheOthers(r *referee, c *call) {
	const limit = 3 * time.Second
	if !c.books.hasConferred {
		c.books.awayAt = r.world.now
		return
	}
	now := r.world.now
	line := c.books.line()
	for _, speaker := range line {
		for _, listener := range line {
			deafFor := now - max(speaker.awayAt, listener.awayAt, listener.runs[speaker.voice].to)
			if listener != speaker && min(deafFor, speaker.speaksFor(now)) > limit {
				r.fail(theRightPeopleAreHeard, c, "%s was not sent the voice of %s for %v", listener.name, speaker.name, limit)
			}
		}
	}
}

// operatorHearsThePartyRing checks that the operator is sent a ringing tone or early media while a party rings.
func operatorHearsThePartyRing(r *referee, c *call) {
	const limit = 7 * time.Second // A ringing tone pauses for 4 s.
	b := &c.books
	isRinging := func(p *party) bool { return p.leg != nil && !p.dropped && p.leg.isRinging() }
	var l *leg
	if slices.ContainsFunc(b.parties, isRinging) && !b.modemHasTheLine() {
		l = b.operator()
	}
	if l == nil {
		b.noRingingAt = r.world.now
		return
	}
	s := &l.books.station
	if !b.within(limit, max(b.noRingingAt, s.awayAt, s.runs[ringback].to, s.runs[partyMusic].to)) {
		r.fail(theRightPeopleAreHeard, c, "the operator was sent no sound of a ringing party for %v", limit)
	}
}

// onlyTheOperatorHearsRinging checks that the caller and the parties get a ringing tone only while they wait for an operator.
func onlyTheOperatorHearsRinging(r *referee, c *call, rec *record) {
	if rec.isWaiting() || !c.books.isLive() || r.isClosing(c) {
		return
	}
	if c.books.isHearing(c, ringback) {
		r.fail(theRightPeopleAreHeard, c, "the occupant is sent a ringing tone, and waits for nobody")
	}
	for _, l := range c.books.joinedParties() {
		if l.books.isHearing(c, ringback) && (c.callBackOf == nil || c.books.answerArrived) {
			r.fail(theRightPeopleAreHeard, c, "%s is sent a ringing tone, and waits for nobody", l.name)
		}
	}
}

// callerIsSent judges a sound of the caller's own call, once it is clear that the node is sending that sound to the caller.
func (r *referee) callerIsSent(c *call, s sound) {
	b := &c.books
	p := r.world.voices.people[s]
	switch {
	case s == c.voice:
		r.fail(theRightPeopleAreHeard, c, "the occupant was sent their own voice")
	case s == partyMusic && !b.within(time.Second, b.lastLateMusic):
		r.fail(theRightPeopleAreHeard, c, "the occupant was sent a party's early media")
	case p == nil:
	case b.isParked() && !b.within(switchover, b.parking.since):
		r.fail(theRightPeopleAreHeard, c, "the parked occupant was sent the voice of %s", p.leg.name)
	case p.leg.hasLeftTheLine():
		r.fail(theRightPeopleAreHeard, c, "the occupant was sent the voice of %s, which has ended", p.leg.name)
	case b.modemIsSending():
		r.fail(theRightPeopleAreHeard, c, "the vehicle was sent the voice of %s while its modem was sending", p.leg.name)
	}
}

// legIsSent judges a sound of the leg's own call, once it is clear that the node is sending that sound to the leg.
func (r *referee) legIsSent(l *leg, s sound) {
	c := l.call()
	b := &c.books
	p := r.world.voices.people[s]
	switch {
	case s == partyMusic && l.isParty() && !b.within(time.Second, b.lastLateMusic) && r.isStillAParty(l):
		r.fail(theRightPeopleAreHeard, c, "%s was sent a party's early media", l.name)
	case !s.isVoice():
	case p != nil && p.leg == l:
		r.fail(theRightPeopleAreHeard, c, "%s was sent its own voice", l.name)
	case l.isParty() && !l.books.answerArrived:
		r.fail(theRightPeopleAreHeard, c, "%s was sent a voice before it answered", l.name)
	case l.hasLeftTheLine():
		r.fail(theRightPeopleAreHeard, c, "%s was sent a voice after its end", l.name)
	case s == c.voice && b.isParked() && !b.within(switchover, b.parking.since):
		r.fail(theRightPeopleAreHeard, c, "%s was sent the voice of the parked occupant", l.name)
	case p != nil && p.leg.party == nil && l.party == nil:
		r.fail(theRightPeopleAreHeard, c, "%s was sent the voice of %s, and both are operators", l.name, p.leg.name)
	}
}

func (r *referee) isStillAParty(l *leg) bool {
	r.lookAt(l.call())
	return l.isParty()
}

func (l *leg) hasLeftTheLine() bool {
	return l.books.nodeEnded && l.world.now-l.books.nodeEndedAt > switchover
}

// modemIsSending reports whether the vehicle has been sending an MSD for so long that the node must have noticed.
// A vehicle that misses the ACKs goes on after the node's modem has finished, so only the first seconds count.
func (b *callBooks) modemIsSending() bool {
	const notice, shortestExchange = time.Second, 4 * time.Second
	u := b.call.ivs
	isAtWork := !b.within(notice, b.modemFrom) && b.within(shortestExchange, b.modemFrom)
	return u != nil && u.sending && isAtWork && !b.uplinkWasImpaired && b.vehicleModemIsActive()
}

// holdIsNeverSilent checks that a caller is sent some sound while parked, or while the operator's phone holds without music.
func holdIsNeverSilent(r *referee, c *call) {
	const limit = 5 * time.Second // A ringing tone pauses for 4 s.
	b := &c.books
	isHeld := b.isParked() || b.isHeldWithoutMusic()
	if !isHeld || !b.isLive() || b.heldAtNode || b.modemHasTheLine() || b.clearedDown {
		b.notHeldAt = r.world.now
	}
	if !b.within(limit, max(b.notHeldAt, b.lastSound)) {
		r.fail(theRightPeopleAreHeard, c, "the occupant is on hold, and was sent only silence for %v", limit)
	}
}

func (b *callBooks) isHeldWithoutMusic() bool {
	if b.within(time.Second, b.lastSound) { // This only saves the search below.
		return false
	}
	l := b.operator()
	hasAnswered := func(p *party) bool {
		return p.leg != nil && p.leg.isParty() && p.leg.answered && !p.leg.books.nodeEnded
	}
	return l != nil && l.books.heldAtNode && !b.within(time.Second, l.books.lastAudio) && !slices.ContainsFunc(b.parties, hasAnswered)
}
