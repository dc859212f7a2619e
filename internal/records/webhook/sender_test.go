package webhook_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret = "0123456789abcdef"

// The expected values come from openssl dgst -sha256 -hmac.
func TestSignature(t *testing.T) {
	for _, key := range []config.Secret{secret, "whsec_MDEyMzQ1Njc4OWFiY2RlZg=="} {
		recordstest.Same(t, "with the key "+string(key), webhook.Sign(key, "a.1.{}"), "v1,dzsg+GberOLjD9kzhED/npZEpY0IOnvQOYpGokCGjGA=")
	}
}

// receiver is a dispatch system. While refusing is set, it responds with a redirect to the events of the call "a".
type receiver struct {
	url      config.SecretURL
	refusing atomic.Bool
	refused  atomic.Int32
	accepted serial.Log[string] // each event's call and target
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{}
	url := memnet.ServeHTTP(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		var e event.Event
		if err := json.Unmarshal(body, &e); err != nil {
			t.Errorf("the body %q: %v", body, err)
		}
		signed := req.Header.Get("Webhook-Id") + "." + req.Header.Get("Webhook-Timestamp") + "." + string(body)
		recordstest.Same(t, "the signature", req.Header.Get("Webhook-Signature"), webhook.Sign(secret, signed))
		recordstest.Same(t, "the path", req.URL.Path, "/")
		if e.Call == "a" && r.refusing.Load() {
			r.refused.Add(1)
			http.Redirect(w, req, "/elsewhere", http.StatusTemporaryRedirect)
			return
		}
		r.accepted.Add(fmt.Sprint(e.Call, e.Target))
	}))
	r.url = config.SecretURL(url)
	return r
}

func (r *receiver) hook() config.Webhook {
	return config.Webhook{URL: r.url, Secret: secret, Types: []event.Type{event.OperatorRinging}}
}

// setHook makes a hook the only one of a site. The function that it returns replaces the hook, as a reload would.
func setHook(site *recordstest.Site, hook config.Webhook) (replace func(config.Webhook)) {
	var current atomic.Pointer[config.Webhook]
	current.Store(&hook)
	site.Webhooks = func() []config.Webhook { return []config.Webhook{*current.Load()} }
	return func(next config.Webhook) { current.Store(&next) }
}

// start starts a node and its sender.
func start(t *testing.T, site *recordstest.Site) (n *recordstest.Node, stop func()) {
	n = site.Open()
	sender := &webhook.Sender{Outbox: n.Outbox, Changed: n.Journal.Changed, Log: site.Log, OnAttempt: func(bool) {}}
	if network, isSimulated := memnet.Of(t); isSimulated {
		sender.Dial = network.DialContext
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { sender.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
		testenv.Check(t, n.Close())
	}
	t.Cleanup(stop)
	return n, stop
}

// publish publishes one event that the hook does not want, and count that it wants. It returns what a receiver should accept.
func publish(n *recordstest.Node, call event.CallID, count int) (want []string) {
	n.Publish(call, event.Event{Type: event.NoTarget})
	for i := range count {
		n.Publish(call, event.Event{Type: event.OperatorRinging, Target: fmt.Sprint(i)})
		want = append(want, fmt.Sprint(call, i))
	}
	return want
}

func TestOrderAndRetriesAcrossARestart(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		r := newReceiver(t)
		r.refusing.Store(true)
		setHook(site, r.hook())
		n, stop := start(t, site)
		a := publish(n, "a", 3)
		b := publish(n, "b", 3)
		testenv.AwaitAtLeast(t, "the refused attempts", 2, r.refused.Load)
		recordstest.Await(t, "accepted while one call is refused", r.accepted.All, b)
		stop()

		r.refusing.Store(false)
		n, _ = start(t, site)
		n.AwaitRows("deliveries", 0)
		recordstest.Same(t, "accepted in the end", r.accepted.All(), append(b, a...))
	})
}

func TestOneNodeDeliversEach(t *testing.T) {
	recordstest.OnPostgres(t, func(t *testing.T, site *recordstest.Site) {
		r := newReceiver(t)
		setHook(site, r.hook())
		n, stopFirst := start(t, site)
		_, stopSecond := start(t, site)
		want := publish(n, "b", 60)
		n.AwaitStored()
		n.AwaitRows("deliveries", 0)
		stopFirst()
		stopSecond()
		recordstest.Same(t, "accepted", r.accepted.All(), want)
	})
}

func TestANamedHookKeepsItsQueueAndCanBeReplayed(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) { renameMoveAndReplay(t, site, 20) })
}

func TestAReplayOfSeveralPages(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) { renameMoveAndReplay(t, site, 1100) })
}

func renameMoveAndReplay(t *testing.T, site *recordstest.Site, events int) {
	old, moved := newReceiver(t), newReceiver(t)
	old.refusing.Store(true)
	hook := old.hook()
	replaceHook := setHook(site, hook)
	n, _ := start(t, site)
	type queue struct {
		name      string
		backlog   int
		lastError string
	}
	queues := func() (all []queue) {
		statuses, err := n.Outbox.Statuses(t.Context())
		testenv.Check(t, err)
		for _, s := range statuses {
			all = append(all, queue{s.Name, s.Backlog, s.LastError})
		}
		return all
	}
	first := publish(n, "a", 2)
	testenv.AwaitAtLeast(t, "the refused attempts", 1, old.refused.Load)

	hook.Name = "dispatch"
	replaceHook(hook)
	recordstest.Await(t, "the queues after the hook got a name", queues, []queue{{"dispatch", 2, "it answered 307"}})
	hook.URL = moved.url
	replaceHook(hook)
	recordstest.Await(t, "accepted at the new address", moved.accepted.All, first)

	time.Sleep(time.Second)
	since := time.Now().Truncate(time.Millisecond) // as the time of an event is
	later := publish(n, "b", events)
	recordstest.Await(t, "accepted with the later events", moved.accepted.All, slices.Concat(first, later))
	recordstest.Await(t, "the queues after all is sent", queues, []queue{{"dispatch", 0, "it answered 307"}})
	queued, err := n.Outbox.Replay(t.Context(), hook, since)
	testenv.Check(t, err)
	recordstest.Same(t, "events queued again", queued, events)
	recordstest.Await(t, "accepted with the replay", moved.accepted.All, slices.Concat(first, later, later))
}
