package call

import (
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip"
)

const (
	// refusalBurst is how many refused calls are recorded at once. After those, refusalRate calls
	// are recorded each second. Refused calls with an MSD have a second budget of the same size.
	refusalBurst = 200
	refusalRate  = 2
	// repeatWindow is for how long a trunk may repeat an INVITE.
	repeatWindow = 32 * time.Second
)

// refusalLimiter keeps a flood of refused calls from filling the records.
type refusalLimiter struct {
	plain      *rate.Limiter
	withMSD    *rate.Limiter
	unrecorded atomic.Uint64

	mu     sync.Mutex
	recent *lru.Cache[refusalKey, time.Time]
}

// refusalKey is the same for an INVITE that comes again and brings nothing new.
type refusalKey struct {
	callID string
	caller string
	msd    string
	status sip.Status
}

func newRefusalLimiter() *refusalLimiter {
	recent, _ := lru.New[refusalKey, time.Time](4 * refusalBurst) // It fails only for a size of 0.
	return &refusalLimiter{
		plain:   rate.NewLimiter(refusalRate, refusalBurst),
		withMSD: rate.NewLimiter(refusalRate, refusalBurst),
		recent:  recent,
	}
}

// allow reports whether a refused call is to be recorded.
func (r *refusalLimiter) allow(key refusalKey, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at, ok := r.recent.Get(key); ok && now.Sub(at) < repeatWindow {
		return false
	}
	withinBudget := r.plain.AllowN(now, 1) || key.msd != "" && r.withMSD.AllowN(now, 1)
	if !withinBudget {
		r.unrecorded.Add(1)
		return false
	}
	r.recent.Add(key, now)
	return true
}

// Refused records a call that has been refused, with all that its INVITE says, and flags the call.
// It is also the function for sip.Config.Refused.
func (b *Switchboard) Refused(in *sip.Incoming, status sip.Status, why error) {
	origin, route := b.originOf(in)
	origin.Node = b.Node
	events := []event.Event{{Type: event.Refused, Origin: origin, Kind: route.Kind, Status: telephony.Status(status), Error: why.Error()}}
	key := refusalKey{callID: in.CallID, caller: origin.Caller, status: status}
	known := exchange.VehicleData{Dialled: route.Dialled, EuroNCAP: b.Settings().Assume.EuroNCAP()}
	for _, e := range known.EventsOf(in.Data) {
		if e.MSD != nil {
			key.msd = string(e.MSD.Octets)
		}
		events = append(events, e)
	}
	if !b.refusals.allow(key, time.Now()) {
		return
	}
	ended := event.Event{Type: event.Ended, Reason: event.RefusedByUs, Unattended: true}
	if status == sip.NotAcceptable {
		ended.Reason = event.NoAudio
	}
	id := event.NewID[event.CallID]()
	for _, e := range append(events, ended) {
		b.Publish(e.Stamp(id), nil)
	}
}
