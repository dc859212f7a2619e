package simulation

import (
	"strings"
	"testing"
	"time"
)

// These stories are about a caller who is passed on.

func TestAnOperatorKeepsTheCallerWhileAQueueHasNoPerson(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		s.settings.targets = s.allTargets()
		c, operator := s.converse(s.newVehicle(kind))
		operator.transferTo(queue.target())
		s.runFor(6 * time.Second)
		same(s, "the queue's music that the caller was sent", c.books.musicSent, 0)
		same(s, "who has the caller", s.awaitConversation(c), operator)

		queue.script = answersIntoAQueue
		operator.transferTo(queue.target())
		s.await(time.Minute, "the end of the operator's leg", func() bool { return operator.over })
		same(s, "who has the caller after a key", s.awaitConversation(c).pbx, queue)
	})
}

func TestABrowserKeepsTheCallerWhileAQueueHasNoPerson(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		s.console.staff(1)
		s.settings.targets = []string{consoleTarget}
		s.settings.routed = []string{queue.target(), s.pbx.target()}
		c, browser := s.converse(s.newVehicle(kind))
		browser.passTo(queue.target())
		s.runFor(6 * time.Second)
		same(s, "who has the caller", s.awaitConversation(c), browser)

		browser.passTo(s.pbx.target())
		s.await(time.Minute, "the end of the browser's leg", func() bool { return browser.over })
		s.awaitConversation(c).hangUp()
		same(s, "the flag", s.awaitEnd(c).NeedsCallBack, false)
		if got, want := s.node.get("/v1/calls.csv"), ",anna\n"; !strings.HasSuffix(got, want) {
			s.t.Errorf("the CSV is %q, want it to end with who answered, %q", got, want)
		}
	})
}

func TestATransferThatIsRefusedAtOnceDoesNotCostTheCaller(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		c, operator := s.converse(s.newVehicle(kind))
		transfersToAMistypedAddress(operator)
		s.runFor(time.Second)
		same(s, "who has the caller", s.awaitConversation(c), s.legs[1])
		contains(s, "the error in the record", s.record(c).eventsOf("operator_failed")[0].Error, "Refer-To")
	})
}

func TestALegThatIsRedirectedToAQueueNeedsConfirmation(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		s.settings.routed = []string{queue.target()}
		s.pbx.script = func(l *leg) { l.dialog.reject(302, "Contact: <"+queue.target()+">") }
		s.start()
		c := s.dial(s.newVehicle(kind))
		s.runFor(30 * time.Second)
		rec := s.record(c)
		same(s, "the caller waits", rec.isWaiting(), true)
		same(s, "the target that answered", rec.Operator, queue.target())
	})
}

func TestATargetThatHasSentTheCallerToAQueueIsRungAgain(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		queue.script = func(l *leg) { l.answer(music) }
		s.settings.routed = []string{queue.target()}
		s.pbx.script = func(l *leg) { l.dialog.reject(302, "Contact: <"+queue.target()+">") }
		s.start()
		c := s.dial(s.newVehicle(kind))
		s.runFor(3 * time.Minute)
		if inQueue := len(c.books.answeredLegs()); inQueue > 2 {
			s.t.Errorf("the caller has %d legs in the queue, want at most 2", inQueue)
		}
		s.pbx.script = ringsAPhone
		same(s, "who has the caller", s.awaitConversation(c).pbx, s.pbx)
	})
}

func TestAQueueThatRedirectsStillNeedsConfirmation(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		answers := queue.script
		queue.script = func(l *leg) {
			if userOf(l.dialog.invite.Start) == "overflow" {
				answers(l)
				return
			}
			l.dialog.reject(302, "Contact: <"+queue.uri("overflow")+">")
		}
		s.settings.routed = []string{queue.target()}
		s.pbx.script = func(l *leg) { l.dialog.reject(302, "Contact: <"+queue.target()+">") }
		s.start()
		c := s.dial(s.newVehicle(kind))
		s.runFor(30 * time.Second)
		rec := s.record(c)
		same(s, "the caller waits", rec.isWaiting(), true)
		if rec.State == "ended" {
			s.t.Errorf("the call has ended as %s, want it to go on", rec.Reason)
		}
	})
}

func TestAQueueThatTakesALegOverNeedsConfirmation(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		s.pbx.confirm = true
		c, operator := s.converse(s.newVehicle(kind))
		operator.die()
		operator.replaceDialog(func() { operator.answer(music) })
		s.runFor(4 * time.Second)
		same(s, "the caller waits", s.record(c).isWaiting(), true)
		operator.drop(causeNormal)
		same(s, "who has the caller in the end", s.awaitConversation(c), s.legs[1])
	})
}

func TestAColleagueWhoTakesOverOutlastsAProbeOfTheOldDialog(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		c, operator := s.converse(s.newVehicle(kind))
		s.pbx.link.sipFromNode.delay = time.Second
		operator.unseatPerson()
		s.runFor(5500 * time.Millisecond) // The probe is then on its way.
		operator.replaceByColleague()
		s.runFor(5 * time.Second)
		same(s, "the leg that has the caller", s.awaitConversation(c), operator)
	})
}
