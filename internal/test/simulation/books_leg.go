package simulation

import (
	"slices"
	"strings"
	"time"
)

// legBooks are what the referee has seen of one leg.
type legBooks struct {
	station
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

	playedEarly bool // it is a party, and its early media has reached the node
	wasHeld     bool // the node has at some time agreed to a SIP hold
	wasCutOff   bool // the node has hung up while the leg's person talked on a healthy network
	// mayNotEndTheCall says that the leg was hung up while its caller was parked, or while a party could take the caller over.
	mayNotEndTheCall bool

	modemFrom  time.Duration // the beginning of the signal of the vehicle's modem that modemHeard is about
	modemHeard time.Duration
}

func (b *legBooks) noteEndAtNode() {
	if !b.nodeEnded {
		b.nodeEnded = true
		b.nodeEndedAt = b.leg.world.now
	}
}

func (b *legBooks) noteAnswer() {
	l := b.leg
	if c := l.call(); c != nil && !b.answerArrived {
		if l.isParty() {
			c.books.noteLateMusic(l)
		} else {
			c.books.operatorMayChange()
		}
	}
	b.answerArrived = true
}

// noteLateMusic records that the node may mix a party's early media, as that party has answered.
func (b *callBooks) noteLateMusic(l *leg) {
	if l.books.playedEarly {
		b.lastLateMusic = l.world.now
	}
}

// farEndHungUp records that the leg's BYE, or its browser's hang-up, has reached the node.
func (b *legBooks) farEndHungUp() {
	l := b.leg
	if c := l.call(); c != nil && c.books.hasConferred && !b.nodeEnded {
		c.books.operatorHungUp(l)
	}
	b.noteEndAtNode()
}

func (b *callBooks) operatorHungUp(l *leg) {
	l.books.mayNotEndTheCall = b.mayBeParked() && b.parking.by == l || b.hasHeir()
	wasTheOperator := !l.isParty() && l.books.lastCaller > 0 && !b.call.anyLeg(func(other *leg) bool {
		return other != l && !other.isParty() && other.books.answerArrived && !other.books.nodeEnded
	})
	if wasTheOperator && b.isLive() && !b.clearedDown && slices.ContainsFunc(b.joinedParties(), (*leg).isAttended) {
		b.handovers = append(b.handovers, l.world.now)
	}
}

func (b *legBooks) getsCaller() bool {
	return b.lastCaller > 0 && b.leg.world.now-b.lastCaller < time.Second
}

func (b *legBooks) fidelity() fidelity { return b.leg.call().fidelity() }

func (b *legBooks) nodeBrokeStream(err error) {
	b.leg.world.referee.fail(theRightPeopleAreHeard, b.leg.call(), "in the stream of %s, %v", b.leg.name, err)
}

func (b *legBooks) nodeSentAudio(f frame) {
	l, w, heard := b.leg, b.leg.world, f.chord
	if b.log.changesTo(heard) {
		l.note("<~ node: %v", heard)
	}
	b.hears(w.now, heard)
	c := l.call()
	if c == nil {
		return
	}
	for _, s := range heard.sounds() {
		if c.books.hasConferred && b.isHearing(c, s) {
			w.referee.legIsSent(l, s)
		}
		if b.believes(c, s) {
			b.nodeSentSound(c, s)
		}
	}
	if c.books.vehicleModemIsActive() && f.mayHaveModem(c.fidelity()) {
		b.nodeSentModem(c)
	}
}

func (b *legBooks) nodeSentSound(c *call, s sound) {
	l, w := b.leg, b.leg.world
	switch {
	case w.voices.occupants[s] == c:
		b.lastCaller = w.now
		if !l.isParty() {
			c.books.uplink.out(w.now)
		}
	case s.isVoice() && c.books.hasConferred && c.owns(s): // legIsSent judges this.
	case s.isVoice():
		w.referee.overheard(c, l.name, w.voices.callOf(s))
	}
}

func (b *legBooks) nodeSentModem(c *call) {
	if b.modemFrom != c.books.modemFrom {
		b.modemFrom = c.books.modemFrom
		b.modemHeard = 0
	}
	b.modemHeard += step
	c.books.modemHeard = max(c.books.modemHeard, b.modemHeard)
	c.world.referee.modemReachedOperator(c)
}

func (b *legBooks) nodeGotAudio(s sound, usable bool) {
	l := b.leg
	c := l.call()
	if usable {
		b.says(l.world.now, s)
	}
	if s == partyMusic {
		b.playedEarly = true
		if b.answerArrived {
			c.books.noteLateMusic(l)
		}
	}
	mayBePerson := !l.needsConfirmation() || b.keyArrived || c != nil && c.books.attendedByAPI
	b.playedMusic = b.playedMusic || s == music && l.answered && mayBePerson
	if c == nil || !s.isVoice() {
		return
	}
	isHeld := c.phone.isOnHold() || c.books.heldAtNode // The re-INVITE that ends a hold may be lost.
	callerCanListen := c.books.isLive() && !isHeld && !c.books.vehicleModemIsActive() && !c.books.mayBeParked()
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
	case c.books.isParked() && key != requestCode[0]: // The node may keep the first key of the code until after the hold.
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

func (b *legBooks) nodeSentKey(key byte) { b.leg.world.referee.keyReachedLeg(b.leg, key) }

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
