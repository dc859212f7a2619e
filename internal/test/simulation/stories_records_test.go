package simulation

import (
	"slices"
	"testing"
	"time"
)

// These stories are about MSDs, flags and what the records say.

// dialATestThatTurnsReal starts the node, and makes a test call. After 4 s the call sends a real MSD, and is returned.
func (s story) dialATestThatTurnsReal() *call {
	s.start()
	v := s.newVehicle(isNextGeneration)
	crashesDuringATest(v)
	c := s.dial(v)
	s.runFor(4 * time.Second)
	c.sendMSDByINFO()
	return c
}

func TestATestThatTurnsRealLeavesTheLab(t *testing.T) {
	t.Parallel()
	for name, answersAfter := range map[string]time.Duration{"the lab has answered": 0, "the lab rings": 5 * time.Second} {
		t.Run(name, func(t *testing.T) {
			runStoryOnce(t, func(s story) {
				lab := s.newPBX()
				lab.script = func(l *leg) {
					l.dialog.progress(180, body{})
					l.after(answersAfter, func() { l.answer(music) })
					l.after(answersAfter+5*time.Second, func() { l.drop(causeNormal) })
				}
				s.settings.lab = lab.target()
				c := s.dialATestThatTurnsReal()
				same(s, "who has the caller", s.awaitConversation(c).pbx, s.pbx)
			})
		})
	}
}

func TestAnOperatorKeepsATestThatTurnsRealAfterTheLabHasPassedItOn(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		lab := s.newPBX()
		lab.script = func(l *leg) { l.dialog.reject(302, "Contact: <"+s.pbx.target()+">") }
		s.settings.lab = lab.target()
		v := s.newVehicle(isNextGeneration)
		crashesDuringATest(v)
		c, operator := s.converse(v)
		c.sendMSDByINFO()
		s.runFor(5 * time.Second)
		operator.hangUp()
		same(s, "the flag", s.awaitEnd(c).NeedsCallBack, false)
		same(s, "legs", len(s.legs), 2)
	})
}

func TestALabThatBecomesATargetIsRungForATestThatHasTurnedReal(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		s.pbx.script = func(l *leg) { l.answer(music) }
		s.settings.lab = s.pbx.target()
		s.settings.targets = nil
		c := s.dialATestThatTurnsReal()
		s.runFor(4 * time.Second)

		s.pbx.script = ringsAPhone
		s.settings.targets = s.allTargets()
		s.node.reload()
		same(s, "who has the caller", s.awaitConversation(c), s.legs[1])
	})
}

func TestTheLabIsNoPersonForARealCall(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		lab := s.newQueue()
		lab.confirm = false
		s.settings.lab = lab.target()
		c, operator := s.converse(s.newVehicle(kind))
		operator.transferTo(lab.target())
		s.runFor(6 * time.Second)
		same(s, "who has the caller", s.awaitConversation(c), operator)
	})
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
			runStoryOnce(t, func(s story) {
				v := s.newVehicle(isNextGeneration)
				crashesDuringATest(v)
				caller, operator := s.converse(v, c.traits...)
				operator.hangUp()
				s.runFor(c.after + step)
				caller.sendMSDByINFO()
				s.runFor(time.Second)
				same(s, "the kind", s.record(caller).Kind, "automatic")
				same(s, "the flagged calls", s.node.statistics().Flagged, 1)
			})
		})
	}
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
		"across our BYE": {[]func(*call){sendsAnMSDAcrossOurBYE}, func(_ story, _ *call, operator *leg) { operator.hangUp() }, []uint8{1, 2}},
		"before our BYE, which waits for a lost ACK": {[]func(*call){losesItsACK}, func(s story, c *call, operator *leg) {
			operator.hangUp()
			s.runFor(time.Second)
			same(s, "the state", s.record(c).State, "ended")
			c.sendMSDByINFO()
		}, []uint8{1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			runStoryOnce(t, func(s story) {
				caller, operator := s.converse(s.newVehicle(isNextGeneration), c.traits...)
				c.plot(s, caller, operator)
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
	runStory(t, func(s story, kind func(*vehicle)) {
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
	runStory(t, func(s story, kind func(*vehicle)) {
		crash, _ := s.converse(s.newVehicle(kind))
		crash.dialog.hangUp(q850Reason(causeTemporaryFailure))
		s.awaitEnd(crash)

		s.pbx.script = saysOneSyllable
		back := s.callBack(crash)
		s.await(time.Minute, "the vehicle's answer", func() bool { return back.connected })
		s.runFor(3 * time.Second)
		same(s, "the earlier call's flag", s.record(crash).NeedsCallBack, true)
		same(s, "the time at which the call-back reached a person", s.record(back).Reached, time.Time{})

		s.pbx.script = ringsAPhone
		s.awaitConversation(back)
		same(s, "the earlier call's flag after a conversation", s.record(crash).NeedsCallBack, false)
	})
}

func TestACallThatIsRoutedByItsToHeaderCanBePickedUp(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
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
		if l := s.awaitConversation(c); l.handset == nil {
			s.t.Errorf("the person is at %v, want a browser", l.pbx)
		}
	})
}

func TestACallWithThousandsOfEventsIsListedAsWaiting(t *testing.T) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		c, operator := s.converse(s.newVehicle(isNextGeneration))
		c.flood()
		s.runFor(5 * time.Second)
		s.pbx.script = isBusy
		operator.drop(causeNoAudio)
		s.runFor(time.Second)
		if got := len(s.record(c).Events); got <= 2000 {
			s.t.Errorf("the call has %d events, want over 2,000", got)
		}
		same(s, "the list has it as waiting", s.node.list("only=live")[0].isWaiting(), true)
	})
}
