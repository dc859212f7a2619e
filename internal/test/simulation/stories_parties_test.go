package simulation

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// These stories are about adding parties, and about who hears whom.

func TestThreePartiesComeAndGo(t *testing.T) {
	runAtBothSeats(t, func(s conference) {
		c, operator := s.call, s.operator
		first, second, third := s.join(theInterpreter), s.join(ben), s.join(callee{Number: "0800555"})
		s.expectHearing("with three parties", amongThemselves(c, operator, first, second, third))
		same(s.story, "a fourth party", operator.add(theAmbulance), nil)

		first.party.drop(operator.user)
		third.hangUp()
		s.expectHearing("with one party", amongThemselves(c, operator, second).with(first))
		second.hangUp()
		s.expectHearing("with no party", amongThemselves(c, operator))
		same(s.story, "why the parties left", s.reasonsOf("party_left"), "dropped hung_up hung_up")
	})
}

func TestAConferenceInAMR(t *testing.T) {
	testenv.AMR(t)
	inAMR := func(s story, v *vehicle) {
		v.codec = amrWB
		s.directory.interpreter.amrShare = 1
	}
	runConference(t, func(s conference) {
		speakers := []speaker{s.call, s.operator, s.join(theInterpreter)}
		for listener, voices := range amongThemselves(speakers...) {
			for _, voice := range voices {
				s.await(time.Second, "each hears the others", func() bool { return listener.runs[voice].to-listener.runs[voice].from > 10*step })
			}
		}
	}, inAMR)
}

func TestOnlyTheOperatorHearsAPartyRing(t *testing.T) {
	runConference(t, func(s conference) {
		c, operator, helper := s.call, s.operator, s.join(theInterpreter)
		ringing := s.ring(theAmbulance, ringsForEver)
		s.expectHearing("while a party rings", amongThemselves(c, operator, helper).with(operator, ringback).with(ringing))
		ringing.playEarly()
		s.expectHearing("during early media", amongThemselves(c, operator, helper).with(operator, partyMusic).with(ringing))

		mix := operator.phone.sending.lastDecoded.samples
		i := slices.IndexFunc(tones, func(t *tone) bool { return t.sound == partyMusic })
		if got := tones[i].partOf(waveOf(mix)).amplitude(); got > loudness/3 {
			s.t.Errorf("the operator hears the early media with the amplitude %.0f, want at most %d", got, loudness/3)
		}
	})
}

func TestAPartyThatFailsChangesNothingForTheOthers(t *testing.T) {
	runConference(t, func(s conference) {
		helper := s.join(theInterpreter)
		s.ring(theAmbulance, isBusy)
		s.ring(theAmbulance, ringsForEver)
		s.runFor(s.settings.ringTimeout)
		s.join(callee{Contact: police}).die()
		s.expectHearing("after the failures", amongThemselves(s.call, s.operator, helper))
		same(s.story, "why the parties left", s.reasonsOf("party_left"), "rejected no_answer")
		same(s.story, "the caller waits", s.record(s.call).isWaiting(), false)
	})
}

func TestAQueueRingsForLongerThanAPhone(t *testing.T) {
	runConference(t, func(s conference) {
		queued := s.ring(theAmbulance, func(l *leg) { l.dialog.progress(182, body{}) })
		s.runFor(s.settings.ringTimeout + 5*time.Second)
		queued.pickUp()
		s.runFor(time.Second)
		s.expectHearing("after the queue", amongThemselves(s.call, s.operator, queued))
	})
}

func TestAPartyLearnsOnlyWhatItMayKnow(t *testing.T) {
	withAGateway := func(s story, _ *vehicle) { s.directory.police.gateway = true }
	runConference(t, func(s conference) {
		type knowledge struct{ number, headers, msd bool }
		for k, want := range map[callee]knowledge{
			theAmbulance:        {number: true, headers: true},
			{Contact: police}:   {number: true, headers: true, msd: true},
			theInterpreter:      {},
			{Contact: towTruck}: {},
			{Number: "0800555"}: {},
		} {
			invite := s.ring(k, isBusy).dialog.invite
			same(s.story, "what is known to "+k.String(), knowledge{
				number:  strings.Contains(invite.Raw, s.call.vehicle.number),
				headers: invite.Header("X-eCall-VIN") != "",
				msd:     strings.Contains(invite.Body, siptest.MSDType),
			}, want)
		}
	}, withAGateway)
}

func TestKeysReachOnePartyAndAreNotRecorded(t *testing.T) {
	const pin = "#4711*0815"
	runConference(t, func(s conference) {
		s.join(theAmbulance)
		menu := s.ring(theInterpreter, ringsForEver)
		same(s.story, "keys before the answer", menu.party.sendKeys(s.operator.user, pin).status, http.StatusConflict)
		menu.answer(music)
		s.runFor(time.Second)
		same(s.story, "keys after the answer", menu.party.sendKeys(s.operator.user, pin).status, http.StatusAccepted)
		s.await(4*time.Second, "all keys", func() bool { return len(menu.party.keysDue) == 0 })
		same(s.story, "the record has the keys", strings.Contains(s.node.get("/v1/calls/"+string(s.call.books.record)), pin), false)
	})
}

func TestThePeopleGoOnTalkingWhileTheModemHasTheLine(t *testing.T) {
	runConference(t, func(s conference) {
		c, operator, helper := s.call, s.operator, s.join(theInterpreter)
		for _, begin := range []func(){c.ivs.push, func() { s.postAction(c, "request-msd") }} {
			before := len(s.messageIDs(c))
			begin()
			s.await(5*time.Second, "the modem", func() bool { return c.ivs.sending })
			heard := s.listen(time.Second, c.station())
			same(s.story, "what the vehicle is sent", chordOf(heard[c.station()]...), chord{noise})
			same(s.story, "the operator hears the party", operator.books.isHearing(c, helper.person.voice), true)
			same(s.story, "the party hears the operator", helper.books.isHearing(c, operator.person.voice), true)
			s.await(20*time.Second, "the end of the exchange", func() bool { return !c.ivs.busy() && !c.books.modemHasTheLine() })
			same(s.story, "the MSDs", len(s.messageIDs(c)), before+1)
			s.expectHearing("after the modem", amongThemselves(c, operator, helper))
		}
	}, withAnInBandVehicle)
}

func TestWrongRequestsChangeNothing(t *testing.T) {
	runConference(t, func(s conference) {
		c, operator, helper := s.call, s.operator, s.join(theInterpreter)
		for _, wrong := range wrongRequests {
			c.requestWrongly(operator.user, wrong)
		}
		same(s.story, "a party that is added twice", operator.add(theInterpreter), nil)
		same(s.story, "an unpark without a park", c.unpark(operator.user).status, http.StatusConflict)
		s.expectHearing("after the refusals", amongThemselves(c, operator, helper))
	})
}

func TestACallThatNoOperatorHasTakesNoPartyAndNoHold(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		s.openDirectory()
		s.pbx.script = ringsForEver
		s.start()
		c := s.dial(s.newVehicle(isNextGeneration))
		s.runFor(3 * time.Second)
		same(s, "the party", c.add(supervisor, theAmbulance), nil)
		same(s, "the response to park", c.park(supervisor).status, http.StatusConflict)
	})
}
