package cases

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
)

var _ = define("inband-msd", InBand, "answer in push mode, or in pull mode if the line has that",
	"send INITIATION and then its MSD, stop on the ACK, and give the line back to voice",
	func(s *script) {
		s.answer()
		if !s.call.Invite.Pull {
			s.expectInitiation()
		}
		s.pull(firstMSD)
		s.acknowledge()
		s.expectVoiceAfterACK()
	})

var _ = define("inband-pull", InBand, "send START at once", "send its MSD",
	func(s *script) {
		s.answer()
		s.pull(firstMSD)
		s.acknowledge()
	})

var _ = define("inband-mute", InBand, "fall silent in mid-transfer", "keep its microphone muted while its modem sends",
	func(s *script) {
		s.receiveMSDInBand()
		s.expectMuted()
	})

var _ = define("inband-app-ack", InBand, "send the application ACK", "give the line back to voice without waiting for T6",
	func(s *script) {
		s.receiveMSDInBand()
		s.expectApplicationACKObeyed()
	})

var _ = define("inband-update", InBand, "take the MSD, and ask again", "send a new MSD, and give the line back to voice",
	func(s *script) {
		s.receiveUpdateInBand()
		s.acknowledge()
		s.expectVoiceAfterACK()
		s.expectToStayWithVoice()
	})

var _ = define("inband-update-no-ack", InBand, "ask again, and withhold the application ACK of the new MSD", "give the line back to voice after T6",
	func(s *script) {
		s.receiveUpdateInBand()
		s.acknowledgeLink()
		s.expectT6()
		s.expectToStayWithVoice()
	})

var _ = define("inband-update-t7", InBand, "ask again, and send NACK for ever", "stop after T7, and give the line back to voice",
	func(s *script) {
		s.receiveUpdateInBand()
		s.expectT7()
		s.expectToStayWithVoice()
	})

var _ = define("inband-update-mute", InBand, "ask again, and fall silent in mid-transfer", "mute its microphone again",
	func(s *script) {
		s.receiveUpdateInBand()
		s.expectMuted()
	})

var _ = define("inband-clear-down", InBand, "send the clear-down ACK", "hang up, and not redial",
	func(s *script) {
		s.receiveMSDInBand()
		s.acknowledgeLink()
		if s.expectClearDown() {
			s.expectNoRedial("a call that must not come", s.Watch)
		}
	})

var _ = define("inband-t3", InBand, "stay silent", "stop its INITIATION after T3",
	func(s *script) {
		s.answer()
		if !s.expectInitiation() {
			s.Stop()
		}
		s.expectT3()
	})

var _ = define("inband-t3-start", InBand, "send START at once", "stop its INITIATION on START, without waiting for T3",
	func(s *script) {
		s.answer()
		s.pull(firstMSD)
		s.expectPromptStart()
		s.acknowledgeApplication(s.assumed.Positive())
	})

var _ = define("inband-t5", InBand, "stay silent", "give the line back to voice after T5",
	func(s *script) {
		s.answer()
		if !s.expectInitiation() {
			s.Stop()
		}
		s.expectT5()
		s.expectToStayWithVoice()
	})

var _ = define("inband-late-start", InBand, "stay silent until T5 has run out, and then send START", "still send its MSD",
	func(s *script) {
		s.answer()
		s.pause(s.limit(T5).upper() + time.Second)
		s.pull(lateStart)
		s.acknowledge()
	})

var _ = define("inband-t6", InBand, "withhold the application ACK", "give the line back to voice after T6",
	func(s *script) {
		s.receiveMSDInBand()
		s.acknowledgeLink()
		s.expectT6()
		s.expectToStayWithVoice()
	})

var _ = define("inband-t7", InBand, "send NACK for ever", "stop after T7, and give the line back to voice",
	func(s *script) {
		s.receiveMSDInBand()
		s.expectT7()
		s.expectToStayWithVoice()
	})

var _ = define("inband-robust", InBand, "send ten NACKs or more, and then START", "begin in fast mode, and begin again in robust mode",
	func(s *script) {
		const nacks = 14 // enough for ten to arrive despite packet loss
		s.receiveMSDInBand()
		first := s.newNotices(modem.Synced)[0]
		s.expectFastMode()
		s.call.Send(modem.Nack, nacks)
		restartDue := s.call.Elapsed() + 3*bench.MessageTime + s.call.RoundTrip()
		if s.uplinkHasEnded() || restartDue > first.At.Duration()+s.limit(T7).lower() {
			s.Decide(robust, bench.Inconclusive, "the uplink was lost before our START, or T7 was about to run out")
			return
		}
		s.pull(robust)
		isRobust := slices.ContainsFunc(s.newNotices(modem.Synced), func(n modem.Notice) bool { return n.Mode == modem.Robust })
		s.call.JudgeReaction(robust, isRobust, "it began again in %s mode", choose(isRobust, "robust", "fast"))
		s.acknowledge()
	})
