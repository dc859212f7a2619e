package sip

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func gzipped(t *testing.T, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	testenv.Check(t, err)
	testenv.Check(t, w.Close())
	return packed.String()
}

func TestABodyIsFoundHoweverItIsDeclared(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for name, send := range map[string]func(*siptest.Dialog){
			"gzip": func(d *siptest.Dialog) {
				d.Request("INVITE", gzipped(t, withMSD), siptest.Mixed, "Content-Encoding: gzip")
			},
			"no boundary": func(d *siptest.Dialog) { d.Request("INVITE", withMSD, "Content-Type: multipart/mixed") },
			"no length": func(d *siptest.Dialog) {
				d.Send(d.Server, contentLength.ReplaceAllString(d.Compose("INVITE", withMSD, siptest.Mixed), ""))
			},
		} {
			r := newRig(t, Config{})
			d := r.tcp()
			send(d)
			d.Answered().Has(t, "RTP/AVP 8 101")
			equal(t, name, string(r.call().Data.MSD.Octets), "\x03\x01")
		}
	})
}

func TestABodyThatCannotBeUnpackedIsRefusedAndReported(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for want, c := range map[string]struct{ encoding, body string }{
			`its body has the Content-Encoding "br", which we cannot read`:        {"br", withMSD},
			"its body is not the gzip that it claims to be: gzip: invalid header": {"gzip", withMSD},
			"its body unpacks to more than 65535 octets":                          {"gzip", gzipped(t, strings.Repeat("v", 1<<20))},
		} {
			r, refusals := newRefusalRig(t)
			r.tcp().Request("INVITE", c.body, siptest.Mixed, "Content-Encoding: "+c.encoding).Expect("415 INVITE").Has(t, "Accept-Encoding: gzip")
			testenv.AwaitAtLeast(t, "the reported refusals", 1, func() int { return len(refusals.All()) })
			equal(t, "the status", refusals.All()[0].status, 415)
			equal(t, "the error", refusals.All()[0].err.Error(), want)
		}
	})
}
