// Package call joins SIP, RTP, the modem and the MSD into calls, and emits their events.
//
// To follow a call from its INVITE to its end, read call.go. A call has parts, each of which owns its state:
// exchange gets the MSD, handover gets the caller a person, conference has the added parties and hold,
// audio decides who hears what, and rtt relays text.
// This package tells the parts what happens, and carries out what they decide.
//
// A call takes its inputs from one queue (input.go). All that follows from an input is done before the
// next input (agenda.go). A call never blocks, except for a short wait for the map (place.go).
package call

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Options are what a switchboard works with.
type Options struct {
	Node     event.NodeID
	Settings func() *config.Config // It returns the settings that are in force.
	Tables   *tables.Set           // It is nil if there is no in-band modem.
	Ports    *media.Pool
	Recorder *recording.Folder // It is nil if calls are not recorded.
	// Announcement returns what waiting callers hear. It may return nothing.
	Announcement func() []media.Samples
	// Atlas returns the map, or nil if there is no map.
	Atlas func() Gazetteer
	// PlaceTimeout is how long a call waits for the map. Zero means 40 ms.
	PlaceTimeout time.Duration
	// Staffed reports whether anyone is available at the console of any node. It is called at each tick.
	Staffed func() bool
	// IsAvailable is like Staffed, for one person.
	IsAvailable func(user string) bool
	// Publish must not block. If stored is not nil, Publish calls it once the event is on disk.
	Publish func(e event.Event, stored func())
	Log     *slog.Logger
}

// Switchboard admits calls, and passes orders to them. It is safe for concurrent use.
type Switchboard struct {
	Options
	decoders decoders
	refusals *refusalLimiter
	queues   handover.Queues

	frames         atomic.Uint64
	lateFrames     atomic.Uint64
	rejectedAsFull atomic.Uint64

	mu         sync.Mutex
	agent      *sip.Agent // It is nil until Open.
	calls      map[event.CallID]*call
	extraPorts extraPorts
	pollers    pollers
	draining   bool
	callEnded  serial.Broadcast
}

// NewSwitchboard returns a switchboard that refuses calls until Open.
func NewSwitchboard(o Options) *Switchboard {
	return &Switchboard{
		Options:    o,
		refusals:   newRefusalLimiter(),
		decoders:   newDecoders(),
		calls:      map[event.CallID]*call{},
		extraPorts: newExtraPorts(),
	}
}

// Open gives the switchboard the agent through which it places calls.
func (b *Switchboard) Open(agent *sip.Agent) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.agent = agent
	if b.Ports.NeedsPoller() {
		b.pollers.start(b.Log)
	}
}

// Ready reports whether a new call would be admitted.
func (b *Switchboard) Ready() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.hasRoom()
}

func (b *Switchboard) hasRoom() bool {
	settings := b.Settings()
	return b.agent != nil && !b.draining && len(b.calls) < int(settings.Limits.Calls) && b.hasPorts()
}

// takesCalls reports whether a user is available at the console of any node. The user "" stands for anyone.
func (b *Switchboard) takesCalls(user string) bool {
	if user == "" {
		return b.Staffed()
	}
	return b.IsAvailable(user)
}

// admit returns a new call, or nil if there is no room for it.
func (b *Switchboard) admit(origin event.Origin, key config.RouteKey) *call {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.hasRoom() {
		return nil
	}
	c := newCall(b, origin, key)
	b.calls[c.id] = c
	return c
}

// serve runs a call to its end.
func (b *Switchboard) serve(c *call, first leg.Input) {
	c.loop.Run(first, c.handle)
	c.guard.logUnlogged()
	b.mu.Lock()
	delete(b.calls, c.id)
	b.extraPorts.release(c.id)
	b.mu.Unlock()
	b.callEnded.Raise()
}

// EarlierCall is what a call-back knows of the call that it returns.
type EarlierCall struct {
	ID event.CallID
	event.Origin
	Kind event.Kind
	Text bool // The caller had real-time text.
}

