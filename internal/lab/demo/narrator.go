package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/serial"
)

// narrator prints what all parties report, with the time since it began.
type narrator struct {
	out       io.Writer
	began     time.Time
	ctx       context.Context
	cancel    context.CancelFunc
	following sync.WaitGroup
	printing  sync.Mutex
}

func newNarrator(ctx context.Context, out io.Writer) *narrator {
	n := &narrator{out: out, began: time.Now()}
	n.ctx, n.cancel = context.WithCancel(ctx)
	return n
}

func (n *narrator) print(at time.Time, who, text string) {
	// Reports arrive on different goroutines. A short wait puts them in order of time.
	time.Sleep(time.Until(at.Add(50 * time.Millisecond)))
	n.printing.Lock()
	defer n.printing.Unlock()
	fmt.Fprintf(n.out, "%6.2f s  %-9s %s\n", max(at.Sub(n.began).Seconds(), 0), who, text)
}

func (n *narrator) follow(who string, p *sim.Party) {
	n.following.Go(func() {
		_, _ = p.Reports.Await(n.ctx, func(r sim.Report) bool {
			hearsNoTone := r.Step == sim.Hears && r.Sound <= sim.Silence
			if r.Step != sim.Ended && !hearsNoTone {
				n.print(r.At, who, r.Text)
			}
			return false
		})
	})
}

func (n *narrator) followEvents(events *serial.Log[event.Event]) {
	n.following.Go(func() {
		_, _ = events.Await(n.ctx, func(e event.Event) bool {
			if e.Type == event.StatusChanged {
				return false
			}
			n.print(e.Time, "node", describe(&e))
			return false
		})
	})
}

func (n *narrator) stop() {
	n.cancel()
	n.following.Wait()
}

// describe returns an event's type, with the details that the event has.
func describe(e *event.Event) string {
	details := []string{string(e.Via), e.Target, string(e.Reason), e.Modulation}
	details = slices.DeleteFunc(details, func(detail string) bool { return detail == "" })
	if len(details) == 0 {
		return string(e.Type)
	}
	return fmt.Sprintf("%s (%s)", e.Type, strings.Join(details, ", "))
}
