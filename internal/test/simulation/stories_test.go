package simulation

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// These tests each tell one story with a known end. The referee's rules hold in them too.

// story is a world with one PBX that rings its desk, and in which nobody does anything unless the test says so.
type story struct {
	*world
	t   *testing.T
	pbx *pbx
}

// tell runs a story for a vehicle with a modem and for one of the next generation. The story starts the node.
func tell(t *testing.T, plot func(s story, kind func(*vehicle))) {
	t.Parallel()
	for _, kind := range []func(*vehicle){pushesItsMSD, isNextGeneration} {
		t.Run(nameOf(kind), func(t *testing.T) { tellOnce(t, func(s story) { plot(s, kind) }) })
	}
}

func tellOnce(t *testing.T, plot func(story)) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, 1)
		s := story{w, t, w.newPBX()}
		s.pbx.script = ringsADesk
		w.settings.targets = w.allTargets()
		defer func() {
			w.calmDown()
			w.finish()
			w.report(t.Name())
			if t.Failed() && len(w.referee.violations) == 0 {
				t.Log(w.ladderOf(w.calls[0]))
			}
		}()
		plot(s)
	})
}

// await lets time pass until something is so, and fails the story if that takes longer than a limit.
func (s story) await(limit time.Duration, what string, isSo func() bool) {
	s.t.Helper()
	for deadline := s.now + limit; !isSo(); s.advance() {
		if s.now >= deadline {
			s.t.Fatalf("not within %v: %s", limit, what)
		}
	}
}

// converse starts the node, and returns once a caller has talked with a person for three seconds.
func (s story) converse(v *vehicle, traits ...func(*call)) (*call, *leg) {
	s.t.Helper()
	s.start()
	c := s.dial(v, traits...)
	return c, s.awaitConversation(c)
}

func (s story) awaitConversation(c *call) *leg {
	s.t.Helper()
	before := map[*person]time.Duration{}
	for p, heard := range c.books.heard {
		before[p] = heard
	}
	s.await(time.Minute, "a conversation", func() bool {
		p := c.books.speaker
		return p != nil && c.books.heard[p]-before[p] >= 3*time.Second
	})
	return c.books.speaker.leg
}

func (s story) record(c *call) *record { return s.node.detail(c.books.record) }

func (s story) awaitEnd(c *call) *record {
	s.t.Helper()
	s.await(time.Minute, "the end of the call", func() bool { return c.over })
	s.runFor(time.Second)
	return s.record(c)
}

func (s story) messageIDs(c *call) (ids []uint8) {
	for _, m := range s.record(c).MSDs {
		ids = append(ids, m.MessageID)
	}
	return ids
}

func same[T comparable](s story, what string, got, want T) {
	s.t.Helper()
	if got != want {
		s.t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// newQueue adds a target with confirm that answers by itself, and hangs up after 4 s.
func (s story) newQueue() *pbx {
	queue := s.newPBX()
	queue.confirm = true
	queue.script = func(l *leg) {
		l.answer(music)
		l.after(4*time.Second, func() { l.drop(causeNormal) })
	}
	return queue
}

func TestADeskKeepsTheCallerWhileAQueueHasNoPerson(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		queue := s.newQueue()
		s.settings.targets = s.allTargets()
		c, desk := s.converse(s.newVehicle(kind))
		desk.transferTo(queue.target())
		s.runFor(6 * time.Second)
		same(s, "the queue's music that the caller was sent", c.books.musicSent, 0)
		same(s, "who has the caller", s.awaitConversation(c), desk)

		queue.script = answersIntoAQueue
		desk.transferTo(queue.target())
		s.await(time.Minute, "the end of the desk's leg", func() bool { return desk.over })
		same(s, "who has the caller after a key", s.awaitConversation(c).pbx, queue)
	})
}

func TestABrowserKeepsTheCallerWhileAQueueHasNoPerson(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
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
		same(s, "the CSV names who answered", strings.HasSuffix(s.node.get("/v1/calls.csv"), ",local\n"), true)
	})
}

