package e2e

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

// exampleInManual returns the first block of code in a page of the manual that contains a text.
func exampleInManual(t *testing.T, page, text string) string {
	t.Helper()
	for _, block := range captures("(?s)```\\w+\n(.*?)```", read(t, root, "docs", page)) {
		if strings.Contains(block, text) {
			return block
		}
	}
	t.Fatalf("%s has no example with %q", page, text)
	return ""
}

// signedRequest is what a webhook's receiver gets.
type signedRequest struct {
	header http.Header
	body   string
}

// firstWebhook returns the request with a call's MSD, from a node whose webhook has a secret.
func firstWebhook(t *testing.T, secret string) signedRequest {
	var requests serial.Log[signedRequest]
	memnet.Simulate(t, func(t *testing.T) {
		dispatch := memnet.ServeHTTP(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body) // a short body fails the comparison
			requests.Add(signedRequest{r.Header, string(body)})
		}))
		e := start(t, "webhooks: [{url: '%s', secret: '%s', types: [msd]}]", dispatch, secret)
		e.call(ngVehicle())
		e.await(event.MSDReceived)
		testenv.AwaitAtLeast(t, "the requests", 1, func() int { return len(requests.All()) })
	})
	if t.Failed() {
		t.FailNow()
	}
	return requests.All()[0]
}

func TestTheManualsShellLinesGiveAWebhooksSignature(t *testing.T) {
	testenv.Program(t, "openssl", "openssl")
	script := exampleInManual(t, "api.md", "openssl")
	for name, secret := range map[string]string{
		"from token --webhook": testenv.Run(t, program(t.TempDir(), "token", "--webhook")),
		"from token":           testenv.Run(t, program(t.TempDir(), "token")),
		"with zero octets":     "whsec_AAAAAAoKCgogICAgXFxcXAAAAAAAAAAAAAAAAAAAAAo=",
		"typed by a person":    `two words, 100% \n and a *`,
	} {
		t.Run(name, func(t *testing.T) {
			secret := strings.TrimSpace(secret)
			r := firstWebhook(t, secret)
			variables := []string{"secret=" + secret, "id=" + r.header.Get("Webhook-Id"), "timestamp=" + r.header.Get("Webhook-Timestamp"), "body=" + r.body}
			same(t, "the signature", testenv.Run(t, commandIn(t.TempDir(), variables, "sh", "-ec", script)), r.header.Get("Webhook-Signature")+"\n")
		})
	}
}
