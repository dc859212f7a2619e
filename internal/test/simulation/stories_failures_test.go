package simulation

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// These stories are about operators' phones, PBXs, trunks and vehicles that fail.

func TestAMutedConsoleIsNotHeard(t *testing.T) {
	runStoryOnce(t, func(s story) {
		s.settings.targets = []string{consoleTarget, s.pbx.target()}
		s.start()
		s.console.staff(1)
		s.runFor(3 * time.Second)
		s.pbx.script = ringsForEver
		c := s.dial(s.newVehicle(isNextGeneration))
		s.await(time.Minute, "an answer", func() bool { return len(s.console.legs) > 0 })
		muted := s.console.legs[0]
		muted.books.paused = true
		muted.playing = silence
		s.runFor(5 * time.Second)
		same(s, "the time at which a person was reached", s.record(c).Reached, time.Time{})

		s.pbx.script = ringsAPhone
		same(s, "the PBX that takes over", s.awaitConversation(c).pbx, s.pbx)
	})
}

func TestAnOperatorWhoIsNeverHeardDoesNotKeepTheCaller(t *testing.T) {
	for _, fault := range []func(*leg){holdsBeforeAWord, sendsOnlyComfortNoise} {
		t.Run(nameOf(fault), func(t *testing.T) {
			runStory(t, func(s story, kind func(*vehicle)) {
				s.pbx.script = func(l *leg) {
					s.pbx.script = ringsAPhone
					fault(l)
				}
				c, _ := s.converse(s.newVehicle(kind))
				same(s, "the doubt", s.record(c).eventsOf("audio_lost")[0].Reason, "unheard")
			})
		})
	}
}

func TestAnEventSaysWhatCameInPlaceOfAudio(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		s.pbx.seats = 2
		s.pbx.script = func(l *leg) {
			s.pbx.script = ringsAPhone
			answersWithG729(l)
		}
		c, operator := s.converse(s.newVehicle(kind))
		same(s, "the leg that has the caller sends G.729", operator.phone.sendsG729, false)
		c.phone.source = s.newAddress(strangerHost)
		s.runFor(3 * time.Second)
		operator.hangUp()

		rec := s.awaitEnd(c)
		losses := rec.eventsOf("audio_lost")
		same(s, "losses", len(losses), 2)
		for i, want := range []recordedEvent{{Side: "operator", Error: "G.729"}, {Side: "caller", Error: strangerHost.String()}} {
			same(s, "the side", losses[i].Side, want.Side)
			same(s, "the reason", losses[i].Reason, "undecodable")
			contains(s, "the error", losses[i].Error, want.Error)
		}
		same(s, "the flag", rec.NeedsCallBack, true)
	})
}

func TestAHangUpIsDoubtfulWhileAVehicleGoesOnSending(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		s.start()
		c := s.dial(s.newVehicle(pushesItsMSD), missesTheACKs)
		s.await(time.Minute, "an answer", func() bool { return len(s.legs) > 0 && s.legs[0].person != nil })
		s.runFor(6 * time.Second)
		s.legs[0].hangUp()
		same(s, "who has the caller in the end", s.awaitConversation(c), s.legs[1])
		same(s, "the modem that operators were sent", c.books.modemHeard, 0)
	})
}

func TestACallerRingsAgainWithin20SecondsOfARestart(t *testing.T) {
	t.Parallel()
	for _, response := range []status{100, 180, 182} {
		for _, trait := range []func(*pbx){hasMoreSeats, isReachedByTCP, ignoresEarlyProbes} {
			for _, diesAfter := range []time.Duration{time.Second, 11 * time.Second} {
				runStoryOnce(t, func(s story) {
					trait(s.pbx)
					ringsForTenMinutes(s.world)
					s.settings.targets = s.allTargets()
					s.pbx.script = func(l *leg) { l.dialog.progress(response, body{}) }
					s.start()
					s.dial(s.newVehicle(isNextGeneration))
					s.runFor(diesAfter)
					s.pbx.restart(2 * time.Second)
					before := len(s.legs)
					s.await(20*time.Second, "a new INVITE", func() bool { return len(s.legs) > before })
				})
			}
		}
	}
}

func TestASlowPersonIsReachedWhateverTheirPBXMakesOfProbes(t *testing.T) {
	t.Parallel()
	for _, trait := range []func(*pbx){hasMoreSeats, ignoresEarlyProbes, deniesEarlyDialogs} {
		runStoryOnce(t, func(s story) {
			trait(s.pbx)
			isReachedByTCP(s.pbx)
			s.settings.targets = s.allTargets()
			s.pbx.script = func(l *leg) {
				l.dialog.progress(180, body{})
				l.after(25*time.Second, l.pickUp)
			}
			_, operator := s.converse(s.newVehicle(isNextGeneration))
			if conn := operator.dialog.invite.conn; !slices.Contains(s.pbx.conns, conn) {
				s.t.Errorf("the open connections are %v, want them to include the INVITE's, %p", s.pbx.conns, conn)
			}
		})
	}
}