func TestATransferThatIsRefusedAtOnceDoesNotCostTheCaller(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		c, desk := s.converse(s.newVehicle(kind))
		transfersToAMistypedAddress(desk)
		s.runFor(time.Second)
		same(s, "who has the caller", s.awaitConversation(c), s.legs[1])
		same(s, "the record names the cause", strings.Contains(s.record(c).eventsOf("operator_failed")[0].Error, "Refer-To"), true)
	})
}

func TestALegThatIsRedirectedToAQueueNeedsConfirmation(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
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

func TestADeskThatHasSentTheCallerToAQueueIsRungAgain(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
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
		s.pbx.script = ringsADesk
		same(s, "who has the caller", s.awaitConversation(c).pbx, s.pbx)
	})
}

func TestAQueueThatRedirectsStillNeedsConfirmation(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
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
		same(s, "the state", rec.State == "ended", false)
	})
}

func TestAQueueThatTakesALegOverNeedsConfirmation(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		s.pbx.confirm = true
		c, desk := s.converse(s.newVehicle(kind))
		desk.die()
		desk.handOver(func() { desk.answer(music) })
		s.runFor(4 * time.Second)
		same(s, "the caller waits", s.record(c).isWaiting(), true)
		desk.drop(causeNormal)
		same(s, "who has the caller in the end", s.awaitConversation(c), s.legs[1])
	})
}

func TestATestThatTurnsRealLeavesTheLab(t *testing.T) {
	t.Parallel()
	for name, answersAfter := range map[string]time.Duration{"the lab has answered": 0, "the lab rings": 5 * time.Second} {
		t.Run(name, func(t *testing.T) {
			tellOnce(t, func(s story) {
				lab := s.newPBX()
				lab.script = func(l *leg) {
					l.dialog.progress(180, body{})
					l.after(answersAfter, func() { l.answer(music) })
					l.after(answersAfter+5*time.Second, func() { l.drop(causeNormal) })
				}
				s.settings.lab = lab.target()
				s.start()
				v := s.newVehicle(isNextGeneration)
				crashesDuringATest(v)
				c := s.dial(v)
				s.runFor(4 * time.Second)
				c.sendMSDByINFO()
				same(s, "who has the caller", s.awaitConversation(c).pbx, s.pbx)
			})
		})
	}
}

func TestATestThatTurnsRealAsItEndsIsFlagged(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		traits []func(*call)
		after  time.Duration
	}{
		"across our BYE": {},
		"before our BYE, which waits for a lost ACK": {[]func(*call){losesItsACK}, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			tellOnce(t, func(s story) {
				v := s.newVehicle(isNextGeneration)
				crashesDuringATest(v)
				caller, desk := s.converse(v, c.traits...)
				desk.hangUp()
				s.runFor(c.after + step)
				caller.sendMSDByINFO()
				s.runFor(time.Second)
				same(s, "the kind", s.record(caller).Kind, "automatic")
				same(s, "the flagged calls", s.node.statistics().Flagged, 1)
			})
		})
	}
}

func TestAMutedConsoleIsNotHeard(t *testing.T) {
	tellOnce(t, func(s story) {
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
		same(s, "the call has a time to a person", !s.record(c).Reached.IsZero(), false)

		s.pbx.script = ringsADesk
		same(s, "the PBX that takes over", s.awaitConversation(c).pbx, s.pbx)
	})
}

func TestADeskThatIsNeverHeardDoesNotKeepTheCaller(t *testing.T) {
	for _, fault := range []func(*leg){holdsBeforeAWord, sendsOnlyComfortNoise} {
		t.Run(nameOf(fault), func(t *testing.T) {
			tell(t, func(s story, kind func(*vehicle)) {
				s.pbx.script = func(l *leg) {
					s.pbx.script = ringsADesk
					fault(l)
				}
				c, _ := s.converse(s.newVehicle(kind))
				same(s, "the doubt", s.record(c).eventsOf("audio_lost")[0].Reason, "unheard")
			})
		})
	}
}

