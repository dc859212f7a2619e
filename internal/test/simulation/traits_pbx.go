package simulation

import "time"

// pbxTraits stay with a PBX for the whole run.
var pbxTraits = []func(*pbx){
	needsConfirm, isAQueueThatAnswers, isAGateway, isReachedByTCP, showsText, ignoresEarlyProbes, deniesEarlyDialogs, hasMoreSeats, treatsAllInvitesAlike,
	answersWithItsOwnNumbers,
}

// scripts are the ways in which a PBX treats an INVITE.
var scripts = []func(*leg){
	isBusy, ringsAndIsBusy, declines, neverResponds, onlyTries, ringsForEver, redirects,
	queuesWith182, queuesWithEarlyMusic, timesOutInItsQueue, answersIntoAQueue, answersIntoAQueueThatTimesOut,
	answersWithoutRTP, saysOneSyllable, holdsBeforeAWord, sendsOnlyComfortNoise, answersWithG729, answersFromAnotherHost, restartsWhileRinging, letsAColleaguePickUp,
}

func needsConfirm(p *pbx) { p.confirm = true }

// isAQueueThatAnswers is the kind of PBX that confirm is meant for.
func isAQueueThatAnswers(p *pbx) {
	p.confirm = true
	p.script = answersByItself
}

func answersByItself(l *leg) { oneOf(l.world, answersIntoAQueue, answersIntoAQueueThatTimesOut)(l) }

func isAGateway(p *pbx) { p.gateway = true }

func isReachedByTCP(p *pbx) { p.useTCP() }

func showsText(p *pbx) { p.showsText = true }

func answersWithItsOwnNumbers(p *pbx) { p.numbersEachWay = true }

func ignoresEarlyProbes(p *pbx) { p.ignoresEarlyProbes = true }

func deniesEarlyDialogs(p *pbx) { p.deniesEarlyDialogs = true }

func hasMoreSeats(p *pbx) { p.seats = 4 }

func treatsAllInvitesAlike(p *pbx) { p.script = p.world.cast.script(p.world) }

// aWhile returns the time after which something happens on a leg.
func (l *leg) aWhile() time.Duration { return l.world.upTo(25 * time.Second) }

// ringsAPhone is what a healthy PBX does.
func ringsAPhone(l *leg) {
	if !l.reserveSeat() {
		isBusy(l)
		return
	}
	l.dialog.progress(180, body{})
	l.after(l.world.upTo(4*time.Second), l.pickUp)
}

func isBusy(l *leg) {
	l.saidBusy = true
	l.dialog.reject(486)
}

func ringsAndIsBusy(l *leg) {
	l.dialog.progress(180, body{})
	l.after(step, func() { isBusy(l) })
}

func declines(l *leg) { l.dialog.reject(oneOf[status](l.world, 403, 404, 500, 503, 603)) }

func neverResponds(*leg) {}

func onlyTries(l *leg) { l.dialog.progress(100, body{}) }

func ringsForEver(l *leg) { l.dialog.progress(180, body{}) }

func redirects(l *leg) { l.dialog.reject(302, "Contact: <"+l.colleague()+">") }

func queuesWith182(l *leg) {
	l.dialog.progress(182, body{})
	l.after(2*l.aWhile(), l.pickUp)
}

func queuesWithEarlyMusic(l *leg) {
	l.playEarly()
	l.after(2*l.aWhile(), l.pickUp)
}

func timesOutInItsQueue(l *leg) {
	l.playEarly()
	l.after(l.aWhile(), func() { l.dialog.reject(603, q850Reason(causeUnknown).headers...) })
}

func answersIntoAQueue(l *leg) {
	l.answer(music)
	l.after(2*l.aWhile(), l.pickUp)
}

func answersIntoAQueueThatTimesOut(l *leg) {
	l.answer(music)
	l.after(l.aWhile(), func() { l.drop(oneOf(l.world, causeUnknown, causeNormal)) })
}

func answersWithoutRTP(l *leg) {
	l.answer(nothing)
	l.after(l.aWhile(), func() { l.drop(causeNormal) })
}

// saysOneSyllable is a phone that fails just after its answer. Its last packet may be comfort noise.
func saysOneSyllable(l *leg) {
	l.answer(music)
	l.after(5*step, func() {
		l.die()
		if l.world.chance(0.5) {
			l.looksAlive = l.needsConfirmation() // The node cannot tell this from a silent queue.
			l.after(step, l.phone.announcePause)
		}
	})
}

// sendsOnlyComfortNoise is a phone whose microphone fails just after its answer.
func sendsOnlyComfortNoise(l *leg) {
	l.answer(music)
	l.after(5*step, func() {
		l.die()
		l.looksAlive = l.needsConfirmation() // The node cannot tell this from a silent queue.
		l.world.every(10*step, func() bool {
			l.phone.announcePause()
			return !l.over
		})
	})
}

// holdsBeforeAWord is a phone at which somebody picks up, puts the caller on hold, and forgets them.
func holdsBeforeAWord(l *leg) {
	l.answer(music)
	l.after(5*step, func() {
		l.hold()
		l.die()
		l.looksAlive = l.needsConfirmation()
	})
}

func answersWithG729(l *leg) {
	l.phone.sendsG729 = true
	ringsAPhone(l)
}

func answersFromAnotherHost(l *leg) {
	l.phone.source = l.world.newAddress(strangerHost)
	ringsAPhone(l)
}

func restartsWhileRinging(l *leg) {
	l.dialog.progress(oneOf[status](l.world, 100, 180, 182), body{})
	l.after(l.aWhile(), func() { l.pbx.restart(2 * time.Second) })
}

func letsAColleaguePickUp(l *leg) {
	l.dialog.progress(180, body{})
	l.after(l.aWhile(), func() {
		if l.reserveSeat() {
			l.replaceByColleague()
		}
	})
}
