package systemd

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// checksPerTimeout is how often a healthy node is checked within WatchdogSec.
const checksPerTimeout = 10

// Notify reports a state to systemd. It does nothing unless systemd has started us.
func Notify(log *slog.Logger, state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		log.Warn("cannot tell systemd", "state", state, "error", err)
	}
}

// FeedWatchdog calls check periodically until ctx ends, and tells systemd of each success. Systemd restarts the service
// when WatchdogSec has passed without a success. FeedWatchdog returns at once if the unit has no watchdog.
func FeedWatchdog(ctx context.Context, log *slog.Logger, check func(context.Context) error) {
	timeout, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot read the settings of systemd's watchdog", "error", err)
	}
	if timeout > 0 {
		feed(ctx, log, timeout, check, func() { Notify(log, daemon.SdNotifyWatchdog) })
	}
}

func feed(ctx context.Context, log *slog.Logger, timeout time.Duration, check func(context.Context) error, notify func()) {
	ticker := time.NewTicker(timeout / checksPerTimeout)
	defer ticker.Stop()
	for {
		// A check may take several intervals, because a busy node is slow but works.
		limited, cancel := context.WithTimeout(ctx, timeout/3)
		err := check(limited)
		cancel()
		if err == nil {
			notify()
		} else if ctx.Err() == nil {
			log.Error("the node has failed its own check; systemd restarts it if that goes on", "error", err)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