func TestAnEventSaysWhatCameInPlaceOfAudio(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		s.pbx.seats = 2
		s.pbx.script = func(l *leg) {
			s.pbx.script = ringsADesk
			answersWithG729(l)
		}
		c, desk := s.converse(s.newVehicle(kind))
		same(s, "the desk that has the caller", desk.phone.garbles, false)
		c.phone.source = s.newAddress(strangerHost)
		s.runFor(3 * time.Second)
		desk.hangUp()

		rec := s.awaitEnd(c)
		losses := rec.eventsOf("audio_lost")
		same(s, "losses", len(losses), 2)
		for i, want := range []recordedEvent{{Side: "operator", Error: "G.729"}, {Side: "caller", Error: strangerHost.String()}} {
			if got := losses[i]; got.Side != want.Side || got.Reason != "undecodable" || !strings.Contains(got.Error, want.Error) {
				s.t.Errorf("got %+v, want the side %s and %s", got, want.Side, want.Error)
			}
		}
		same(s, "the flag", rec.NeedsCallBack, true)
	})
}

func TestAHangUpIsDoubtfulWhileAVehicleGoesOnSending(t *testing.T) {
	t.Parallel()
	tellOnce(t, func(s story) {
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
		for _, trait := range []func(*pbx){hasMoreDesks, isReachedByTCP, ignoresEarlyProbes} {
			for _, diesAfter := range []time.Duration{time.Second, 11 * time.Second} {
				tellOnce(t, func(s story) {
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
	for _, trait := range []func(*pbx){hasMoreDesks, ignoresEarlyProbes, deniesEarlyDialogs} {
		tellOnce(t, func(s story) {
			trait(s.pbx)
			isReachedByTCP(s.pbx)
			s.settings.targets = s.allTargets()
			s.pbx.script = func(l *leg) {
				l.dialog.progress(180, body{})
				l.after(25*time.Second, l.pickUp)
			}
			_, desk := s.converse(s.newVehicle(isNextGeneration))
			same(s, "the INVITE's connection is open", slices.Contains(s.pbx.conns, desk.dialog.invite.conn), true)
		})
	}
}

func TestATrunkThatFailsLeavesTheCallToBeCalledBack(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		c, _ := s.converse(s.newVehicle(kind))
		c.dialog.hangUp(because(causeTemporaryFailure))
		rec := s.awaitEnd(c)
		same(s, "the reason", rec.Reason, "connection_lost")
		same(s, "the flag", rec.NeedsCallBack, true)

		_, actions, _ := strings.Cut(s.node.get("/calls/"+string(rec.ID)), `id="actions"`)
		actions, _, _ = strings.Cut(actions, "</div>")
		same(s, "main buttons", strings.Count(actions, `class="primary"`), 1)
		same(s, "Call back is one", strings.Contains(actions, `/call-back" class="primary"`), true)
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
			tell(t, func(s story, kind func(*vehicle)) {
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

func TestAColleagueWhoTakesOverOutlastsAProbeOfTheOldDialog(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		c, desk := s.converse(s.newVehicle(kind))
		s.pbx.link.sipFromNode.delay = time.Second
		desk.unseatPerson()
		s.runFor(5500 * time.Millisecond) // the probe is on its way
		desk.handToColleague()
		s.runFor(5 * time.Second)
		same(s, "the leg that has the caller", s.awaitConversation(c), desk)
	})
}

func TestTheVehicleGetsNoKeyThatIsMeantForTheNode(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		c, desk := s.converse(s.newVehicle(kind))
		for _, key := range []byte("7*1") {
			desk.press(key)
			s.runFor(300 * time.Millisecond)
		}
		s.runFor(10 * time.Second)
		same(s, "MSDs", len(s.messageIDs(c)), 2)
		same(s, "presses of 7 that the vehicle has not been sent", c.books.keysToPass['7'], 0)
	})
}

func TestEveryMSDOfADialogIsRecordedAndTheNewestIsShown(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		traits []func(*call)
		plot   func(story, *call, *leg)
		want   []uint8
	}{
		"two that cross": {[]func(*call){sendsTwoMSDsThatCross}, func(s story, _ *call, _ *leg) { s.runFor(time.Minute) }, []uint8{1, 2, 3}},
		"in a re-INVITE": {[]func(*call){sendsAnMSDInAReINVITE}, func(s story, _ *call, _ *leg) { s.runFor(time.Minute) }, []uint8{1, 2}},
		"across our BYE": {[]func(*call){sendsAnMSDAcrossOurBYE}, func(_ story, _ *call, desk *leg) { desk.hangUp() }, []uint8{1, 2}},
		"before our BYE, which waits for a lost ACK": {[]func(*call){losesItsACK}, func(s story, c *call, desk *leg) {
			desk.hangUp()
			s.runFor(time.Second)
			same(s, "the state", s.record(c).State, "ended")
			c.sendMSDByINFO()
		}, []uint8{1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			tellOnce(t, func(s story) {
				caller, desk := s.converse(s.newVehicle(isNextGeneration), c.traits...)
				c.plot(s, caller, desk)
				s.runFor(time.Second)
				if got := s.messageIDs(caller); !slices.Equal(got, c.want) {
					t.Errorf("the MSDs are %v, want %v", got, c.want)
				}
				same(s, "the MSD in the list", s.node.list("")[0].MSD.MessageID, slices.Max(c.want))
			})
		})
	}
}

func TestALegThatSendsNoAudioHasReachedNobody(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		s.pbx.script = answersWithoutRTP
		s.start()
		c := s.dial(s.newVehicle(kind))
		s.await(2*time.Minute, "the end of the call", func() bool { return c.over })
		s.runFor(time.Second)
		same(s, "the flag", s.record(c).NeedsCallBack, true)
		same(s, "the statistics' count", s.node.statistics().Reached, 0)
		same(s, "the metric's count", s.node.metrics().count("time_to_person_seconds_count"), 0)
	})
}

func TestACallBackTakesTheFlagOffOnlyWhenAPersonIsHeard(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		crash, _ := s.converse(s.newVehicle(kind))
		crash.dialog.hangUp(because(causeTemporaryFailure))
		s.awaitEnd(crash)

		s.pbx.script = saysOneSyllable
		back := s.callBack(crash)
		s.await(time.Minute, "the vehicle's answer", func() bool { return back.connected })
		s.runFor(3 * time.Second)
		same(s, "the earlier call's flag", s.record(crash).NeedsCallBack, true)
		same(s, "the call-back has a time to a person", !s.record(back).Reached.IsZero(), false)

		s.pbx.script = ringsADesk
		s.awaitConversation(back)
		same(s, "the earlier call's flag after a conversation", s.record(crash).NeedsCallBack, false)
	})
}