func TestATrunkThatFailsLeavesTheCallToBeCalledBack(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		c, _ := s.converse(s.newVehicle(kind))
		c.dialog.hangUp(q850Reason(causeTemporaryFailure))
		rec := s.awaitEnd(c)
		same(s, "the reason", rec.Reason, "connection_lost")
		same(s, "the flag", rec.NeedsCallBack, true)

		_, actions, _ := strings.Cut(s.node.get("/calls/"+string(rec.ID)), `id="actions"`)
		actions, _, _ = strings.Cut(actions, "</div>")
		same(s, "main buttons", strings.Count(actions, `class="primary"`), 1)
		contains(s, "the buttons", actions, `/call-back" class="primary"`)
	})
}

func TestAnOperatorWhoHangsUpOnSilenceLosesNoCaller(t *testing.T) {
	for name, c := range map[string]struct {
		silence func(*call)
		reason  string
		flagged bool
	}{
		"the occupant is silent":  {func(c *call) { c.pausing = true }, "operator_hung_up", false},
		"the trunk has restarted": {(*call).restartTrunk, "vanished", true},
		"the trunk has died":      {func(c *call) { c.dialog.agent.stop() }, "vanished", true},
	} {
		t.Run(name, func(t *testing.T) {
			runStory(t, func(s story, kind func(*vehicle)) {
				s.pbx.script = ringsForEver
				s.start()
				caller := s.dial(s.newVehicle(kind))
				s.runFor(10 * time.Second)
				c.silence(caller)
				s.legs[0].pickUp()
				s.runFor(5 * time.Second)
				s.legs[0].hangUp()
				s.runFor(5 * time.Second)
				same(s, "the reason", s.record(caller).Reason, c.reason)
				same(s, "the flag", s.record(caller).NeedsCallBack, c.flagged)
			})
		})
	}
}

func TestTheVehicleGetsNoKeyThatIsMeantForTheNode(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		c, operator := s.converse(s.newVehicle(kind))
		for _, key := range []byte("7*1") {
			operator.press(key)
			s.runFor(300 * time.Millisecond)
		}
		s.runFor(10 * time.Second)
		same(s, "MSDs", len(s.messageIDs(c)), 2)
		same(s, "presses of 7 that the vehicle has not been sent", c.books.keysToPass['7'], 0)
	})
}

func TestAKeyThatOvertakesTheAnswerCounts(t *testing.T) {
	runStoryOnce(t, func(s story) {
		s.pbx.script = func(l *leg) {
			s.pbx.link.sipToNode.delay = 100 * time.Millisecond
			l.pickUp()
			asksForAnMSD(l)
		}
		c, _ := s.converse(s.newVehicle(isNextGeneration))
		same(s, "MSDs", len(s.messageIDs(c)), 2)
	})
}

// Until a re-INVITE names the new port, its packets may be left over from another call.
func TestAKeyFromAPortThatNoSDPHasNamedDoesNotCount(t *testing.T) {
	runStoryOnce(t, func(s story) {
		c, operator := s.converse(s.newVehicle(isNextGeneration))
		s.pbx.link.sipToNode.delay = 100 * time.Millisecond
		movesTheRTP(operator)
		asksForAnMSD(operator)
		s.runFor(5 * time.Second)
		same(s, "MSDs after a * from the unnamed port", len(s.messageIDs(c)), 1)

		asksForAnMSD(operator)
		s.runFor(5 * time.Second)
		same(s, "MSDs after the whole code from the named port", len(s.messageIDs(c)), 2)
	})
}

func TestTenCallersSendAsFewInvitesAfterARingAsAfterAPlainBusy(t *testing.T) {
	t.Parallel()
	var sent []int
	for _, script := range []func(*leg){isBusy, ringsAndIsBusy} {
		runStoryOnce(t, func(s story) {
			s.pbx.script = script
			s.start()
			for range 10 {
				s.dial(s.newVehicle(isNextGeneration))
				s.runFor(time.Second)
			}
			before := len(s.legs)
			s.runFor(time.Minute)
			sent = append(sent, len(s.legs)-before)
		})
	}
	if plain, ringing := sent[0], sent[1]; ringing > plain+1 || plain == 0 {
		t.Errorf("in a minute %d INVITEs, and %d without the 180; want at most one more with the 180", ringing, plain)
	}
}
