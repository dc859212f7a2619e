package webhook

import (
	"context"
	"net/http"
	"regexp"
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
	if number := leadingSeconds.FindStringSubmatch(value); number != nil {
		seconds, _ := strconv.ParseFloat(number[1], 64) // A number that is too large becomes infinity.
		return time.Duration(min(seconds, maxPause.Seconds()) * float64(time.Second))
	}
	until, ok := parseDate(value)
	if !ok {
		return 0
	}
	receiversClock, err := http.ParseTime(res.Header.Get("Date"))
	if err != nil {
		receiversClock = time.Now()
	}
	return min(max(until.Sub(receiversClock), 0), maxPause)
}

// leadingSeconds also matches a fraction, and a header that a proxy has doubled.
var leadingSeconds = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*(?:,|$)`)

// parseDate reads an HTTP date, or a date in one of the forms that receivers write instead.
func parseDate(value string) (_ time.Time, ok bool) {
	if date, err := http.ParseTime(value); err == nil {
		return date, true
	}
	const day = "Mon, 2 Jan 2006 15:04:05 " // Other names of zones are ambiguous, and Go would take them for UTC.
	for _, layout := range []string{day + "-0700", day + "GMT", day + "UTC", time.RFC3339} {
		if date, err := time.Parse(layout, value); err == nil {
			return date, true
		}
	}
	return time.Time{}, false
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
