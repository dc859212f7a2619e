// Package webhook posts events to dispatch systems, signed as Standard Webhooks describes.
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
	claimTime      = requestTimeout + 5*time.Second
	maxBackOff     = 5 * time.Minute
	maxParallel    = 8 // requests to one hook, each for another call
)

// Sender delivers what the store owes.
type Sender struct {
	Outbox *Outbox
	// Changed returns a channel that is closed when the outbox may have new deliveries.
	Changed func() <-chan struct{}
	Log     *slog.Logger
	// OnAttempt is told each result.
	OnAttempt func(ok bool)
}

// Run sends until ctx ends, and then waits for the requests that are under way.
func (s *Sender) Run(ctx context.Context) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = maxParallel
	defer transport.CloseIdleConnections()
	// A redirect would take personal data to an address that nobody configured.
	client := &http.Client{
		Transport:     transport,
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	busy, done := map[string]int{}, make(chan string)
	prepared := map[string]preparation{}
	ticker := time.NewTicker(time.Second / 4)
	defer ticker.Stop()
	for {
		changed := s.Changed()
		for _, hook := range s.Outbox.hooks() {
			id := QueueName(hook)
			prepared[id] = s.prepare(ctx, hook, prepared[id])
			claimed, _ := s.Outbox.Claim(ctx, hook, maxParallel-busy[id], claimTime) // the store reports its own trouble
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

// preparation is when a hook's queue was last looked after, and for which address and secret.
type preparation struct {
	at     time.Time
	url    config.SecretURL
	secret config.Secret
}

// prepare takes over what an older node has queued for the hook's URL. After a change of the settings it also ends the long waits.
func (s *Sender) prepare(ctx context.Context, hook config.Webhook, last preparation) preparation {
	changed := last.url != hook.URL || last.secret != hook.Secret
	if !s.Outbox.db.Health.Up() || !changed && time.Since(last.at) < time.Minute {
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
	err := post(ctx, client, hook, d)
	s.OnAttempt(err == nil)
	if err == nil {
		err = s.Outbox.Delete(ctx, d)
	} else {
		delay := min(time.Second<<min(d.Attempts-1, 10), maxBackOff)
		s.Log.Warn("a webhook failed", "hook", hook.Label(), "call", d.Call, "attempt", d.Attempts, "retry_in", delay, "error", err)
		err = s.Outbox.Postpone(ctx, d, delay, err)
	}
	if err != nil {
		s.Log.Warn("cannot record a webhook's result, so it will be sent again", "call", d.Call, "error", err)
	}
}

func post(ctx context.Context, client *http.Client, hook config.Webhook, d Delivery) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, string(hook.URL), strings.NewReader(d.JSON))
	if err != nil {
		return errors.New("its URL cannot be used")
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "psap-sip")
	req.Header.Set("Webhook-Id", string(d.ID))
	req.Header.Set("Webhook-Timestamp", now)
	req.Header.Set("Webhook-Signature", sign(hook.Secret, string(d.ID)+"."+now+"."+d.JSON))
	res, err := client.Do(req)
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err // without the URL and its secrets
	}
	defer res.Body.Close()
	_, _ = io.CopyN(io.Discard, res.Body, 1<<16)
	if res.StatusCode/100 != 2 {
		return fmt.Errorf("it answered %d", res.StatusCode)
	}
	return nil
}

// sign takes a secret as it is, unless it is whsec_ and the key in base64.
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
