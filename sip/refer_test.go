package sip

import (
	"fmt"
	"testing"
	"time"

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

func TestTheByeFollowsTheLastNotify(t *testing.T) {
	transferred := func(t *testing.T) (pbx *siptest.Peer, last *siptest.Message) {
		r := newRig(t, Config{})
		pbx = siptest.UDP(t, loopback)
		s := r.dial(pbx.URI("operator"), func(i *Invitation) {
			i.Referable = true
			i.Credentials = Credentials{"psap", "secret"}
		})
		operator, _ := pbx.Accept(offer)
		next[Answered](r)
		operator.Request("REFER", "", "Refer-To: <sip:fire@x>")
		pbx.Reply(pbx.Expect("NOTIFY").Has(t, "100 Trying"), 200, "")
		s.Transferred(OK)
		s.HangUp()
		last = pbx.Expect("NOTIFY").Has(t, "terminated")
		pbx.NeverWithin(400*time.Millisecond, "BYE")
		return pbx, last
	}
	expectByeAfter := func(t *testing.T, pbx *siptest.Peer, want time.Duration) {
		began := time.Now()
		pbx.Reply(pbx.Expect("BYE"), 200, "")
		equal(t, "the wait for the BYE", time.Since(began), want)
	}
	runSimulated(t, "which is slow", func(t *testing.T) {
		pbx, last := transferred(t)
		pbx.Reply(last, 200, "")
		expectByeAfter(t, pbx, 0)
	})
	runSimulated(t, "which is challenged", func(t *testing.T) {
		pbx, last := transferred(t)
		pbx.Reply(last, 401, "", "WWW-Authenticate: "+challenge)
		last = pbx.Expect("NOTIFY").Has(t, "Authorization: Digest")
		pbx.Never("BYE")
		pbx.Reply(last, 200, "")
		expectByeAfter(t, pbx, 0)
	})
	runSimulated(t, "which gets no response", func(t *testing.T) {
		pbx, _ := transferred(t)
		expectByeAfter(t, pbx, lastNotifyTimeout-400*time.Millisecond)
	})
}