// CallBack rings the caller of an earlier call and an operator, and returns the new call.
func (b *Switchboard) CallBack(earlier EarlierCall, by string) (event.CallID, error) {
	origin := earlier.Origin
	trunk := b.Settings().CallBackTrunk(origin.Trunk)
	switch {
	case origin.Anonymous():
		return "", event.Refusal("the caller's number is unknown")
	case trunk == nil:
		return "", event.Refusal("no trunk can carry a call-back; give one a uri in the settings")
	}
	origin.CallBackOf = earlier.ID
	origin.Trunk = trunk.Name
	origin.Mode = callBackMode
	origin.SIPCallID = ""
	origin.Ref = ""
	c := b.admit(origin, config.RouteKey{Dialled: []string{origin.Dialled}, Trunk: trunk.Name, Kind: earlier.Kind})
	if c == nil {
		return "", event.Refusal("this node takes no new calls now")
	}
	offersText := earlier.Text && b.admitText(c.id)
	begun := make(reply, 1)
	go b.serve(c, calledBack{trunk, by, offersText, begun})
	return c.id, <-begun
}

// Do carries out an order in a call of this node. Its error is an event.Refusal.
func (b *Switchboard) Do(order event.Order) error {
	return b.request(order.Call, ordered{order, make(reply, 1)})
}

// Answer gives a call of this node to a person's browser. If Answer succeeds, the call later closes the handset.
func (b *Switchboard) Answer(id event.CallID, by string, handset leg.Handset) error {
	return b.request(id, pickedUp{handset, by, make(reply, 1)})
}

// request gives a call an input that has a reply, and waits for the reply.
func (b *Switchboard) request(id event.CallID, in leg.Input) error {
	b.mu.Lock()
	c := b.calls[id]
	b.mu.Unlock()
	if c == nil {
		return event.ErrNotLive
	}
	c.loop.Post(in)
	result := replyOf(in)
	select {
	case err := <-result:
		return err
	case <-c.loop.Done():
	}
	select {
	case err := <-result: // The input itself has ended the call.
		return err
	default:
		return event.ErrNotLive
	}
}

// Drain refuses new calls, and returns when all live calls have ended. If ctx ends first, Drain hangs those calls up.
func (b *Switchboard) Drain(ctx context.Context) {
	b.mu.Lock()
	b.draining = true
	b.mu.Unlock()
	if !b.waitUntilEmpty(ctx.Done()) {
		b.stopAll()
		b.waitUntilEmpty(nil)
	}
	b.pollers.stop()
}

// waitUntilEmpty returns true when no call is left, or false if giveUp is closed first.
func (b *Switchboard) waitUntilEmpty(giveUp <-chan struct{}) bool {
	for {
		callEnded := b.callEnded.Next()
		if b.Stats().Calls == 0 {
			return true
		}
		select {
		case <-callEnded:
		case <-giveUp:
			return false
		}
	}
}

func (b *Switchboard) stopAll() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, c := range b.calls {
		c.loop.Post(stopped{})
	}
}

// Stats are a switchboard's counts.
type Stats struct {
	Calls      int    // The live calls.
	Frames     uint64 // The frames of all calls.
	LateFrames uint64 // The frames that were sent more than 10 ms after they were due.
	TurnedAway uint64 // The calls that were refused with 503.
	Unrecorded uint64 // The refused calls that were not recorded, because they came in a flood.
}

// Stats returns the counts so far.
func (b *Switchboard) Stats() Stats {
	b.mu.Lock()
	defer b.mu.Unlock()
	return Stats{
		Calls:      len(b.calls),
		Frames:     b.frames.Load(),
		LateFrames: b.lateFrames.Load(),
		TurnedAway: b.rejectedAsFull.Load(),
		Unrecorded: b.refusals.unrecorded.Load(),
	}
}
