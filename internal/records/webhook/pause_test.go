package webhook_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

// newBusyReceiver returns a hook whose receiver refuses its first request, and the times of all its requests.
// The receiver's clock shows 12:00:00 on 1 March 2021.
func newBusyReceiver(t *testing.T, status int, retryAfter string) (config.Webhook, *serial.Log[time.Time]) {
	requests := new(serial.Log[time.Time])
	url := memnet.ServeHTTP(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		isFirst := len(requests.All()) == 0
		requests.Add(time.Now())
		if isFirst {
			w.Header().Set("Date", "Mon, 01 Mar 2021 12:00:00 GMT")
			w.Header().Set("Retry-After", retryAfter)
			w.WriteHeader(status)
		}
	}))
	return config.Webhook{Name: "dispatch", URL: config.SecretURL(url), Secret: secret}, requests
}

func awaitFailure(t *testing.T, n *recordstest.Node) {
	testenv.AwaitText(t, "the hook's last error", "it answered", func() string {
		statuses, _ := n.Outbox.Statuses(t.Context()) // the database may not be ready yet
		return statuses[0].LastError
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	for _, c := range []struct {
		status     int
		retryAfter string
		want       time.Duration
	}{
		{429, "60", time.Minute},
		{429, "Mon, 1 Mar 2021 12:00:20 GMT", 20 * time.Second},
		{429, "Mon, 01 Mar 2021 13:00:20 CET", time.Second},
		{429, "20.0", 20 * time.Second},
		{429, "20, 20", 20 * time.Second},
		{429, "Mon, 01 Mar 2021 12:00:20 UTC", 20 * time.Second},
		{429, "Mon, 01 Mar 2021 13:00:20 +0100", 20 * time.Second},
		{429, "2021-03-01T12:00:20Z", 20 * time.Second},
		{503, "7", 7 * time.Second},
		{429, "Mon, 01 Mar 2021 12:01:30 GMT", 90 * time.Second},
		{503, "Monday, 01-Mar-21 12:00:20 GMT", 20 * time.Second},
		{429, "86400", 5 * time.Minute},
		{429, "99999999999999999999999", 5 * time.Minute},
		{503, "Fri, 31 Dec 9999 23:59:59 GMT", 5 * time.Minute},
		// These get the usual delay after a first failure.
		{429, "Mon, 01 Mar 2021 11:00:00 GMT", time.Second},
		{429, "0", time.Second},
		{429, "-60", time.Second},
		{429, "soon", time.Second},
		{429, "", time.Second},
		{500, "60", time.Second},
	} {
		t.Run(fmt.Sprint(c.status, " ", c.retryAfter), func(t *testing.T) {
			recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
				hook, requests := newBusyReceiver(t, c.status, c.retryAfter)
				setHook(site, hook)
				n, _ := start(t, site)
				publish(n, "a", 0)
				time.Sleep(c.want + time.Second)
				times := requests.All()
				if len(times) != 2 {
					t.Fatalf("got requests at %v, want two", times)
				}
				recordstest.Same(t, "the pause", times[1].Sub(times[0]).Truncate(time.Second), c.want)
			})
		})
	}
}

func TestAPauseCoversOtherCallsAndOutlastsARestart(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		const pause = 3 * time.Second
		hook, requests := newBusyReceiver(t, http.StatusTooManyRequests, fmt.Sprint(pause.Seconds()))
		setHook(site, hook)
		n, stop := start(t, site)
		publish(n, "a", 0)
		awaitFailure(t, n)
		stop()

		n, _ = start(t, site)
		publish(n, "b", 0)
		times := testenv.AwaitMatch(t, "three requests", requests.All, func(times []time.Time) bool { return len(times) == 3 })
		if got := times[1].Sub(times[0]); got < pause-time.Millisecond { // the database counts whole milliseconds
			t.Errorf("the second request came after %v, want at least %v", got, pause)
		}
	})
}

func TestANewURLEndsAPause(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		hook, _ := newBusyReceiver(t, http.StatusServiceUnavailable, "300")
		replaceHook := setHook(site, hook)
		n, _ := start(t, site)
		publish(n, "a", 0)
		awaitFailure(t, n)

		moved := newReceiver(t)
		hook.URL = moved.url
		replaceHook(hook)
		recordstest.Await(t, "accepted at the new address", moved.accepted.All, []string{"a"})
	})
}
