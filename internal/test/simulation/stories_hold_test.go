package simulation

import (
	"net/http"
	"testing"
	"time"
)

// These stories are about a caller who is put on hold.

const briefParkTimeout = 10 * time.Second

func withABriefParkTimeout(s story, _ *vehicle) { s.settings.parkTimeout = briefParkTimeout }

func (s conference) park() {
	s.t.Helper()
	same(s.story, "the response to park", s.call.park(s.operator.user).status, http.StatusAccepted)
}

func TestAConsultation(t *testing.T) {
	runConference(t, func(s conference) {
		c, operator := s.call, s.operator
		s.park()
		s.expectHearing("on hold", hearing{}.with(c, holdTone).with(operator))
		same(s.story, "the response to a second park", c.park(operator.user).status, http.StatusConflict)
		advisor := s.join(theAmbulance)
		s.expectHearing("in the consultation", amongThemselves(operator, advisor).with(c, holdTone))
		c.unpark(operator.user)
		s.expectHearing("after the hold", amongThemselves(c, operator, advisor))
	})
}

func TestAParkedCallerHearsTheAnnouncement(t *testing.T) {
	runConference(t, func(s conference) {
		s.park()
		s.await(10*time.Second, "the announcement", func() bool { return s.call.books.isHearing(s.call, announcement) })
	}, func(s story, _ *vehicle) { hasAnAnnouncement(s.world) })
}

func TestAPushIsHeardOnHold(t *testing.T) {
	runConference(t, func(s conference) {
		advisor := s.join(theAmbulance)
		s.park()
		s.call.ivs.push()
		s.await(20*time.Second, "the end of the exchange", func() bool { return !s.call.ivs.busy() && !s.call.books.modemHasTheLine() })
		same(s.story, "the MSDs", len(s.messageIDs(s.call)), 2)
		same(s.story, "the modem that the people were sent", s.call.books.modemHeard, 0)
		s.expectHearing("after the push", amongThemselves(s.operator, advisor).with(s.call, holdTone))
	}, withAnInBandVehicle)
}

func TestACallThatEndsOnHoldIsFlagged(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*call){"the occupant hangs up": (*call).hangUp, "it is cleared down": (*call).clearDown} {
		t.Run(name, func(t *testing.T) {
			runConference(t, func(s conference) {
				s.join(theAmbulance)
				s.park()
				s.runFor(time.Second)
				end(s.call)
				same(s.story, "the flag", s.awaitEnd(s.call).NeedsCallBack, true)
			})
		})
	}
}

func TestAnOperatorWhoHangsUpOnAParkedCallerIsRungBack(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		s.park()
		s.runFor(time.Second)
		s.operator.hangUp()
		s.runFor(time.Second)
		again := s.awaitConversation(s.call)
		same(s.story, "the PBX that has the caller", again.pbx, s.operator.pbx)
		same(s.story, "the user who has the caller", again.user, s.operator.user)
		contains(s.story, "why operators were rung", s.reasonsOf("operator_ringing"), "recall")
		s.endsUnflagged(again)
	})
}

func TestAHangUpInAConsultationGivesTheCallerToTheAdvisor(t *testing.T) {
	runConference(t, func(s conference) {
		s.park()
		helper, heir := s.join(theInterpreter), s.join(theAmbulance)
		s.operator.hangUp()
		s.expectTakeOver(heir, helper)
	})
}

func TestAForgottenCallerReachesAnotherPerson(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		s.nobodyAnswers()
		parksAndForgets(s.operator)
		s.runFor(briefParkTimeout - time.Second)
		same(s.story, "the caller waits before the timeout", s.record(s.call).isWaiting(), false)
		s.runFor(2 * time.Second)
		same(s.story, "the caller waits after the timeout", s.record(s.call).isWaiting(), true)
		desk := s.deskAnswers()
		s.expectHearing("with the next operator", amongThemselves(s.call, desk))
		same(s.story, "the old leg is over", s.operator.over, true)
		s.endsUnflagged(desk)
	}, withABriefParkTimeout)
}

func TestAnUnparkStopsTheRecall(t *testing.T) {
	runConference(t, func(s conference) {
		s.nobodyAnswers()
		s.park()
		s.runFor(briefParkTimeout + 3*time.Second)
		s.call.unpark(s.operator.user)
		s.expectHearing("after the hold", amongThemselves(s.call, s.operator))
		same(s.story, "a target rings", s.call.anyLeg((*leg).isRinging), false)
		s.endsUnflagged(s.operator)
	}, withABriefParkTimeout)
}

func TestABrowserAnswersAnotherCallWhileOneIsParked(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		s.openDirectory()
		s.console.staff(1)
		s.settings.targets = []string{consoleTarget}
		first, aside := s.converse(s.newVehicle(isNextGeneration))
		parksAndForgets(aside)
		second := s.dial(s.newVehicle(isNextGeneration))
		talk := conference{s, second, s.awaitConversation(second)}
		same(s, "who has the second caller", talk.operator.user, aside.user)
		talk.expectHearing("in the second call", amongThemselves(second, talk.operator).with(first, holdTone).with(aside))
		talk.endsUnflagged(talk.operator)
		aside.comeBack()
		talk.expectHearing("back in the first call", amongThemselves(first, aside))
	})
}

func TestAPhonesHoldWithoutMusicIsNotSilent(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		c, operator := s.converse(s.newVehicle(isNextGeneration))
		talk := conference{s, c, operator}
		operator.setDirection("sendonly")
		talk.expectHearing("without music", hearing{}.with(c, holdTone))
		rec := s.record(c)
		same(s, "the caller is parked", rec.isParked(), false)
		operator.playing = music
		talk.expectHearing("with music", hearing{}.with(c, music))
	})
}

// The node cannot tell that nobody is at the phone, so the call ends only when its operator comes back.
func TestAForgottenCallerWhomASupervisorTakesOffHold(t *testing.T) {
	runConference(t, func(s conference) {
		parksAndForgets(s.operator)
		s.call.unpark(supervisor)
		s.runFor(time.Second)
		s.operator.calmDown()
		same(s.story, "the operator is away", s.operator.isAside, false)
		s.expectHearing("after the hold", amongThemselves(s.call, s.operator))
		s.endsUnflagged(s.operator)
	})
}
