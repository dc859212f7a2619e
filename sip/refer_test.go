package sip

import (
	"fmt"
	"testing"

	"example.com/psap-sip/internal/test/siptest"
)

func TestTheOwnerLearnsOfATransferThatWasRefused(t *testing.T) {
	for name, c := range map[string]struct {
		headers []string
		want    Status
	}{
		"no Refer-To":          {nil, badRequest},
		"no SIP address":       {[]string{"Refer-To: <mailto:operator@pbx.invalid>"}, badRequest},
		"an unknown transport": {[]string{"Refer-To: <sip:two@pbx.invalid;transport=sctp>"}, badRequest},
		"an unknown extension": {[]string{"Refer-To: <sip:two@pbx.invalid>", "Require: multiple-refer"}, badExtension},
	} {
		runSimulated(t, name, func(t *testing.T) {
			r := newRig(t, Config{})
			pbx := siptest.UDP(t, loopback)
			r.dial(pbx.URI("operator"), func(i *Invitation) { i.Referable = true })
			d, _ := pbx.Accept(offer)
			next[Answered](r)
			d.Request("REFER", "", c.headers...).Expect(fmt.Sprint(c.want, " REFER"))
			equal(t, "the status", next[ReferRefused](r).Status, c.want)
		})
	}
}
