package simulation

import (
	"fmt"
	"strings"
	"time"
)

// person is a human operator at a PBX's phone or in a browser, for the time of one conversation.
type person struct {
	voice  sound
	leg    *leg
	hungUp bool // on purpose, to end the call
}

// leg is the far end of a leg to an operator or a party: at a PBX, or in a browser.
type leg struct {
	world  *world
	name   string
	record recordID // of the call that the leg belongs to
	phone  *phone

	pbx     *pbx // nil for a browser
	dialog  *dialog
	handset *handset // nil at a PBX
	user    string   // the login with which its person uses the API
	party   *party   // nil unless the leg was added to its call

	person   *person // nil while nobody is on it
	playing  sound   // what it sends while no person speaks
	needsKey bool    // its person must confirm with a key
	hasSeat  bool    // one of the target's people is reserved for it
	answered bool
	saidBusy bool
	over     bool
	isAside  bool // its person has parked the caller, and has turned to something else
	// looksAlive is set if its phone has died in a state in which no RTP is expected, so that the node cannot notice.
	looksAlive bool
	// generation is raised when the calm begins, which cancels all that was scheduled before.
	generation int

	onTransferResult func(succeeded bool)

	books legBooks
}

func (w *world) newLeg(record recordID) *leg {
	l := &leg{world: w, name: fmt.Sprint("leg ", len(w.legs)+1), record: record, user: supervisor, playing: nothing}
	l.books.awayAt = w.now
	l.books.leg = l
	w.legs = append(w.legs, l)
	return l
}

func (l *leg) adopt(d *dialog) {
	l.dialog = d
	d.onRequest = l.serve
	d.onEnd = l.end
	l.world.referee.legOfDialog[d.callID] = l
}

// call returns the call that the leg belongs to, or nil if the node has not yet shown which call that is.
func (l *leg) call() *call { return l.world.referee.callOfRecord[l.record] }

// after runs f after a delay, unless the leg has ended or the calm has begun in the meantime.
func (l *leg) after(delay time.Duration, f func()) {
	generation := l.generation
	l.world.after(delay, func() {
		if !l.over && l.generation == generation {
			f()
		}
	})
}

func (l *leg) needsConfirmation() bool { return l.needsKey }

func (l *leg) answerBody(offer *request) body {
	return sdpBody(l.phone.answerTo(offer.Body, l.pbx.showsText))
}

// playEarly sends music before the answer.
func (l *leg) playEarly() {
	l.dialog.progress(183, l.answerBody(l.dialog.invite))
	l.playing = music
	if l.isParty() {
		l.playing = partyMusic
	}
}

// answer sends the 200. From then on, the leg plays the given sound while no person speaks.
func (l *leg) answer(playing sound) {
	l.playing = playing
	if !l.answered {
		l.answered = true
		l.dialog.answer(l.answerBody(l.dialog.invite))
	}
}

// reserveSeat reserves a person for the leg, and reports whether one was free.
func (l *leg) reserveSeat() bool {
	l.hasSeat = l.hasSeat || l.pbx.freeSeats() > 0 && (!l.pbx.isContact || l.world.voices.hasPlenty())
	return l.hasSeat
}

// pickUp makes a person answer the leg as soon as one is free.
func (l *leg) pickUp() {
	if !l.reserveSeat() {
		l.after(time.Second, l.pickUp)
		return
	}
	l.answer(nothing)
	l.seatPerson()
	if l.needsConfirmation() {
		l.confirm()
	}
	l.converse()
}

func (l *leg) seatPerson() {
	l.unseatPerson()
	l.person = &person{voice: l.world.voices.allocate(), leg: l}
	l.world.voices.people[l.person.voice] = l.person
	l.note("a person speaks, with %v", l.person.voice)
}

func (l *leg) unseatPerson() {
	if l.person != nil {
		l.world.voices.release(l.person.voice)
		l.person = nil
	}
}

// confirm presses a key each second until the person hears the caller.
func (l *leg) confirm() {
	l.after(time.Second, func() {
		if l.person == nil {
			return
		}
		l.press('5')
		if !l.books.getsCaller() {
			l.confirm()
		}
	})
}

func (l *leg) press(key byte) {
	l.note("the key %c is pressed", key)
	switch {
	case l.phone.source.Addr() != l.phone.address.Addr(): // The node accepts no keys from a stranger.
		l.phone.press(key, func() {})
	case l.books.portIsUnnamed:
		l.phone.press(key, func() { l.books.nodeMayHaveGotKey(key) })
	default:
		l.phone.press(key, func() { l.books.nodeGotKey(key) })
	}
}

