package simulation

import (
	"slices"
	"strings"
	"time"
)

// never is the time of what has not happened.
const never = -time.Hour

// callBooks are what the referee has seen of one call.
type callBooks struct {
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
	speaker      *person       // the person whose voice the node sent last, or nil
	speakerFrom  time.Duration // since when it has sent that voice without a break
	lastSent     time.Duration // when the node last sent any frame
	lastPerson   time.Duration // when it last sent a person's voice
	lastModemOut time.Duration // when it last sent its own modem
	lastRingback time.Duration // when it last sent ringback

	lastIn      time.Duration // when any frame last reached the node
	lastModemIn time.Duration // when the vehicle's modem last reached the node
	modemHeard  time.Duration // how much of the current signal of that modem was sent to operators
	// uplink is the occupant's voice on its way through the node.
	uplink passage
	// unserved is for how long a person has been free for this caller while the caller has heard nobody.
	unserved time.Duration

	keysToPass    map[byte]int  // the keys that operators have pressed, and that the vehicle has not been sent yet
	overheard     time.Duration // for how long a voice of another call was sent in this call
	lastOverheard time.Duration

	outLog, inLog soundLog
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
		call:         c,
		invitedAt:    never,
		byeAt:        never,
		cutOffAt:     runLimit,
		trunkDiedAt:  never,
		lastSent:     never,
		lastPerson:   never,
		lastRingback: never,
		lastModemIn:  never,
		keysToPass:   map[byte]int{},
		heard:        map[*person]time.Duration{},
		sent:         map[*person]time.Duration{},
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

func (b *callBooks) nodeSentAudio(s sound) {
	c, w := b.call, b.call.world
	if b.outLog.changesTo(s) {
		c.note("vehicle <~ node: %v", s)
	}
	b.lastSent = w.now
	switch p := w.voices.people[s]; {
	case p != nil:
		b.nodeSentPerson(p)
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
	if b.speaker != p || !b.within(5*step, b.lastPerson) {
		b.speaker = p
		b.speakerFrom = w.now
	}
	b.lastPerson = w.now
	b.legsSent += step
	p.leg.books.downlink.out(w.now)
	if b.occupantSeemsToListen() {
		b.sent[p] += step
	}
}

// occupantSeemsToListen returns false while the node could know that the occupant does not hear what the node sends.
func (b *callBooks) occupantSeemsToListen() bool {
	return b.call.connected && (!b.vehicleModemIsActive() || !b.modemWasUsable)
}

func (b *callBooks) nodeGotAudio(s sound, usable bool) {
	c, w := b.call, b.call.world
	if b.inLog.changesTo(s) {
		c.note("vehicle ~> node: %v", s)
	}
	b.lastIn = w.now
	b.sentUnusable = b.sentUnusable || !usable
	if s == noise {
		const pause = time.Second // between two signals of the modem
		if !b.within(pause, b.lastModemIn) {
			b.modemHeard = 0
		}
		b.lastModemIn = w.now
		b.modemWasUsable = usable
		b.uplinkWasImpaired = b.uplinkWasImpaired || !usable || c.link.rtpToNode != path{}
	}
	if !s.isVoice() {
		return
	}
	if l := b.onlyLeg(); l != nil && !l.phone.isOnHold() {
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

// answeredLegs returns the call's legs that are up at both ends.
func (b *callBooks) answeredLegs() (legs []*leg) {
	for _, l := range b.call.world.legs {
		if l.record == b.record && l.books.answerArrived && !l.over && !l.books.nodeEnded {
			legs = append(legs, l)
		}
	}
	return legs
}

// onlyLeg returns the leg that must be bridged, because it is the only answered leg that the node still has.
// It returns nil if there is no such leg, or if that leg has ended at its far end.
func (b *callBooks) onlyLeg() (only *leg) {
	for _, l := range b.call.world.legs {
		switch {
		case l.record != b.record || !l.books.answerArrived || l.books.nodeEnded:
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

// isLive reports whether both ends have the call.
func (b *callBooks) isLive() bool { return b.call.connected && !b.call.over && b.byeAt == never }

// legBooks are what the referee has seen of one leg.
type legBooks struct {
	leg *leg

	ringArrived   bool // a provisional response has reached the node
	answerArrived bool
	keyArrived    bool
	lastKey       byte
	lastKeyAt     time.Duration
	nodeEnded     bool // the node has sent or received the leg's BYE, or has sent CANCEL
	nodeEndedAt   time.Duration
	endedAt       time.Duration
	// replacedAt is when its last INVITE with Replaces reached the node. It is runLimit while that INVITE is on its way.
	replacedAt time.Duration

	portIsUnnamed bool // it has moved its RTP, and the node has not yet accepted an SDP with the new port
	paused        bool // it has announced a pause with comfort noise
	playedMusic   bool // it has played music after the answer, and after the confirmation if one is needed
	stoppedAtOnce bool // its PBX was stopped, and hung up with a normal cause
	referOnItsWay bool // its last REFER has not reached the node
	left          bool // its person has hung up in the belief that a colleague has the caller

	lastCaller time.Duration // when the node last sent it the caller's voice
	// downlink is the person's voice on its way through the node.
	downlink passage
	log      soundLog
}

func (b *legBooks) noteEndAtNode() {
	if !b.nodeEnded {
		b.nodeEnded = true
		b.nodeEndedAt = b.leg.world.now
	}
}

func (b *legBooks) getsCaller() bool {
	return b.lastCaller > 0 && b.leg.world.now-b.lastCaller < time.Second
}

func (b *legBooks) nodeSentAudio(s sound) {
	l, w := b.leg, b.leg.world
	if b.log.changesTo(s) {
		l.note("<~ node: %v", s)
	}
	c := l.call()
	switch speaker := w.voices.occupants[s]; {
	case c == nil:
	case speaker == c:
		b.lastCaller = w.now
		c.books.uplink.out(w.now)
	case s.isVoice():
		w.referee.overheard(c, l.name, speaker)
	case s == noise && c.books.vehicleModemIsActive():
		c.books.modemHeard += step
		w.referee.modemReachedOperator(c)
	}
}

func (b *legBooks) nodeGotAudio(s sound, _ bool) {
	l := b.leg
	c := l.call()
	mayBePerson := !l.needsConfirmation() || b.keyArrived || c != nil && c.books.attendedByAPI
	b.playedMusic = b.playedMusic || s == music && l.answered && mayBePerson
	if c == nil || !s.isVoice() {
		return
	}
	callerCanListen := c.books.isLive() && !c.phone.isOnHold() && !c.books.vehicleModemIsActive()
	if callerCanListen && c.books.onlyLeg() == l {
		b.downlink.in(l.world.now)
	}
}

// nodeGotKey counts the keys that are meant for the vehicle. Those are all keys except requestCode, when that is pressed without a long pause.
func (b *legBooks) nodeGotKey(key byte) {
	const longestPause = 2 * time.Second
	now := b.leg.world.now
	c := b.leg.call()
	completesCode := b.lastKey == requestCode[0] && key == requestCode[1] && now-b.lastKeyAt < longestPause
	b.keyArrived = true
	b.lastKey = key
	b.lastKeyAt = now
	switch {
	case c == nil:
	case completesCode:
		c.books.keysToPass[requestCode[0]]--
	default:
		c.books.keysToPass[key]++
	}
}

// nodeMayHaveGotKey counts a key from a port that no SDP has named. The node ignores that port
// until the old one has been silent for a while, so the key may neither begin nor complete a code.
func (b *legBooks) nodeMayHaveGotKey(key byte) {
	b.lastKey = 0
	b.nodeGotKey(key)
	b.lastKey = 0
}

func (*legBooks) nodeSentKey(byte) {}

func (b *legBooks) nodeSentText(text string) {
	c := b.leg.call()
	if c == nil {
		return
	}
	for _, v := range b.leg.world.vehicles {
		if v != c.vehicle && strings.Contains(text, v.vin) {
			b.leg.world.referee.fail(privacy, c, "%s was sent the text of another call", b.leg.name)
		}
	}
}
