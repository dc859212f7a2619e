// Package webhook posts events to dispatch systems, signed as Standard Webhooks describes.
//
// An event is queued in the Outbox by the transaction that stores it. The Sender of any node may then send it. Each
// hook gets each event at least once, and the events of one call in order. Only an event that
// is damaged, or whose call has been erased or has expired, is dropped unsent.
package webhook

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.com/psap-sip/internal/config"
)

const (
	requestTimeout = 10 * time.Second
	// claimTime is how long a node has a delivery to itself: for the request, and to store its result.
	claimTime = requestTimeout + 5*time.Second
	// maxParallel is how many requests go to one hook at a time. Each is for a different call.
	maxParallel = 8
	// maxResponse is how many octets of a response are read, so that its connection can be used again.
	maxResponse = 64 << 10

	// The delay after a failure begins at a second, and doubles with each attempt up to maxBackOff.
	maxBackOff = 5 * time.Minute
	// maxDoublings keeps that delay from overflowing.
	maxDoublings = 10

	// pollInterval is how often the outbox is read for deliveries that have become due.
	pollInterval = time.Second / 4
	// prepareInterval is how often a hook's queue is prepared again, even if its settings have not changed.
	prepareInterval = time.Minute
)

// Sender posts the deliveries of an outbox to their hooks.
type Sender struct {
	Outbox *Outbox
	// Changed returns a channel that is closed when the outbox may have new deliveries.
	Changed func() <-chan struct{}
	Log     *slog.Logger
	// OnAttempt is called after each request, with whether it succeeded.
	OnAttempt func(ok bool)
	// Dial, if set, replaces this machine's network.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// Run sends until ctx ends, and then waits for the requests that are under way.
func (s *Sender) Run(ctx context.Context) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = maxParallel
	if s.Dial != nil {
		transport.DialContext = s.Dial
	}
	defer transport.CloseIdleConnections()
	// A redirect would take personal data to an address that nobody configured.
	client := &http.Client{
		Transport:     transport,
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	busy := map[string]int{} // how many requests are under way, by the name of the queue
	done := make(chan string)
	prepared := map[string]preparation{}
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		changed := s.Changed()
		for _, hook := range s.Outbox.hooks() {
			id := QueueName(hook)
			prepared[id] = s.prepare(ctx, hook, prepared[id])
			claimed, _ := s.Outbox.Claim(ctx, hook, maxParallel-busy[id], claimTime) // the journal's writer logs a database that fails
			for _, d := range claimed {
				busy[id]++
				sending.Go(func() {
					s.deliver(context.WithoutCancel(ctx), client, hook, d)
					select {
					case done <- id:
					case <-ctx.Done():
					}
				})
			}
		}
		select {
		case id := <-done:
			busy[id]--
		case <-changed:
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// preparation is when a hook's queue was last prepared, and for which URL and secret.
type preparation struct {
	at     time.Time
	url    config.SecretURL
	secret config.Secret
}

// prepare takes over the deliveries that a node with older settings has queued under the hook's URL. If the URL or the
// secret has changed, it also retries the postponed deliveries now. It returns the latest preparation that succeeded.
func (s *Sender) prepare(ctx context.Context, hook config.Webhook, last preparation) preparation {
	changed := last.url != hook.URL || last.secret != hook.Secret
	isDue := changed || time.Since(last.at) >= prepareInterval
	if !isDue || !s.Outbox.db.Health.Up() {
		return last
	}
	err := s.Outbox.AdoptUnnamedQueue(ctx, hook)
	if err == nil && changed {
		err = s.Outbox.RetryNow(ctx, hook, claimTime)
	}
	if err != nil {
		return last
	}
	return preparation{time.Now(), hook.URL, hook.Secret}
}

func (s *Sender) deliver(ctx context.Context, client *http.Client, hook config.Webhook, d Delivery) {
	ctx, cancel := context.WithTimeout(ctx, claimTime)
	defer cancel()
	pause, err := post(ctx, client, hook, d)
	s.OnAttempt(err == nil)
	if err == nil {
		err = s.Outbox.Delete(ctx, d)
	} else {
		delay := min(time.Second<<min(d.Attempts-1, maxDoublings), maxBackOff)
		s.Log.Warn("a webhook failed", "hook", hook.Label(), "call", d.Call, "attempt", d.Attempts, "retry_in", max(delay, pause), "error", err)
		var pauseErr error
		if pause > 0 {
			pauseErr = s.Outbox.Pause(ctx, hook, pause)
		}
		err = errors.Join(pauseErr, s.Outbox.Postpone(ctx, d, delay, err))
	}
	if err != nil {
		s.Log.Warn("cannot record a webhook's result, so it will be sent again", "call", d.Call, "error", err)
	}
}

// post sends a delivery once. If the receiver refuses it and asks for a pause, post returns that pause with the error.
func post(ctx context.Context, client *http.Client, hook config.Webhook, d Delivery) (pause time.Duration, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, string(hook.URL), strings.NewReader(d.JSON))
	if err != nil {
		return 0, errors.New("its URL cannot be used")
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "psap-sip")
	req.Header.Set("Webhook-Id", string(d.ID))
	req.Header.Set("Webhook-Timestamp", now)
	req.Header.Set("Webhook-Signature", sign(hook.Secret, string(d.ID)+"."+now+"."+d.JSON))
	res, err := client.Do(req)
	if e, ok := errors.AsType[*url.Error](err); ok {
		return 0, e.Err // the outer error would show the URL, which may contain a secret
	}
	defer res.Body.Close()
	_, _ = io.CopyN(io.Discard, res.Body, maxResponse)
	if res.StatusCode/100 != 2 {
		return requestedPause(res), fmt.Errorf("it answered %d", res.StatusCode)
	}
	return 0, nil
}

// sign returns the Webhook-Signature of some content. The key is the secret itself, unless the secret is "whsec_"
// followed by a key in base64.
func sign(secret config.Secret, content string) string {
	key := []byte(secret)
	if encoded, ok := strings.CutPrefix(string(secret), "whsec_"); ok {
		if decoded, err := base64.StdEncoding.DecodeString(encoded); err == nil {
			key = decoded
		}
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(content))
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
