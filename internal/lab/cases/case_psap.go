package cases

import (
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

var _ = definePSAP("psap-push", InBand, "send INITIATION", "send START, and acknowledge the MSD",
	func(s *script) { s.sendInBand(msd.V3) })

var _ = definePSAP("psap-pull", InBand, "wait for START", "ask for the MSD at once on a line in pull mode, and on any other pass the call on",
	func(s *script) {
		target := s.PullTarget
		if target.IsZero() {
			target = s.Target
		}
		s.placeVehicleCall(target, sim.Vehicle{MSD: sampleMSD(msd.V3), Pull: true})
		switch {
		case !s.PullTarget.IsZero():
			s.expectTransfer(t3)
		case s.awaitMessages(modem.Start, 1, startTime.upper()):
			s.expectTransfer(startTime)
		default:
			rule := t3.atMost(start, "START within")
			s.Decide(rule.Rule, bench.Skipped, "none, so this line is in push mode; name a line in pull mode with --pull")
			s.expectPerson(t4)
		}
	})

var _ = definePSAP("psap-update", InBand, "push a second MSD in the same call", "send START again, and acknowledge that MSD too",
	func(s *script) {
		s.sendInBand(msd.V3)
		s.transferBegan = s.call.Elapsed()
		s.call.Unit.Push()
		s.expectTransfer(startTime)
	})

var _ = definePSAP("psap-ng", NG, "send an MSD of version 3 in the INVITE", "acknowledge it in its final response",
	func(s *script) { s.sendBySIP(sampleMSD(msd.V3), true) })

var _ = definePSAP("psap-ng-v2", NG, "send an MSD of version 2 in the INVITE", "acknowledge it",
	func(s *script) { s.sendBySIP(sampleMSD(msd.V2), true) })

var _ = definePSAP("psap-ng-v1", NG, "send an MSD of version 1 in the INVITE", "acknowledge it",
	func(s *script) { s.sendBySIP(sampleMSD(msd.V1), true) })

var _ = definePSAP("psap-inband-v2", InBand, "send an MSD of version 2 in-band", "acknowledge it",
	func(s *script) { s.sendInBand(msd.V2) })

var _ = definePSAP("psap-inband-v1", InBand, "send an MSD of version 1 in-band", "acknowledge it",
	func(s *script) { s.sendInBand(msd.V1) })

var _ = definePSAP("psap-ng-broken", NG, "send a broken MSD in the INVITE", `answer received="false"`,
	func(s *script) { s.sendBySIP(brokenMSD(), false) })

var _ = definePSAP("psap-inband-broken", InBand, "send a broken MSD in-band", "send only link-layer ACKs, and stay on the line",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: brokenMSD()})
		s.expectNoApplicationACK()
	})

var _ = definePSAP("psap-t8", InBand, "send an uplink that never passes the CRC", "stop its modem after T8, and pass the call to a person",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(msd.V3), Tables: undecodable(s.Tables.Tables)})
		s.expectT8()
		s.expectPerson(s.call.Elapsed())
	})

var _ = definePSAP("psap-no-uplink", InBand, "send INITIATION, and then no MSD", "pass the call to a person",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(msd.V3), Deaf: true})
		s.expectPerson(s.expectStart(startTime) + t7.value)
	})

var _ = definePSAP("psap-voice", Either, "call as a person with a phone", "pass the call to a person after T4",
	func(s *script) {
		s.dial(testInvitation(s.Target))
		s.expectAnswered()
		s.expectPerson(t4)
		if isPushLine := !s.PullTarget.IsZero() && s.PullTarget.String() != s.Target.String(); isPushLine {
			starts := len(s.call.Heard(modem.Start))
			s.Judge(listens, starts < 2, "%d STARTs", starts)
		}
	})

func (s *script) sendInBand(version msd.Version) {
	s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(version)})
	s.expectTransfer(startTime)
	s.noteHangUp(0)
}
