package sip

import (
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
)

func TestRawPartsARejectionWithDataAndTheirTrace(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, transport := range []Transport{UDP, TCP} {
			type traced struct {
				sent  bool
				start string // the first line
			}
			var trace serial.Log[traced]
			var calls serial.Log[*Incoming]
			listen := func(c Config) *Agent {
				c.Listen = []Address{address(transport, loopback)}
				return startAgent(t, c)
			}
			psap := listen(Config{
				Trace: func(message []byte, _, _ Address, sent bool) {
					start, _, _ := strings.Cut(string(message), "\r\n")
					trace.Add(traced{sent, start})
				},
				Invite: func(s *Session, in *Incoming) func(Event) {
					calls.Add(in)
					s.RejectWith(Declined, Data{Control: &Control{Ack: &Ack{"a", true}}})
					return func(Event) {}
				},
			})
			var events serial.Log[Event]
			target := psap.Addresses()[0].URI("112")
			listen(Config{}).Dial(Invitation{
				Target: target,
				Port:   func(Route) (uint16, error) { return 5004, nil },
				Data:   Data{Raw: []Part{{"a/b", "a", "inline", MSDPurpose, []byte("x"), false}, {Type: "c/d", Content: []byte("y")}}},
			}, events.Add)
			e, err := events.Await(siptest.Context(t), func(Event) bool { return true })
			equal(t, "error", err, nil)
			equal(t, "the rejection's status", e.(Ended).Status, Declined)
			equal(t, "the rejection's acknowledgement", *e.(Ended).Control.Ack, Ack{"a", true})
			in := calls.All()[0]
			equal(t, "the contact", in.Contact().User(), "psap")
			deepEqual(t, "the parts after the SDP", in.Parts()[1:], []Part{
				{Type: "a/b", ID: "a", Disposition: "inline", Purpose: "emergencycalldata.ecall.msd", Content: []byte("x")},
				{Type: "c/d", Content: []byte("y")},
			})
			equalSlices(t, "the start of the trace", trace.All()[:2],
				traced{sent: false, start: "INVITE " + target.String() + " SIP/2.0"},
				traced{sent: true, start: "SIP/2.0 603 Decline"},
			)
		}
	})
}
