package webhook_test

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
	"time"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret = "0123456789abcdef"

// The expected values come from openssl dgst -sha256 -hmac.
func TestSignature(t *testing.T) {
	for _, key := range []config.Secret{secret, "whsec_MDEyMzQ1Njc4OWFiY2RlZg=="} {
		if got := webhook.Sign(key, "a.1.{}"); got != "v1,dzsg+GberOLjD9kzhED/npZEpY0IOnvQOYpGokCGjGA=" {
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
		if json.Unmarshal(body, &e) != nil || req.Header.Get("Webhook-Signature") != webhook.Sign(secret, signed) || req.URL.Path != "/" {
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

func (r *receiver) start(t *testing.T, url string) (s *records.Records, stop func()) {
	return start(t, url, func() []config.Webhook {
		return []config.Webhook{{URL: config.SecretURL(r.URL), Secret: secret, Types: []event.Type{event.OperatorRinging}}}
	})
}

func start(t *testing.T, url string, hooks func() []config.Webhook) (s *records.Records, stop func()) {
	log := slog.New(slog.DiscardHandler)
	s, err := records.Open(records.Options{
		Store: config.Store{URL: config.DatabaseURL(url), Spool: t.TempDir(), SpoolLimit: 1 << 20}, Node: event.NewID[event.NodeID](), Webhooks: hooks, Log: log,
	})
	testenv.Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		(&webhook.Sender{Outbox: s.Outbox, Changed: s.Journal.Changed, Log: log, OnAttempt: func(bool) {}}).Run(ctx)
	})
	stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		testenv.Check(t, s.Close())
	})
	t.Cleanup(stop)
	return s, stop
}

func publish(s *records.Records, call event.CallID, count int) (want []string) {
	s.Journal.Publish(event.Event{Type: event.Held}.Stamp(call), nil)
	for i := range count {
		s.Journal.Publish(event.Event{Type: event.OperatorRinging, Target: fmt.Sprint(i)}.Stamp(call), nil)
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
	stopSecond()
	if !slices.Equal(r.taken.All(), want) {
		t.Errorf("got %v", r.taken.All())
	}
}

func TestANamedHookKeepsItsQueueAndCanBeReplayed(t *testing.T) { renameMoveAndReplay(t, 20) }

func TestAReplayOfSeveralPages(t *testing.T) { renameMoveAndReplay(t, 1100) }

func renameMoveAndReplay(t *testing.T, events int) {
	t.Parallel()
	old, moved := newReceiver(t), newReceiver(t)
	old.refusing.Store(true)
	hook := config.Webhook{URL: config.SecretURL(old.URL), Secret: secret, Types: []event.Type{event.OperatorRinging}}
	var current atomic.Pointer[config.Webhook]
	current.Store(new(hook))
	s, _ := start(t, filepath.Join(t.TempDir(), "psap.db"), func() []config.Webhook { return []config.Webhook{*current.Load()} })
	status := func() string {
		all, err := s.Outbox.Statuses(t.Context())
		testenv.Check(t, err)
		return fmt.Sprintf("%d %s %d %s", len(all), all[0].Name, all[0].Backlog, all[0].LastError)
	}
	want := publish(s, "a", 2)
	testenv.Eventually(t, "a refusal", func() bool { return old.refused.Load() > 0 })
	hook.Name = "dispatch"
	current.Store(new(hook))
	testenv.Eventually(t, "the queue under its name", func() bool { return status() == "1 dispatch 2 it answered 307" })
	hook.URL = config.SecretURL(moved.URL)
	current.Store(new(hook))
	testenv.Eventually(t, "the queue at its new address", func() bool { return slices.Equal(moved.taken.All(), want) })

	time.Sleep(2 * time.Millisecond)
	since := time.Now().Truncate(time.Millisecond)
	later := publish(s, "b", events)
	testenv.Eventually(t, "the later ones", func() bool { return status() == "1 dispatch 0 it answered 307" && len(moved.taken.All()) == 2+events })
	queued, err := s.Outbox.Replay(t.Context(), hook, since)
	testenv.Check(t, err)
	testenv.Eventually(t, "the replay", func() bool { return slices.Equal(moved.taken.All()[2+events:], later) })
	if queued != events {
		t.Errorf("%d were queued", queued)
	}
}
