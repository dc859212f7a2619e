package simulation

import (
	"testing"
	"time"
)

// These stories are about who has the caller when the operator's leg ends during a conference.

// heirs are the kinds of party that may take a caller over.
var heirs = []callee{theAmbulance, ben}

// operatorIsLost ends the operator's leg, although nobody has decided to end the call.
func (s conference) operatorIsLost() {
	s.t.Helper()
	if s.operator.handset != nil {
		closesTheTab(s.operator)
	} else {
		s.operator.drop(causeTemporaryFailure)
	}
	s.await(5*time.Second, "the node learns of the end", func() bool { return s.operator.books.nodeEnded })
}

// nobodyAnswers keeps the centre's people from taking any further call.
func (s conference) nobodyAnswers() {
	s.console.seats = 0
	s.pbx.script = ringsForEver
}

// deskAnswers lets a person at the PBX take the caller, and returns that person's leg.
func (s conference) deskAnswers() *leg {
	s.t.Helper()
	var desk *leg
	s.await(time.Minute, "the PBX rings", func() bool {
		desk = s.legs[len(s.legs)-1]
		return desk.pbx == s.pbx && desk.isRinging()
	})
	desk.pickUp()
	s.runFor(4 * time.Second)
	return desk
}

// endsUnflagged lets a person hang up, and expects that to end the call for everybody.
func (s conference) endsUnflagged(by *leg) {
	s.t.Helper()
	by.hangUp()
	s.runFor(time.Second)
	same(s.story, "the call is over", s.call.over, true)
	same(s.story, "a leg is left", s.call.anyLeg(func(l *leg) bool { return !l.over }), false)
	same(s.story, "the flag", s.record(s.call).NeedsCallBack, false)
}

func (s conference) expectTakeOver(heir, helper *leg) {
	s.t.Helper()
	legs := len(s.legs)
	s.expectHearing("after the take-over", amongThemselves(s.call, heir, helper))
	rec := s.referee.lookAt(s.call)
	same(s.story, "the party has the caller", heir.party.tookOver, true)
	same(s.story, "the caller waits", rec.isWaiting(), false)
	same(s.story, "the parties", len(rec.Parties), 1)
	same(s.story, "the legs that were rung", len(s.legs), legs)
	s.endsUnflagged(heir)
}

func TestAnAnnouncedTransfer(t *testing.T) {
	t.Parallel()
	for _, k := range heirs {
		t.Run(k.String(), func(t *testing.T) {
			runAtBothSeats(t, func(s conference) {
				helper, heir := s.join(theInterpreter), s.join(k)
				s.operator.hangUp()
				s.expectTakeOver(heir, helper)
				same(s.story, "why the operator left", s.reasonsOf("operator_left"), "transferred")
			})
		})
	}
}

func TestAnAttendedPartyHasTheCallerOfAnOperatorWhoIsLost(t *testing.T) {
	t.Parallel()
	for _, k := range heirs {
		t.Run(k.String(), func(t *testing.T) {
			runConference(t, func(s conference) {
				helper, heir := s.join(theInterpreter), s.join(k)
				s.operatorIsLost()
				s.expectTakeOver(heir, helper)
			})
		})
	}
}

func TestAHangUpEndsTheCallForAnInterpreterToo(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		s.join(theInterpreter)
		s.ring(callee{Contact: towTruck}, ringsForEver)
		s.endsUnflagged(s.operator)
	})
}

func TestAHangUpWhileAContactRingsBeginsTheSearchAgain(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		helper, heir := s.join(theInterpreter), s.ring(theAmbulance, ringsForEver)
		s.nobodyAnswers()
		s.operator.hangUp()
		s.runFor(8 * time.Second)
		same(s.story, "the caller waits", s.record(s.call).isWaiting(), true)
		same(s.story, "a target rings", s.call.anyLeg(func(l *leg) bool { return l.pbx == s.pbx && l.isRinging() }), true)
		heir.pickUp()
		s.runFor(3 * time.Second)
		s.expectTakeOver(heir, helper)
	})
}

