package simulation

import (
	"fmt"
	"net/http"
	"time"

	"example.com/psap-sip/internal/support/opencore"
)

// conferenceActs are what an operator does through the API, at a desk phone or in a browser.
var conferenceActs = []func(*leg){
	addsAContactThatTakesCalls, addsAnInterpreter, dialsANumber, addsAColleague, addsEverybody, announcesATransfer,
	dropsAParty, sendsKeysToAParty, confirmsAParty, asksTheAPIForAnMSD, passesToOneCallee, makesAWrongRequest,
	parks, consults, parksAndHangsUp, parksAndForgets, parksAndAnswersAnother, addsAnInterpreterAndDies,
}

// contactTraits stay with a contact's PBX for the whole run.
var contactTraits = []func(*pbx){needsConfirm, isAGateway, isReachedByTCP, showsText, answersWithItsOwnNumbers, answersInAMR}

// partyScripts are the ways in which a contact's PBX treats an INVITE.
var partyScripts = []func(*leg){
	isBusy, ringsAndIsBusy, declines, neverResponds, onlyTries, ringsForEver,
	queuesWith182, queuesWithEarlyMusic, timesOutInItsQueue, answersIntoAQueue, answersIntoAQueueThatTimesOut,
	answersWithoutRTP, saysOneSyllable, answersWithG729, restartsWhileRinging,
}

// partyActs are what the person of a party does at a PBX, or what happens to them.
var partyActs = []func(*leg){
	endsTheCall, holds, diesOnHold, pausesWithComfortNoise, losesThePhone, losesThePhoneAndThePBXNotices, movesTheRTP, changesTheCodec, losesThePBX,
}

// colleagueActs are what a colleague does who is a party in a browser.
var colleagueActs = []func(*leg){endsTheCall, closesTheTab, mutesAndHangsUp}

// conferenceInterventions are what a supervisor does at any moment, in any call.
var conferenceInterventions = []func(*world){addsToAnyCall, parksAnyCall}

// answersInAMR seldom takes effect in one leg, as these codecs cost more CPU than everything else.
func answersInAMR(p *pbx) { p.amrShare = 0.3 }

// someCodec returns the codec of the PBX's next leg.
func (p *pbx) someCodec() codec {
	w := p.world
	if c := oneOf(w, amrNB, amrNB, amrWB); w.chance(p.amrShare) && opencore.Require(c.name) == nil {
		return c
	}
	return oneOf(w, pcma, pcmu)
}

func goesOnTalking(l *leg) { l.converse() }

// add adds a party to the leg's call, and returns nil if that is not possible now.
func (l *leg) add(k callee) *party { return l.call().addUnlessAmbiguous(l.user, k) }

// addUnlessAmbiguous adds nobody while the callee's PBX awaits another INVITE, as the referee could not tell the two INVITEs apart.
func (c *call) addUnlessAmbiguous(user string, k callee) *party {
	if at := c.world.directory.pbxOf(k); at != nil && at.awaitsInvite() {
		return nil
	}
	return c.add(user, k)
}

func (w *world) someContactThatTakesCalls() callee {
	return callee{Contact: oneOf(w, ambulance, police)}
}

func (w *world) someNumber() callee {
	return oneOf(w, callee{Contact: towTruck}, callee{Number: fmt.Sprint("08009", w.random.IntN(3))})
}

func (w *world) someColleague() callee { return callee{User: oneOf(w, consoleUsers...)} }

func (w *world) someCallee() callee {
	return oneOf(w, w.someContactThatTakesCalls(), callee{Contact: interpreter}, w.someNumber(), w.someColleague())
}

func addsAContactThatTakesCalls(l *leg) {
	l.add(l.world.someContactThatTakesCalls())
	l.converse()
}

func addsAnInterpreter(l *leg) {
	l.add(callee{Contact: interpreter})
	l.converse()
}

func dialsANumber(l *leg) {
	l.add(l.world.someNumber())
	l.converse()
}

func addsAColleague(l *leg) {
	l.add(l.world.someColleague())
	l.converse()
}

// addsEverybody asks for more parties than a call can have.
func addsEverybody(l *leg) {
	for _, name := range []string{interpreter, ambulance, towTruck, police} {
		l.add(callee{Contact: name})
	}
	l.converse()
}

// announcesATransfer hangs up after the briefing, or too early.
func announcesATransfer(l *leg) {
	w := l.world
	l.add(oneOf(w, w.someContactThatTakesCalls(), w.someContactThatTakesCalls(), w.someColleague()))
	l.after(oneOf(w, w.upTo(6*time.Second), 8*time.Second), l.hangUp)
}

