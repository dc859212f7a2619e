package cases

import (
	"time"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

var _ = define("ng-msd", NG, "acknowledge the MSD in the 200", "dial an eCall URN, and send its MSD as RFC 8147 has it",
	func(s *script) {
		s.takeCall()
		s.checkInvite()
		s.call.Answer(s.takeMSDPart())
		s.checkMSDPart()
		s.pause(time.Second)
	})

var _ = define("ng-update", NG, "ask by INFO", "send a new MSD",
	func(s *script) {
		s.takeMSDBySIP()
		s.requestByINFO()
	})

var _ = define("ng-unsupported", NG, "ask for an unknown data type", `answer success="false"`,
	func(s *script) {
		s.takeMSDBySIP()
		reply, failure := s.ask(sip.Data{Raw: []sip.Part{unknownRequest}})
		switch {
		case reply.Control != nil && reply.Control.Refusal != nil:
			s.Judge(refusal, true, `success="false", reason=%q`, reply.Control.Refusal.Reason)
		case failure == "":
			s.Judge(refusal, false, "an INFO that refuses nothing")
		default:
			s.call.JudgeSignalling(refusal, false, "%s", failure)
		}
	})

var _ = define("ng-fallback", NG, "answer 200 with no control block", "send the MSD in-band",
	func(s *script) {
		s.takeCall()
		s.takeMSDPart()
		s.call.Answer(nil)
		s.awaitInitiation()
		s.pull(fallback)
		s.acknowledge(positive)
	})

var _ = define("ng-busy", NG, `answer busy with received="true"`, "not send the MSD again in-band",
	func(s *script) {
		s.takeCall()
		s.call.Reject(s.Busy, s.takeMSDPart())
		rule := noResend.Expecting("no in-band MSD within " + s.Watch.String())
		if !s.takeRedial("a call that must not bring the MSD in-band", s.Watch) {
			s.Judge(rule, true, "it did not call again")
			return
		}
		s.answerAsItAsks()
		s.call.Repeat(modem.Start)
		resent := s.awaitNotice(modem.Synced, "an MSD that must not come", syncWait)
		s.Judge(rule, !resent, "it called again, and %s", choose(resent, "began an in-band transfer", "left START unanswered"))
	})

var unknownRequest = sip.Part{
	Type:        sip.ControlType,
	ID:          "unknown-request@psap-sip.invalid",
	Disposition: "by-reference",
	Purpose:     sip.ControlPurpose,
	Content: []byte(`<?xml version="1.0" encoding="UTF-8"?>
<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">
<request action="send-data" datatype="eCall.unknownType"/>
</EmergencyCallData.Control>
`),
}
