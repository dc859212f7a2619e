package webhook

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/database"
)

// maxPause is the longest Retry-After that is obeyed, so that one wrong header cannot keep emergencies from a dispatch
// system for hours. A receiver that needs more time can ask again.
const maxPause = 5 * time.Minute

// requestedPause returns for how long a response asks us to send nothing, or 0 if it does not ask.
// Retry-After has either seconds or a date (RFC 9110, 10.2.3).
func requestedPause(res *http.Response) time.Duration {
	if res.StatusCode != http.StatusTooManyRequests && res.StatusCode != http.StatusServiceUnavailable {
		return 0
	}
	value := res.Header.Get("Retry-After")
	seconds, err := strconv.ParseUint(value, 10, 32)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return min(time.Duration(seconds)*time.Second, maxPause)
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	receiversClock, err := http.ParseTime(res.Header.Get("Date"))
	if err != nil {
		receiversClock = time.Now()
	}
	return min(max(until.Sub(receiversClock), 0), maxPause)
}

// pauseLease returns the name of the lease that keeps all nodes from a hook's receiver.
// The name depends only on the URL, so a hook that gets a new URL is not paused.
func pauseLease(hook config.Webhook) string {
	return "webhook " + QueueName(config.Webhook{URL: hook.URL})
}

// Pause keeps all nodes from claiming any delivery of a hook for some time. It never shortens an earlier pause.
func (o *Outbox) Pause(ctx context.Context, hook config.Webhook, pause time.Duration) error {
	return database.Do(ctx, o.db, func(ctx context.Context) error {
		_, err := o.db.Writer.ExecContext(ctx, `INSERT INTO leases (name, expires) VALUES ($1, `+o.db.Now+` + $2)
			ON CONFLICT (name) DO UPDATE SET expires = excluded.expires WHERE leases.expires < excluded.expires`, pauseLease(hook), pause.Milliseconds())
		return err
	})
}