func TestACallThatIsRoutedByItsToHeaderCanBePickedUp(t *testing.T) {
	tell(t, func(s story, kind func(*vehicle)) {
		s.pbx.script = ringsForEver
		s.settings.routed = []string{s.pbx.target(), consoleTarget}
		s.start()
		routed, other := s.newVehicle(kind), s.newVehicle(kind)
		dialsTheRoutedNumber(routed)
		c := s.dial(routed)
		s.dial(other)
		s.runFor(10 * time.Second)
		same(s, "the call that the Answer bar offers", firstMatch(answerButtonPattern, s.node.get("/")), string(c.books.record))
		s.console.staff(1)
		same(s, "the person is in a browser", s.awaitConversation(c).handset != nil, true)
	})
}

func TestACallWithThousandsOfEventsIsListedAsWaiting(t *testing.T) {
	t.Parallel()
	tellOnce(t, func(s story) {
		c, desk := s.converse(s.newVehicle(isNextGeneration))
		c.flood()
		s.runFor(5 * time.Second)
		s.pbx.script = isBusy
		desk.drop(causeNoAudio)
		s.runFor(time.Second)
		same(s, "it has over 2,000 events", len(s.record(c).Events) > 2000, true)
		same(s, "the list has it as waiting", s.node.list("only=live")[0].isWaiting(), true)
	})
}

func TestTenCallersSendAsFewInvitesAfterARingAsAfterAPlainBusy(t *testing.T) {
	t.Parallel()
	var sent []int
	for _, script := range []func(*leg){isBusy, ringsAndIsBusy} {
		tellOnce(t, func(s story) {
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
		t.Errorf("in a minute %d INVITEs, and %d without the 180", ringing, plain)
	}
}
