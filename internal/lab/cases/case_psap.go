package cases

import (
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/msd"
)

var _ = definePSAP("psap-push", InBand, "send INITIATION", "send START, and acknowledge the MSD",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(msd.V3)})
		s.expectStart()
		s.expectInBandACKs()
	})

var _ = definePSAP("psap-pull", InBand, "wait for START", "ask for the MSD on a line in pull mode, and on any other pass the call on",
	func(s *script) {
		target := s.PullTarget
		if target.IsZero() {
			target = s.Target
		}
		s.placeVehicleCall(target, sim.Vehicle{MSD: sampleMSD(msd.V3), Pull: true})
		if !s.awaitStart() && s.PullTarget.IsZero() {
			s.Decide(start, bench.Skipped, "none, so this line is in push mode; name a line in pull mode with --pull")
			s.expectPerson()
			return
		}
		s.expectStart()
		s.expectInBandACKs()
	})

var _ = definePSAP("psap-ng", NG, "send an MSD of version 3 in the INVITE", "acknowledge it in its final response",
	func(s *script) { s.sendBySIP(msd.V3) })

var _ = definePSAP("psap-ng-v2", NG, "send an MSD of version 2 in the INVITE", "acknowledge it",
	func(s *script) { s.sendBySIP(msd.V2) })

var _ = definePSAP("psap-ng-v1", NG, "send an MSD of version 1 in the INVITE", "acknowledge it",
	func(s *script) { s.sendBySIP(msd.V1) })

var _ = definePSAP("psap-inband-v2", InBand, "send an MSD of version 2 in-band", "acknowledge it",
	func(s *script) { s.sendInBand(msd.V2) })

var _ = definePSAP("psap-inband-v1", InBand, "send an MSD of version 1 in-band", "acknowledge it",
	func(s *script) { s.sendInBand(msd.V1) })

var _ = definePSAP("psap-ng-broken", NG, "send a broken MSD in the INVITE", "give no positive acknowledgement",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: brokenMSD(), NG: true, Deaf: true})
		acknowledged := s.vehicleReported(sim.Acknowledged)
		s.Judge(noACK, !acknowledged, "%s", choose(acknowledged, `received="true"`, "none"))
	})

var _ = definePSAP("psap-inband-broken", InBand, "send a broken MSD in-band", "give no positive application ACK",
	func(s *script) {
		s.placeVehicleCall(s.Target, sim.Vehicle{MSD: brokenMSD()})
		s.expectStart()
		s.expectLinkACK()
		acknowledged := s.call.Until("an ACK that must not come", t6.value, func() bool { return s.vehicleReported(sim.Acknowledged) })
		s.Judge(noACK, !acknowledged, "%s", choose(acknowledged, "a positive application ACK", "none"))
	})

var _ = definePSAP("psap-voice", Either, "call as a person with a phone", "pass the call to a person after T4",
	func(s *script) {
		s.dial(testInvitation(s.Target))
		s.expectAnswered()
		s.expectPerson()
	})
