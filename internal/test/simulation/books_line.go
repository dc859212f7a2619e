package simulation

import (
	"slices"
	"strings"
	"time"
)

// These are the books on who is on a call's line, and on what each of them says and hears.

// station is what the referee has seen of one phone's audio. A caller has a station, and so has each leg.
type station struct {
	// heldAtNode says that the node's last answer to the phone's offer has put the stream on hold.
	heldAtNode bool
	// awayAt is when the phone was last not on the line of a conference.
	awayAt time.Duration

	voice        sound         // the voice that has last reached the node from the phone
	speakingFrom time.Duration // since when that voice has reached the node without a break
	lastVoice    time.Duration
	lastAudio    time.Duration // when any sound last reached the node from the phone

	runs      map[sound]run // of each sound that the node has sent to the phone
	lastSound time.Duration // when the node last sent anything but silence
	log       soundLog
}

// run is a time in which the node has sent one sound in each frame.
type run struct{ from, to time.Duration }

func (s *station) nodeAnswered(sdp string) {
	s.heldAtNode = strings.Contains(sdp, "a=recvonly") || strings.Contains(sdp, "a=inactive")
}

// says records a frame that has reached the node, and that the node can use.
func (s *station) says(now time.Duration, said sound) {
	const longestGap = 500 * time.Millisecond
	if said != silence {
		s.lastAudio = now
	}
	if !said.isVoice() {
		return
	}
	if said != s.voice || now-s.lastVoice > longestGap {
		s.speakingFrom = now
	}
	s.voice = said
	s.lastVoice = now
}

// speaksFor returns for how long the phone's voice has reached the node, or 0 if that voice has stopped.
func (s *station) speaksFor(now time.Duration) time.Duration {
	if now-s.lastVoice > 5*step {
		return 0
	}
	return s.lastVoice - s.speakingFrom
}

// hears records a frame that the node has sent.
func (s *station) hears(now time.Duration, heard chord) {
	if s.runs == nil {
		s.runs = map[sound]run{}
	}
	for _, sound := range heard.sounds() {
		r := s.runs[sound]
		if now-r.to > step {
			r.from = now
		}
		r.to = now
		s.runs[sound] = r
		s.lastSound = now
	}
}

// isHearing reports whether the node has just sent a sound for too long to be a misreading of a mix.
func (s *station) isHearing(c *call, heard sound) bool {
	r := s.runs[heard]
	return r.to == c.world.now && r.to-r.from >= c.fidelity().misreading()
}

// misreading returns for how long a mix may seem to contain a tone that it does not contain.
func (f fidelity) misreading() time.Duration {
	if f == coarse {
		return 800 * time.Millisecond
	}
	return 200 * time.Millisecond
}

// fidelity returns how well the call's streams keep a mix. The call may be nil, if it is not known yet.
func (c *call) fidelity() fidelity {
	switch {
	case c == nil || !c.books.hasConferred:
		return unmixed
	case c.books.legUsedAMR || c.phone.hasUsedAMR():
		return coarse
	}
	return exact
}

// owns reports whether a voice is the voice of the call's occupant, or of a person on one of its legs.
func (c *call) owns(voice sound) bool {
	p := c.world.voices.people[voice]
	return c.world.voices.occupants[voice] == c || p != nil && p.leg.call() == c
}

// believes reports whether a sound in a frame is really there. A mix may briefly seem to contain any voice.
func (s *station) believes(c *call, heard sound) bool {
	return c.fidelity() == unmixed || !heard.isVoice() || c.owns(heard) || s.isHearing(c, heard)
}

// parking is a time for which the node has agreed to park a caller. It lasts until an unpark, or until the API shows its end.
type parking struct {
	since time.Duration
	// by is the operator's leg. It is nil if the referee cannot tell that this leg has the caller.
	by *leg
}

// mayBeParked reports whether the node may have the caller parked.
func (b *callBooks) mayBeParked() bool { return b.parking != nil }

// isParked reports whether the caller is parked, and nothing has happened that may end the hold.
func (b *callBooks) isParked() bool {
	return b.parking != nil && b.parking.by != nil && b.parking.by.isUp()
}

// isOverdue reports whether the caller is parked, and has been for the park timeout and a delay.
func (b *callBooks) isOverdue(delay time.Duration) bool {
	return b.mayBeParked() && !b.within(b.call.world.settings.parkTimeout+delay, b.parking.since)
}

// operatorMayChange records that another phone may take the caller from the operator who has parked the caller.
func (b *callBooks) operatorMayChange() {
	if b.parking != nil {
		b.parking.by = nil
	}
}

