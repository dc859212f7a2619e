package systemd

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheWatchdogStarvesOnlyIfTheChecksKeepFailing(t *testing.T) {
	const (
		timeout = 30 * time.Second
		never   = time.Hour
	)
	for name, c := range map[string]struct {
		checkTimes  []time.Duration // these repeat
		wantRestart bool
	}{
		"healthy":               {[]time.Duration{0}, false},
		"slow":                  {[]time.Duration{9 * time.Second}, false},
		"two lost checks in 3":  {[]time.Duration{0, never, never}, false},
		"hung after some while": {[]time.Duration{0, 0, never, never, never, never}, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
				defer cancel()
				checks := 0
				check := func(ctx context.Context) error {
					checks++
					select {
					case <-time.After(c.checkTimes[(checks-1)%len(c.checkTimes)]):
						return nil
					case <-ctx.Done():
						return ctx.Err()
					}
				}
				fed, longestGap := time.Now(), time.Duration(0)
				feed(ctx, slog.New(slog.DiscardHandler), timeout, check, func() {
					longestGap = max(longestGap, time.Since(fed))
					fed = time.Now()
				})
				longestGap = max(longestGap, time.Since(fed))
				if restarted := longestGap >= timeout; restarted != c.wantRestart {
					t.Errorf("the longest gap was %v, but a restart is wanted: %v", longestGap, c.wantRestart)
				}
			})
		})
	}
}
