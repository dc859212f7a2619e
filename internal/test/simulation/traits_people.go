package simulation

import (
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
)

// pbxActs are what a person at a PBX does in a conversation, or what happens to them.
var pbxActs = []func(*leg){
	asksForAnMSD, pausesWithComfortNoise, holds, diesOnHold, losesThePhone, losesThePhoneAndThePBXNotices,
	transfersAndWaits, transfersBlindly, transfersToAMistypedAddress, transfersInsideThePBX,
	isReplacedByAColleague, isReplacedByTheQueue,
	movesTheRTP, changesTheCodec, beginsToSendG729, losesThePBX, seesThePBXStopped, confirmsByTheAPI,
}

// browserActs are what a person at the console does in a conversation.
var browserActs = []func(*leg){passesTheCall, closesTheTab, mutesAndHangsUp}

func endsTheCall(l *leg) { l.hangUp() }

func asksForAnMSD(l *leg) {
	l.press(requestCode[0])
	l.after(300*time.Millisecond, func() {
		l.press(requestCode[1])
		l.converse()
	})
}

func pausesWithComfortNoise(l *leg) {
	l.books.paused = true
	l.phone.announcePause()
	l.after(l.aWhile(), func() {
		l.books.paused = false
		l.converse()
	})
}

func (l *leg) hold() {
	l.playing = oneOf(l.world, music, nothing)
	l.setDirection("sendonly")
}

func (l *leg) resume() {
	l.playing = nothing
	l.setDirection("sendrecv")
	l.converse()
}

func holds(l *leg) {
	l.hold()
	l.after(l.aWhile(), l.resume)
}

func diesOnHold(l *leg) {
	l.hold()
	l.after(l.aWhile(), l.die)
}

func changesTheCodec(l *leg) {
	l.phone.name(oneOf(l.world, pcma, pcmu))
	l.reinvite()
	l.converse()
}

func losesThePhone(l *leg) { l.die() }

func losesThePhoneAndThePBXNotices(l *leg) {
	l.die()
	l.after(10*time.Second, func() { l.drop(causeNoAudio) })
}

// colleague returns an address to which a call can be sent on: a target, or another phone of the same PBX.
func (l *leg) colleague() string {
	w := l.world
	for _, target := range slices.Concat(w.settings.targets, w.settings.routed) {
		if target != consoleTarget && w.chance(0.5) {
			return target
		}
	}
	return l.pbx.uri("colleague")
}

// leave hangs up in the belief that a colleague has the caller.
func (l *leg) leave() {
	l.books.left = true
	l.drop(causeNormal)
}

func transfersAndWaits(l *leg) { l.transferTo(l.colleague()) }

func (l *leg) transferTo(colleague string) {
	l.refer(colleague, func() {}, func(succeeded bool) {
		if succeeded {
			l.leave()
		} else {
			l.converse()
		}
	})
}

func transfersBlindly(l *leg) {
	l.refer(l.colleague(), l.leave, func(bool) { l.leave() })
}

// transfersToAMistypedAddress is a blind transfer. The person has put the receiver down by the time that the node refuses the REFER.
func transfersToAMistypedAddress(l *leg) {
	l.die()
	l.refer("desk 2", l.leave, func(bool) { l.leave() })
}

// transfersInsideThePBX plays what Asterisk does when the colleague is busy.
func transfersInsideThePBX(l *leg) {
	l.die()
	l.playing = music
	l.after(10*time.Second, func() { l.drop(causeBusy) })
}

// isReplacedByAColleague may first pause for about 5 s, so that the node is probing the old dialog when the colleague takes over.
func isReplacedByAColleague(l *leg) {
	pause := oneOf(l.world, 0, 5*time.Second-l.world.upTo(5*step))
	l.unseatPerson()
	l.playing = nothing
	l.after(pause, l.replaceByColleague)
}

// isReplacedByTheQueue puts the caller back into the PBX's queue, which may give up.
func isReplacedByTheQueue(l *leg) {
	const lastKeyArrives = 2 * time.Second // Without this wait, nobody could tell which party has pressed a key.
	l.die()
	l.after(lastKeyArrives, func() { l.replaceDialog(func() { answersByItself(l) }) })
}

func (l *leg) replaceByColleague() {
	l.replaceDialog(func() {
		l.hasSeat = true
		l.pickUp()
	})
}

// replaceDialog sends an INVITE with Replaces from another phone, and calls next once the node has accepted that INVITE.
func (l *leg) replaceDialog(next func()) {
	old := l.dialog
	d := l.pbx.prepare("colleague", old.target, old.target)
	l.world.referee.legOfDialog[d.callID] = l
	l.phone.moveTo(l.pbx.address.Addr())
	l.phone.sendsG729 = false
	l.phone.received = stream{}
	l.books.keyArrived = false
	if c := l.call(); c != nil {
		c.books.operatorMayChange()
	}
	l.books.replacedAt = runLimit
	old.onEnd = func() {}
	l.adopt(d)
	replaces := fmt.Sprintf("Replaces: %s;to-tag=%s;from-tag=%s", old.callID, parameter(old.remote, "tag"), old.tag)
	if old.confirmed {
		old.end()
	}
	delete(l.world.referee.legOfDialog, old.callID)
	d.sendInvite(sdpBody(l.phone.offer()).with(replaces), func(res *message) {
		old.reject(480)
		l.handleReplacesResponse(res, next)
	})
}

func (l *leg) handleReplacesResponse(res *message, next func()) {
	switch {
	case !res.succeeded():
		l.dialog.end()
	case l.over:
		l.dialog.request("BYE", body{}, nil)
	default:
		l.phone.setRemote(res.Body)
		l.answered = true
		l.books.answerArrived = true
		next()
	}
}

func movesTheRTP(l *leg) {
	l.phone.moveTo(l.pbx.address.Addr())
	l.books.portIsUnnamed = true
	l.reinvite()
	l.converse()
}

func beginsToSendG729(l *leg) {
	l.phone.sendsG729 = true
	l.after(l.aWhile(), l.converse)
}

func losesThePBX(l *leg) { l.pbx.restart(l.aWhile()) }

// seesThePBXStopped plays Asterisk's "core stop now", which hangs up with the same cause as a person does.
func seesThePBXStopped(l *leg) {
	l.books.stoppedAtOnce = true
	l.drop(causeNormal)
	l.world.after(5*step, func() { l.pbx.restart(l.aWhile()) })
}

func confirmsByTheAPI(l *leg) {
	if c := l.call(); c != nil {
		c.books.attendedByAPI = true
		l.world.postAction(c, "attend")
	}
	l.converse()
}

func passesTheCall(l *leg) { l.passTo(oneOf(l.world, l.world.allTargets()...)) }

func (l *leg) passTo(target string) {
	if c := l.call(); c != nil && target == consoleTarget {
		c.books.passedToConsole = true
	}
	l.onTransferResult = func(bool) { l.converse() }
	l.handset.controls.Pass(target)
}

func (l *leg) passToCallee(k callee) {
	b := &l.call().books
	b.passedToConsole = b.passedToConsole || k.User != ""
	b.passedTo = append(b.passedTo, l.world.directory.pbxOf(k))
	l.onTransferResult = func(bool) { l.converse() }
	l.handset.controls.PassTo(event.Callee(k))
}

func mutesAndHangsUp(l *leg) {
	l.books.paused = true
	l.playing = silence
	l.after(l.aWhile(), l.hangUp)
}

func closesTheTab(l *leg) {
	l.end()
	l.world.after(l.world.upTo(4*time.Second), func() {
		l.books.noteEndAtNode()
		l.handset.controls.Lost()
	})
}