// isUp reports whether the leg is answered, and up at both ends.
func (l *leg) isUp() bool { return l.books.answerArrived && !l.over && !l.books.nodeEnded }

// isRinging reports whether the leg rings, and the node knows that.
func (l *leg) isRinging() bool {
	return l.books.ringArrived && !l.answered && !l.over && !l.books.nodeEnded
}

// operator returns the leg that has the caller, or nil if the referee cannot tell that one has.
func (b *callBooks) operator() *leg {
	legs := b.answeredLegs()
	if len(legs) != 1 || legs[0].books.lastCaller == 0 {
		return nil
	}
	return legs[0]
}

// joinedParties returns the legs of the parties that have answered, and are still up.
func (b *callBooks) joinedParties() (legs []*leg) {
	for _, p := range b.parties {
		if l := p.leg; l != nil && l.isParty() && l.isUp() && !p.dropped {
			legs = append(legs, l)
		}
	}
	return legs
}

// isAttended reports whether a party's person has talked for long enough to take the caller over.
func (l *leg) isAttended() bool {
	const talk = 3 * time.Second
	now := l.world.now
	isOnTheLine := now-l.books.awayAt > talk && !l.phone.isOnHold()
	return l.takesCalls() && l.isProven() && isOnTheLine && l.books.speaksFor(now) > talk
}

// partyMayReplace reports whether a party may take the caller from an operator's leg, because that leg may not be attended.
func (b *callBooks) partyMayReplace(l *leg) bool {
	const talk = 3 * time.Second
	isAttended := l.isProven() && l.books.speaksFor(l.world.now) > talk
	return !isAttended && slices.ContainsFunc(b.parties, (*party).maySeemASuccessor)
}

// maySeemASuccessor reports whether a party that takes calls is on the line, or has gone too lately for the node to notice.
func (p *party) maySeemASuccessor() bool {
	const unnoticed = 2*time.Second + 5*step
	l := p.leg
	if l == nil || !l.isParty() || !p.takesCalls() || p.dropped || !l.books.answerArrived || l.books.nodeEnded {
		return false
	}
	return !l.over || p.call.books.within(unnoticed, max(l.books.endedAt, l.books.lastAudio))
}

// hasHeir reports whether a party that takes calls is ringing or sending sound, so that the operator's hang-up may not end the call.
func (b *callBooks) hasHeir() bool {
	return slices.ContainsFunc(b.call.presentParties(), func(p *party) bool {
		l := p.leg
		return l != nil && p.takesCalls() && (l.isRinging() || l.isUp() && b.within(5*step, l.books.lastAudio))
	})
}

// hasOnlyInterpreters reports whether the node has joined parties, and no answered leg whose person may have the caller.
func (b *callBooks) hasOnlyInterpreters() bool {
	mayHaveCaller := func(l *leg) bool { return l.takesCalls() && l.books.answerArrived && !l.books.nodeEnded }
	return len(b.joinedParties()) > 0 && !b.call.anyLeg(mayHaveCaller)
}

// modemHasTheLine reports whether either modem has been sending in the last second.
func (b *callBooks) modemHasTheLine() bool {
	return b.within(time.Second, max(b.lastModemIn, b.lastModemOut))
}

// member is somebody who must hear the others on the line, and be heard by them.
type member struct {
	*station
	name string
}

// line returns the members of the call's line. It notes that everybody else is away.
func (b *callBooks) line() (members []member) {
	c, w := b.call, b.call.world
	consider := func(s *station, name string, isOn bool) {
		if isOn && !s.heldAtNode && b.isLive() && !b.clearedDown {
			members = append(members, member{s, name})
		} else {
			s.awayAt = w.now
		}
	}
	isAnswered := c.callBackOf == nil || b.answerArrived
	consider(&b.station, "the occupant", isAnswered && !b.mayBeParked() && !b.modemHasTheLine())
	operator, parties := b.operator(), b.joinedParties()
	for _, l := range w.legs {
		if !l.over && l.record == b.record {
			consider(&l.books.station, l.name, l == operator || slices.Contains(parties, l))
		}
	}
	return members
}

func (b *callBooks) learnWhoTookOver(rec *record) {
	for _, e := range rec.eventsOf("operator_connected") {
		for _, p := range b.parties {
			p.tookOver = p.tookOver || p.id == e.Party
		}
	}
}

// learnEndOfHold believes the API only if the hold may have ended, so that a node that ends it too early is caught.
func (b *callBooks) learnEndOfHold(rec *record) {
	if !rec.isParked() && !b.isParked() {
		b.parking = nil
	}
}
