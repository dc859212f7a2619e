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
	"example.com/psap-sip/internal/store"
)

const (
	timeout    = 10 * time.Second
	lease      = timeout + 5*time.Second
	maxBackOff = 5 * time.Minute
	parallel   = 8 // requests to one hook, each for another call
)

// Sender delivers what the store owes.
type Sender struct {
	Store *store.Store
	Hooks func() []config.Webhook
	Log   *slog.Logger
	// Attempted is told each result.
	Attempted func(ok bool)
}

// Run sends until ctx ends, and then waits for the requests that are under way.
func (s *Sender) Run(ctx context.Context) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = parallel
	defer transport.CloseIdleConnections()
	// A redirect would take personal data to an address that nobody configured.
	client := &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	var sending sync.WaitGroup
	defer sending.Wait()
	busy, done := map[config.SecretURL]int{}, make(chan config.SecretURL)
	ticker := time.NewTicker(time.Second / 4)
	defer ticker.Stop()
	for {
		changed := s.Store.Changed()
		for _, hook := range s.Hooks() {
			claimed, _ := s.Store.Claim(ctx, hook, parallel-busy[hook.URL], lease) // the store reports its own trouble
			for _, d := range claimed {
				busy[hook.URL]++
				sending.Go(func() {
					s.deliver(context.WithoutCancel(ctx), client, hook, d)
					select {
					case done <- hook.URL:
					case <-ctx.Done():
					}
				})
			}
		}
		select {
		case hook := <-done:
			busy[hook]--
		case <-changed:
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (s *Sender) deliver(ctx context.Context, client *http.Client, hook config.Webhook, d store.Delivery) {
	ctx, cancel := context.WithTimeout(ctx, lease)
	defer cancel()
	err := post(ctx, client, hook, d)
	if s.Attempted(err == nil); err == nil {
		err = s.Store.Delivered(ctx, d)
	} else {
		delay := min(time.Second<<min(d.Attempts-1, 10), maxBackOff)
		s.Log.Warn("a webhook failed", "hook", hook.Label(), "call", d.Call, "attempt", d.Attempts, "retry_in", delay, "error", err)
		err = s.Store.Postpone(ctx, d, delay)
	}
	if err != nil {
		s.Log.Warn("cannot record a webhook's result, so it will be sent again", "call", d.Call, "error", err)
	}
}

func post(ctx context.Context, client *http.Client, hook config.Webhook, d store.Delivery) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, string(hook.URL), strings.NewReader(d.JSON))
	if err != nil {
		return err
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
	if _, _ = io.CopyN(io.Discard, res.Body, 1<<16); res.StatusCode/100 != 2 {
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
