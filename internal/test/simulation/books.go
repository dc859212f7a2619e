package simulation

import (
	"slices"
	"time"
)

// never is the time of what has not happened.
const never = -time.Hour

// callBooks are what the referee has seen of one call.
type callBooks struct {
	station
	call   *call
	record recordID
	detail *record // as the API gives it in the end

	invitedAt         time.Duration // when its INVITE reached the node
	byeAt             time.Duration // when the node first sent or got a BYE
	cutOffAt          time.Duration // when the node first hung up on a leg that had the caller and was the only leg up
	trunkDiedAt       time.Duration
	byeAwaitsResponse bool // the node has sent BYE, and has got no response yet
	occupantHungUp    bool
	clearedDown       bool
	modemWasUsable    bool // the node could decode the last frame of the vehicle's modem that reached it
	attendedByAPI     bool
	passedToConsole   bool
	uplinkWasImpaired bool
	// ackArrived says that an ACK from the trunk has reached the node.
	ackArrived    bool
	sentUnusable  bool // audio has reached the node in a codec, or from a sender, that the SDP does not name
	answerArrived bool // the 200 of a call-back has reached the node

	words []typedWord // those that have reached the node

	offered        []uint8 // the MSDs that the vehicle has begun to send
	mustBeRecorded []uint8 // the MSDs that the record must have
	// unacknowledged is the number of an MSD in a re-INVITE whose 200 did not acknowledge it, or 0.
	unacknowledged uint8

	heard        map[*person]time.Duration // for how long the occupant has heard each person
	sent         map[*person]time.Duration // for how long the node has sent each person, while the occupant seemed to listen
	musicSent    time.Duration
	legsSent     time.Duration // for how long it has sent people or music, whether the occupant listened or not
	speaker      *person       // the operator whose voice the node sent last, or nil
	speakerFrom  time.Duration // since when it has sent that voice without a break
	lastSpeaker  time.Duration // when it last sent that voice
	lastSent     time.Duration // when the node last sent any frame
	lastPerson   time.Duration // when it last sent the voice of a person who may have the caller
	lastModemOut time.Duration // when it last sent its own modem
	lastRingback time.Duration // when it last sent ringback

	lastIn      time.Duration // when any frame last reached the node
	lastModemIn time.Duration // when the vehicle's modem last reached the node
	modemFrom   time.Duration // when the current signal of that modem began
	modemHeard  time.Duration // the most of that signal that any one leg was sent
	// uplink is the occupant's voice on its way through the node.
	uplink passage
	// unserved is for how long a person has been free for this caller while the caller has heard nobody.
	unserved time.Duration

	keysToPass    map[byte]int  // the keys that operators have pressed, and that the vehicle has not been sent yet
	overheard     time.Duration // for how long a voice of another call was sent in this call
	lastOverheard time.Duration

	inLog soundLog

	// hasConferred says that the call has had a party or a hold, so that its audio may be mixed.
	hasConferred bool
	legUsedAMR   bool
	parties      []*party
	passedTo     []*pbx   // the contacts to which a browser has passed the call
	parking      *parking // nil while the caller is not parked
	// handovers are the times at which the operator hung up while a party was attended.
	handovers            []time.Duration
	endedParked          bool
	endedWithInterpreter bool

	nextLook      time.Duration // when the referee next reads the call's status
	notHeldAt     time.Duration // when the caller was last not on hold
	noRingingAt   time.Duration // when there was last no operator with a ringing party
	lastLateMusic time.Duration // when a party's early media last reached the node around that party's answer
}

// passage follows one side's voice into the node, and out to the other side.
type passage struct {
	// blockedSince is when the voice began to reach the node with nothing coming out.
	blockedSince, lastIn time.Duration
	// blockages are the times at which the voice had been blocked for blockageLimit.
	blockages []time.Duration
}

// blockageLimit is for how long a voice may get lost inside the node without an event.
const blockageLimit = 10 * time.Second

// in records a frame that reaches the node and should come out on the other side.
func (p *passage) in(now time.Duration) {
	const longestGap = 500 * time.Millisecond
	if now-p.lastIn > longestGap {
		p.blockedSince = now
	}
	p.lastIn = now
	if now-p.blockedSince >= blockageLimit {
		p.blockages = append(p.blockages, now)
		p.blockedSince = now
	}
}

func (p *passage) out(now time.Duration) { p.blockedSince = now }

func newCallBooks(c *call) callBooks {
	return callBooks{
		call:          c,
		invitedAt:     never,
		byeAt:         never,
		cutOffAt:      runLimit,
		trunkDiedAt:   never,
		lastSent:      never,
		lastPerson:    never,
		lastRingback:  never,
		lastModemIn:   never,
		lastLateMusic: never,
		keysToPass:    map[byte]int{},
		heard:         map[*person]time.Duration{},
		sent:          map[*person]time.Duration{},
	}
}

// within reports whether the time at is no longer ago than while.
func (b *callBooks) within(while, at time.Duration) bool { return b.call.world.now-at <= while }

func (b *callBooks) offer(messageID uint8) { b.offered = append(b.offered, messageID) }

func (b *callBooks) expectInRecord(messageID uint8) {
	if !slices.Contains(b.mustBeRecorded, messageID) {
		b.mustBeRecorded = append(b.mustBeRecorded, messageID)
	}
}

// acknowledgedInBand expects an MSD in the record, as the vehicle has received its ACK.
// The ACKs of a clear-down do not count, as they say nothing about an MSD.
func (b *callBooks) acknowledgedInBand(messageID uint8) {
	if !b.clearedDown {
		b.expectInRecord(messageID)
	}
}

func (b *callBooks) occupantHears(p *person) { b.heard[p] += step }

