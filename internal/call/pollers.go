package call

import (
	"context"
	"log/slog"
	"runtime"
	"sync"

	"example.com/psap-sip/media"
)

// coresPerPoller keeps the pollers few, so that each wakes for many packets. One poller can relay a thousand calls.
const coresPerPoller = 4

// pollers wait for the packets of all calls in which two people talk.
type pollers struct {
	all     []*media.Poller
	turn    int
	cancel  context.CancelFunc // It is nil before start.
	running sync.WaitGroup
}

func (p *pollers) start(log *slog.Logger) {
	ctx, cancel := context.WithCancel(context.Background())
	p.cancel = cancel
	for range max(runtime.GOMAXPROCS(0)/coresPerPoller, 1) {
		poller, err := media.NewPoller()
		if err != nil {
			log.Warn("speech is relayed only every 20 ms", "error", err)
			return
		}
		p.all = append(p.all, poller)
		p.running.Go(func() { poller.Run(ctx) })
	}
}

// next returns the poller for a new call, or nil if there is none.
func (p *pollers) next() *media.Poller {
	if len(p.all) == 0 {
		return nil
	}
	p.turn++
	return p.all[p.turn%len(p.all)]
}

func (p *pollers) stop() {
	if p.cancel != nil {
		p.cancel()
	}
	p.running.Wait()
}
