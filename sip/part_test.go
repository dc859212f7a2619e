package sip

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
)

func TestRawPartsARejectionWithDataAndTheirTrace(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, transport := range []Transport{UDP, TCP} {
			var trace, seen serial.Log[string]
			listen := func(c Config) *Agent {
				c.Listen = []Address{address(transport, loopback)}
				return startAgent(t, c)
			}
			psap := listen(Config{
				Trace: func(message []byte, _, _ Address, sent bool) {
					trace.Add(fmt.Sprint(sent, strings.Fields(string(message))[:2]))
				},
				Invite: func(s *Session, in *Incoming) func(Event) {
					seen.Add(fmt.Sprintf("%s %v", in.Contact().User(), in.Parts()[1:]))
					s.RejectWith(Declined, Data{Control: &Control{Ack: &Ack{"a", true}}})
					return func(Event) {}
				},
			})
			var events serial.Log[Event]
			listen(Config{}).Dial(Invitation{
				Target: psap.Addresses()[0].URI("112"),
				Port:   func(Route) (uint16, error) { return 5004, nil },
				Data:   Data{Raw: []Part{{"a/b", "a", "inline", MSDPurpose, []byte("x"), false}, {Type: "c/d", Content: []byte("y")}}},
			}, events.Add)
			e, err := events.Await(siptest.Context(t), func(Event) bool { return true })
			equal(t, "error", err, nil)
			equal(t, "the rejection", fmt.Sprint(e.(Ended).Status, *e.(Ended).Control.Ack), "603 {a true}")
			equal(t, "the parts", seen.All()[0], "psap [{a/b a inline emergencycalldata.ecall.msd [120] false} {c/d    [121] false}]")
			equal(t, "the first in the trace", strings.HasPrefix(trace.All()[0], "false [INVITE "), true)
			equal(t, "the response in the trace", slices.Contains(trace.All(), "true [SIP/2.0 603]"), true)
		}
	})
}