// vehicleModemIsActive reports whether the vehicle's modem is reaching the node.
func (b *callBooks) vehicleModemIsActive() bool { return b.within(5*step, b.lastModemIn) }

func (b *callBooks) fidelity() fidelity { return b.call.fidelity() }

func (b *callBooks) nodeBrokeStream(err error) {
	b.call.world.referee.fail(theRightPeopleAreHeard, b.call, "in the vehicle's stream, %v", err)
}

func (b *callBooks) nodeSentAudio(f frame) {
	c, w, heard := b.call, b.call.world, f.chord
	if b.log.changesTo(heard) {
		c.note("vehicle <~ node: %v", heard)
	}
	b.lastSent = w.now
	b.hears(w.now, heard)
	for _, s := range heard.sounds() {
		if b.hasConferred && b.isHearing(c, s) {
			w.referee.callerIsSent(c, s)
		}
		if b.believes(c, s) && (s != noise || heard == chord{noise}) {
			b.nodeSentSound(s)
		}
	}
}

func (b *callBooks) nodeSentSound(s sound) {
	c, w := b.call, b.call.world
	switch p := w.voices.people[s]; {
	case p != nil:
		b.nodeSentPerson(p)
	case s == c.voice && b.hasConferred: // callerIsSent judges this.
	case s.isVoice():
		w.referee.overheard(c, "the occupant", w.voices.occupants[s])
	case s == music:
		b.musicSent += step
		b.legsSent += step
	case s == ringback:
		b.lastRingback = w.now
	case s == noise: // The node's modem is sending, so the voices are rightly blocked.
		b.lastModemOut = w.now
		b.uplink.out(w.now)
		for _, l := range b.answeredLegs() {
			l.books.downlink.out(w.now)
		}
	}
}

func (b *callBooks) nodeSentPerson(p *person) {
	c, w := b.call, b.call.world
	if other := p.leg.call(); other != nil && other != c {
		w.referee.overheard(c, "the occupant", other)
	}
	if !p.leg.takesCalls() {
		return
	}
	if !p.leg.isParty() {
		b.nodeSentOperator(p)
	}
	b.lastPerson = w.now
	b.legsSent += step
	p.leg.books.downlink.out(w.now)
	if b.occupantSeemsToListen() {
		b.sent[p] += step
	}
}

func (b *callBooks) nodeSentOperator(p *person) {
	if b.speaker != p || !b.within(5*step, b.lastSpeaker) {
		b.speaker = p
		b.speakerFrom = b.call.world.now
	}
	b.lastSpeaker = b.call.world.now
}

// occupantSeemsToListen returns false while the node could know that the occupant does not hear what the node sends.
func (b *callBooks) occupantSeemsToListen() bool {
	return b.call.connected && (!b.vehicleModemIsActive() || !b.modemWasUsable)
}

func (b *callBooks) nodeGotAudio(s sound, usable bool) {
	c, w := b.call, b.call.world
	if b.inLog.changesTo(chord{s}) {
		c.note("vehicle ~> node: %v", s)
	}
	b.lastIn = w.now
	if usable {
		b.says(w.now, s)
	}
	b.sentUnusable = b.sentUnusable || !usable
	if s == noise {
		const pause = time.Second // between two signals of the modem
		if !b.within(pause, b.lastModemIn) {
			b.modemFrom = w.now
			b.modemHeard = 0
		}
		b.lastModemIn = w.now
		b.modemWasUsable = usable
		b.uplinkWasImpaired = b.uplinkWasImpaired || !usable || c.link.rtpToNode != path{}
	}
	if !s.isVoice() {
		return
	}
	if l := b.onlyLeg(); l != nil && !l.phone.isOnHold() && !l.books.heldAtNode && !b.mayBeParked() {
		b.uplink.in(w.now)
	}
}

// typedWord is a word of the occupant, with the time at which it reached the node.
type typedWord struct {
	text string
	at   time.Duration
}

func (b *callBooks) nodeGotWord(text string) {
	if b.call.callBackOf == nil || b.answerArrived {
		b.words = append(b.words, typedWord{text, b.call.world.now})
	}
}

func (b *callBooks) nodeSentKey(key byte) { b.call.world.referee.keyReachedVehicle(b.call, key) }

func (*callBooks) nodeSentText(string) {}

// answeredLegs returns the legs of the call's operators that are up at both ends.
func (b *callBooks) answeredLegs() (legs []*leg) {
	for _, l := range b.call.world.legs {
		if l.record == b.record && l.isUp() && !l.isParty() {
			legs = append(legs, l)
		}
	}
	return legs
}

// onlyLeg returns the leg that must be bridged, because it is the only answered leg of an operator that the node still has.
// It returns nil if there is no such leg, or if that leg has ended at its far end.
func (b *callBooks) onlyLeg() (only *leg) {
	for _, l := range b.call.world.legs {
		switch {
		case l.record != b.record || !l.books.answerArrived || l.books.nodeEnded || l.isParty():
		case only != nil || l.over:
			return nil
		default:
			only = l
		}
	}
	return only
}

// endMayWait returns for how long after a BYE the call may still be listed as live.
// If the trunk is silent, the node waits for the response to its BYE.
func (b *callBooks) endMayWait() time.Duration {
	const response = 4 * time.Second
	if b.byeAwaitsResponse {
		return response + step
	}
	return step
}

// noteEnding records who has the caller when the call begins to end.
func (b *callBooks) noteEnding() {
	if b.byeAt == never && !b.clearedDown {
		b.endedParked = b.isParked()
		b.endedWithInterpreter = b.hasOnlyInterpreters() && !b.call.anyLeg((*leg).hasJustEnded)
	}
}

// isLive reports whether both ends have the call.
func (b *callBooks) isLive() bool { return b.call.connected && !b.call.over && b.byeAt == never }