// converse lets the person talk for a while, and then do their next act.
func (l *leg) converse() {
	const longestTurn, calmTurn = 15 * time.Second, 4 * time.Second
	w := l.world
	if w.calm {
		if l.takesCalls() && !l.isAside { // An interpreter stays to the end.
			l.after(calmTurn, l.hangUp)
		}
		return
	}
	if act := w.cast.act(w, l); act != nil {
		l.after(w.upTo(longestTurn), func() {
			l.note("the person %s", nameOf(act))
			act(l)
		})
	}
}

// hangUp ends the call by the person's decision.
func (l *leg) hangUp() {
	l.note("the person hangs up")
	l.person.hungUp = true
	if l.handset != nil {
		l.books.farEndHungUp()
		l.handset.controls.HangUp()
		l.end()
		return
	}
	l.dialog.hangUp(oneOf(l.world, body{}, q850Reason(causeNormal)))
}

// drop sends BYE with a cause, although nobody has decided to end the call.
func (l *leg) drop(cause int) { l.dialog.hangUp(q850Reason(cause)) }

// setDirection puts the leg on hold or takes it off hold, by a re-INVITE.
func (l *leg) setDirection(direction string) {
	l.phone.direction = direction
	l.reinvite()
}

// reinvite offers the phone's current SDP. It tries again after a 491, and hangs up if no response comes.
func (l *leg) reinvite() {
	d := l.dialog
	offered := l.phone.address
	offer, accepted := l.phone.reoffer()
	d.sendInvite(sdpBody(offer), func(res *message) {
		switch {
		case res == nil:
			d.hangUp(q850Reason(causeTimer))
		case res.status() == 491:
			l.after(time.Second, l.reinvite)
		case res.succeeded() && offered == l.phone.address:
			accepted()
			l.books.portIsUnnamed = false
		}
	})
}

// refer asks the node to transfer the caller. It calls accepted if the node accepts the REFER, and result when the transfer has ended.
func (l *leg) refer(to string, accepted func(), result func(succeeded bool)) {
	l.onTransferResult = result
	l.books.referOnItsWay = true
	generation := l.generation
	l.dialog.request("REFER", headers("Refer-To: <"+to+">"), func(res *message) {
		switch {
		case l.over || l.generation != generation:
		case res.succeeded():
			accepted()
		default:
			l.transferEnded(false)
		}
	})
}

func (l *leg) transferEnded(succeeded bool) {
	if result := l.onTransferResult; result != nil {
		l.onTransferResult = nil
		result(succeeded)
	}
}

// serve responds to a request from the node.
func (l *leg) serve(r *request) {
	switch r.method() {
	case "INVITE":
		r.respondUntilACK(200, l.answerBody(r), func() {})
	case "NOTIFY":
		r.respond(200, body{})
		if strings.HasPrefix(r.Header("Subscription-State"), "terminated") {
			l.transferEnded(strings.HasPrefix(r.Body, "SIP/2.0 200"))
		}
	default:
		r.respond(200, body{})
	}
}

// die stops the person's phone without any signalling. The PBX keeps the dialog, and responds to probes.
func (l *leg) die() {
	l.looksAlive = l.phone.isOnHold() || l.books.paused
	l.hasSeat = false
	l.playing = nothing
	l.onTransferResult = nil
	l.unseatPerson()
}

func (l *leg) end() {
	l.over = true
	l.books.endedAt = l.world.now
	l.phone.closed = true
	l.unseatPerson()
}

// calmDown ends the leg soon. It leaves a leg whose phone has died, as the node has to notice that by itself.
func (l *leg) calmDown() {
	l.generation++
	l.onTransferResult = nil
	switch {
	case l.over:
	case l.person != nil && l.isAside && l.isUp() && !l.call().books.mayBeParked():
		l.comeBack() // The hold has ended behind the person's back, so no recall will come.
	case l.person != nil:
		l.converse()
	case !l.answered && l.dialog != nil:
		l.dialog.reject(480)
	case l.looksAlive:
		l.drop(causeNoAudio)
	case l.playing != nothing:
		l.drop(causeUnknown)
	default:
		l.hasSeat = false
	}
}

func (l *leg) nextFrame() frame {
	speaks := l.person != nil && !l.phone.isOnHold() && !l.books.paused
	if speaks {
		return frame{sound: l.person.voice}
	}
	return frame{sound: l.playing}
}

func (*leg) receiveFrame(uint32, frame) {}

func (l *leg) note(format string, args ...any) {
	l.world.referee.ladder.add(l.world.now, nil, l.record, l.name+": "+fmt.Sprintf(format, args...))
}