func TestAHangUpBeforeAContactHasConfirmedBeginsTheSearchAgain(t *testing.T) {
	runConference(t, func(s conference) {
		queue := s.ring(theAmbulance, func(l *leg) { l.answer(music) })
		s.runFor(4 * time.Second)
		s.nobodyAnswers()
		s.operator.hangUp()
		s.runFor(5 * time.Second)
		same(s.story, "the caller waits", s.record(s.call).isWaiting(), true)
		desk := s.deskAnswers()
		s.expectHearing("with the next operator", amongThemselves(s.call, desk).with(s.call, music).with(desk, music))

		queue.pickUp()
		s.runFor(4 * time.Second)
		desk.hangUp()
		s.runFor(2 * time.Second)
		same(s.story, "who has the caller after a key", s.record(s.call).Operator, ambulance)
		s.endsUnflagged(queue)
	}, withAnAmbulanceThatConfirms)
}

func TestAnInterpreterStaysWithTheCallerOfAnOperatorWhoIsLost(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		helper := s.join(theInterpreter)
		s.nobodyAnswers()
		s.operatorIsLost()
		s.expectHearing("during the search", amongThemselves(s.call, helper).with(s.call, ringback).with(helper, ringback))
		same(s.story, "the caller waits", s.record(s.call).isWaiting(), true)
		desk := s.deskAnswers()
		s.expectHearing("with the next operator", amongThemselves(s.call, helper, desk))
		s.endsUnflagged(desk)
	})
}

func TestACallerWhoHangsUpOnAnInterpreterAloneIsFlagged(t *testing.T) {
	runConference(t, func(s conference) {
		s.join(theInterpreter)
		s.nobodyAnswers()
		s.operatorIsLost()
		s.runFor(10 * time.Second)
		s.call.hangUp()
		same(s.story, "the flag", s.awaitEnd(s.call).NeedsCallBack, true)
	})
}

func TestAContactThatHasDiedDoesNotGetTheCaller(t *testing.T) {
	runConference(t, func(s conference) {
		dead := s.join(theAmbulance)
		dead.die()
		s.runFor(15 * time.Second)
		s.nobodyAnswers()
		s.operator.hangUp()
		desk := s.deskAnswers()
		s.expectHearing("with the next operator", amongThemselves(s.call, desk))
		s.referee.lookAt(s.call)
		same(s.story, "the dead party had the caller", dead.party.tookOver, false)
	})
}

func TestAnAttendedPartyDoesNotReplaceAnOperatorWhoIsOnlyInDoubt(t *testing.T) {
	runConference(t, func(s conference) {
		heir := s.join(theAmbulance)
		s.nobodyAnswers()
		s.operator.books.paused = true
		s.runFor(15 * time.Second)
		s.operator.books.paused = false
		s.expectHearing("after the doubt", amongThemselves(s.call, s.operator, heir))
		same(s.story, "the parties", len(s.record(s.call).Parties), 1)
	})
}

func TestThePartiesStayWithACallerWhoIsPassedOn(t *testing.T) {
	runConference(t, func(s conference) {
		helper := s.join(theInterpreter)
		s.operator.passToCallee(theAmbulance)
		s.await(10*time.Second, "the end of the browser's leg", func() bool { return s.operator.over })
		next := s.awaitConversation(s.call)
		same(s.story, "who has the caller", next.pbx, s.directory.ambulance)
		s.expectHearing("after the pass", amongThemselves(s.call, helper, next))
		s.endsUnflagged(next)
	}, inABrowser)
}

func TestAColleagueJoinsACallWhoseTrunkHasRestarted(t *testing.T) {
	runConference(t, func(s conference) {
		s.call.restartTrunk()
		colleague := s.mustAdd(callee{User: "anna"})
		s.runFor(step)
		s.console.lookForWork()
		if colleague.leg == nil {
			s.t.Fatal("anna has not answered as a party")
		}
		s.runFor(time.Second)
		s.expectHearing("without the caller", amongThemselves(s.operator, colleague.leg))
	})
}

func TestTheTargetsAreRungAgainIfAPartyDiesJustBeforeItReplacesAQueue(t *testing.T) {
	runConference(t, func(s conference) {
		heir := s.ring(theAmbulance, (*leg).pickUp)
		s.pbx.script = func(l *leg) { l.answer(music) }
		s.operatorIsLost()
		s.runFor(500 * time.Millisecond)
		queue := s.legs[len(s.legs)-1]
		same(s.story, "the queue has answered", queue.isUp(), true)
		s.pbx.script = ringsAPhone
		heir.pbx.restart(time.Minute)
		s.await(2*time.Second, "the party replaces the queue", func() bool { return queue.over })
		s.endsUnflagged(s.awaitConversation(s.call))
	}, func(s story, _ *vehicle) { s.pbx.confirm = true })
}