func addsAnInterpreterAndDies(l *leg) {
	l.add(callee{Contact: interpreter})
	l.after(l.world.upTo(10*time.Second), func() {
		if l.handset != nil {
			closesTheTab(l)
			return
		}
		oneOf(l.world, losesThePhone, losesThePhoneAndThePBXNotices, losesThePBX)(l)
	})
}

// withSomeParty does something to one of the call's parties, if it has any, and goes on talking.
func (l *leg) withSomeParty(do func(*party)) {
	if parties := l.call().presentParties(); len(parties) > 0 {
		do(oneOf(l.world, parties...))
	}
	l.converse()
}

func dropsAParty(l *leg) { l.withSomeParty(func(p *party) { p.drop(l.user) }) }

func sendsKeysToAParty(l *leg) {
	l.withSomeParty(func(p *party) { p.sendKeys(l.user, oneOf(l.world, "1", "4711#", "*1", "00AD")) })
}

func confirmsAParty(l *leg) { l.withSomeParty(func(p *party) { p.confirm(l.user) }) }

func asksTheAPIForAnMSD(l *leg) {
	l.world.postAction(l.call(), "request-msd")
	l.converse()
}

// passesToOneCallee is a browser's Pass to a contact or a named colleague.
func passesToOneCallee(l *leg) {
	if l.handset == nil {
		l.converse()
		return
	}
	l.passToCallee(oneOf(l.world, l.world.someContactThatTakesCalls(), l.world.someColleague()))
}

func makesAWrongRequest(l *leg) {
	l.call().requestWrongly(l.user, oneOf(l.world, wrongRequests...))
	l.converse()
}

// wrongRequest is an order that the node must refuse in any call.
type wrongRequest struct {
	action string
	body   orderBody
	want   int
}

var wrongRequests = []wrongRequest{
	{"add", orderBody{callee: callee{Contact: "fire brigade"}}, http.StatusNotFound},
	{"add", orderBody{callee: callee{Number: forbiddenNumber}}, http.StatusForbidden},
	{"add", orderBody{callee: callee{User: "nobody"}}, http.StatusConflict},
	{"add", orderBody{callee: callee{Contact: ambulance, Number: towTruckNumber}}, http.StatusBadRequest},
	{"add", orderBody{}, http.StatusBadRequest},
	{"drop", orderBody{}, http.StatusBadRequest},
}

func (c *call) requestWrongly(user string, wrong wrongRequest) {
	c.world.referee.expectRefusal(c.order(user, wrong.action, wrong.body), wrong.want)
}

// parks takes the caller back after a while. Meanwhile the operator may do anything else.
func parks(l *leg) {
	l.call().park(l.user)
	l.after(l.aWhile(), func() { l.call().unpark(l.user) })
	l.converse()
}

func consults(l *leg) {
	l.call().park(l.user)
	l.add(l.world.someCallee())
	l.after(l.aWhile(), func() {
		l.call().unpark(l.user)
		l.converse()
	})
}

func parksAndHangsUp(l *leg) {
	l.call().park(l.user)
	l.after(l.world.upTo(5*time.Second), l.hangUp)
}

// parksAndForgets leaves the leg up for ever, with the sounds of the room on it. A person in a browser comes back when the call rings.
func parksAndForgets(l *leg) {
	if c := l.call(); c.books.operator() != l || !c.park(l.user).isAccepted() {
		l.converse()
		return
	}
	l.hasSeat = false
	l.isAside = true
}

// parksAndAnswersAnother mutes the browser's leg, and comes back to it when the person is free again.
func parksAndAnswersAnother(l *leg) {
	parksAndForgets(l)
	if l.isAside && l.handset != nil {
		l.books.paused = true
		l.playing = silence
		l.after(l.aWhile(), l.comeBackWhenFree)
	}
}

func (l *leg) comeBackWhenFree() {
	switch {
	case !l.isAside:
	case l.world.console.isTalking(l.user):
		l.after(time.Second, l.comeBackWhenFree)
	default:
		l.comeBack()
	}
}

// comeBack returns to a caller whom the person has set aside.
func (l *leg) comeBack() {
	l.call().unpark(l.user)
	l.isAside = false
	l.hasSeat = true
	l.books.paused = false
	l.playing = nothing
	l.converse()
}

func addsToAnyCall(w *world) {
	if c := w.someCall((*call).isUp); c != nil {
		c.addUnlessAmbiguous(supervisor, w.someCallee())
	}
}

func parksAnyCall(w *world) {
	if c := w.someCall((*call).isUp); c != nil && c.park(supervisor).isAccepted() {
		w.after(w.upTo(10*time.Second), func() {
			if !c.anyLeg(func(l *leg) bool { return l.isAside && !l.over }) {
				c.unpark(supervisor)
			}
		})
	}
}
