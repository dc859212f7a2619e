package webhook

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/serial"
	"example.com/psap-sip/internal/store"
	"example.com/psap-sip/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret = "0123456789abcdef"

// The expected values come from openssl dgst -sha256 -hmac.
func TestSignature(t *testing.T) {
	for _, key := range []config.Secret{secret, "whsec_MDEyMzQ1Njc4OWFiY2RlZg=="} {
		if got := sign(key, "a.1.{}"); got != "v1,dzsg+GberOLjD9kzhED/npZEpY0IOnvQOYpGokCGjGA=" {
			t.Errorf("%s: got %s", string(key), got)
		}
	}
}

// receiver is a dispatch system that refuses the events of one call while it is told to.
type receiver struct {
	*httptest.Server
	refusing atomic.Bool
	refused  atomic.Int32
	taken    serial.Log[string]
}

func newReceiver(t *testing.T) *receiver {
	r := new(receiver)
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		var e event.Event
		signed := req.Header.Get("Webhook-Id") + "." + req.Header.Get("Webhook-Timestamp") + "." + string(body)
		if json.Unmarshal(body, &e) != nil || req.Header.Get("Webhook-Signature") != sign(secret, signed) || req.URL.Path != "/" {
			t.Errorf("a bad request to %s: %s", req.URL, body)
		}
		if e.Call == "a" && r.refusing.Load() {
			r.refused.Add(1)
			http.Redirect(w, req, "/elsewhere", http.StatusTemporaryRedirect)
			return
		}
		r.taken.Add(fmt.Sprint(e.Call, e.Target))
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) start(t *testing.T, url string) (s *store.Store, stop func()) {
	hooks := func() []config.Webhook {
		return []config.Webhook{{URL: config.SecretURL(r.URL), Secret: secret, Types: []event.Type{event.OperatorRinging}}}
	}
	log := slog.New(slog.DiscardHandler)
	s, err := store.Open(store.Options{
		Store: config.Store{URL: config.Locator(url), Spool: t.TempDir(), SpoolLimit: 1 << 20}, Node: event.NewID[event.NodeID](), Webhooks: hooks, Log: log,
	})
	testenv.Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { (&Sender{s, hooks, log, func(bool) {}}).Run(ctx) })
	stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		s.Close()
	})
	t.Cleanup(stop)
	return s, stop
}

func publish(s *store.Store, call event.CallID, count int) (want []string) {
	s.Publish(event.Event{Type: event.Held}.Stamp(call), nil)
	for i := range count {
		s.Publish(event.Event{Type: event.OperatorRinging, Target: fmt.Sprint(i)}.Stamp(call), nil)
		want = append(want, fmt.Sprint(call, i))
	}
	return want
}

func TestOrderAndRetriesAcrossARestart(t *testing.T) {
	t.Parallel()
	for name, url := range map[string]func(*testing.T) string{
		"SQLite":     func(t *testing.T) string { return filepath.Join(t.TempDir(), "psap.db") },
		"PostgreSQL": func(t *testing.T) string { return testenv.NewPostgres(t).URL },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, url := newReceiver(t), url(t)
			r.refusing.Store(true)
			s, stop := r.start(t, url)
			a, b := publish(s, "a", 3), publish(s, "b", 3)
			testenv.Eventually(t, "a retry, and the other call", func() bool { return r.refused.Load() >= 2 && len(r.taken.All()) == 3 })
			stop()
			r.refusing.Store(false)
			r.start(t, url)
			testenv.Eventually(t, "the rest", func() bool { return len(r.taken.All()) >= 6 })
			if got := r.taken.All(); !slices.Equal(got, append(b, a...)) {
				t.Errorf("got %v", got)
			}
		})
	}
}

func TestOneNodeDeliversEach(t *testing.T) {
	t.Parallel()
	r, url := newReceiver(t), testenv.NewPostgres(t).URL
	s, stopFirst := r.start(t, url)
	_, stopSecond := r.start(t, url)
	want := publish(s, "b", 60)
	testenv.Eventually(t, "all", func() bool { return len(r.taken.All()) >= len(want) })
	stopFirst()
	if stopSecond(); !slices.Equal(r.taken.All(), want) {
		t.Errorf("got %v", r.taken.All())
	}
}
