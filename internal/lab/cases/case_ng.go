package cases

import (
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

var _ = define("ng-msd", NG, "acknowledge the MSD in the 200", "dial an eCall URN, send its MSD as RFC 8147 has it, and stay on the line",
	func(s *script) {
		s.awaitCall()
		s.checkInvite()
		ack := s.acceptMSDPart()
		s.checkMSDPart()
		s.answerWith(sip.Data{Control: ack})
		s.expectToStay(time.Second)
	})

var _ = define("ng-update", NG, "ask by INFO", "send a new MSD",
	func(s *script) {
		s.receiveMSDBySIP()
		s.requestByINFO(msdRequest)
	})

var _ = define("ng-update-no-ack", NG, "ask by INFO, and send no ack for the new MSD, as RFC 8147 has it", "stay on the line, and not send the MSD again",
	func(s *script) {
		s.receiveMSDBySIP()
		s.requestByINFO(msdRequest)
		s.expectNoRepeat(s.limit(Info).value)
	})

var _ = define("ng-not-received", NG, `answer with received="false", and ask by INFO`, "stay on the line, and send an MSD",
	func(s *script) {
		s.awaitCall()
		ack := s.acceptMSDPart()
		ack.Ack.Received = false
		s.answerWith(sip.Data{Control: ack})
		s.pause(time.Second)
		s.requestByINFO(msdRequest)
		s.expectToStay(time.Second)
	})

var _ = define("ng-spelling", NG, `write received="1", and add unknown elements and attributes`, "understand the ack and a request as usual",
	func(s *script) {
		s.awaitCall()
		s.answerWith(sip.Data{Raw: []sip.Part{unusualAck(s.acceptMSDPart().Ack)}})
		s.expectNoRepeat(s.limit(T3).upper() + bench.MaxRoundTrip)
		s.requestByINFO(sip.Data{Raw: []sip.Part{unusualRequest}})
	})

var _ = define("ng-unsupported", NG, "ask for an unknown data type", `answer success="false"`,
	func(s *script) {
		s.receiveMSDBySIP()
		refuses := func(d sip.Data) bool { return d.Control != nil && d.Control.Refusal != nil }
		reply, failure := s.sendINFO(sip.Data{Raw: []sip.Part{unknownRequest}}, refuses)
		switch {
		case failure != "":
			s.call.JudgeSignalling(refusal, false, "%s", failure)
		case !refuses(reply):
			s.Judge(refusal, false, "an INFO that refuses nothing")
		case reply.Control.RefusalImplied:
			s.Judge(refusal, false, "an actionResult with no value for success")
		default:
			ref := reply.Control.Refusal.Ref
			s.Judge(refusal, ref == unknownRequest.ID, `success="false" for %s`, choose(ref == unknownRequest.ID, "our request", "another part, "+ref))
		}
	})

var _ = define("ng-fallback", NG, "answer 200 with no control block", "send the MSD in-band",
	func(s *script) {
		s.requireFallback(fallback)
		s.awaitCall()
		s.acceptMSDPart()
		s.call.Answer(sip.Data{})
		s.awaitInitiation()
		s.Observe(bench.InDoubt, fallbackSetting, "No in-band MSD followed a 200 without a control block.")
		s.pull(fallback)
		s.Observe(bench.Agrees, fallbackSetting, "The vehicle used the modem after a 200 without a control block.")
		s.acknowledge()
	})

var _ = define("ng-busy", NG, `answer busy with received="true"`, "not send the MSD again in-band",
	func(s *script) {
		s.awaitCall()
		s.call.Reject(s.Busy, s.acceptMSDPart())
		s.mayRedial = false
		rule := noResend.Expecting("no in-band MSD within " + s.Watch.String())
		redials := 0
		end := s.Now().Add(s.Watch)
		for s.awaitRedial("a call that must not bring the MSD in-band", end.Sub(s.Now())) {
			redials++
			if s.offersMSDInBand() {
				s.Judge(rule, false, "it called again, and began an in-band transfer")
				return
			}
			s.call.HangUp()
		}
		s.Judge(rule, true, "%s", choose(redials == 0, "it did not call again", "it called again, but not with the modem"))
	})

// offersMSDInBand answers a call, and reports whether the vehicle turns to its modem of its own accord.
// Any vehicle must answer START, so we send START only on a line in pull mode, where no vehicle sends INITIATION.
func (s *script) offersMSDInBand() bool {
	if bySIP := s.answerWithAnyAck(); bySIP || !s.call.Invite.Pull {
		return s.call.Until("an INITIATION that must not come", t4, func() bool { return len(s.call.Noticed(modem.Initiated)) > 0 })
	}
	s.repeatStart()
	return s.awaitSync("an MSD that must not come", syncTimeout)
}
