package leg

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Loop is the goroutine that owns a call. It gives its owner one input at a time, from one queue.
// Once the loop runs, other goroutines may call only Post and Done.
//
// While the loop is idle, a poller may deliver an Arrival on the poller's own goroutine (watch.go).
// A lock keeps that input apart from all others.
type Loop struct {
	// Recover, if set, is deferred around each input.
	Recover func()
	// Poller, if set, waits for the packets of the legs that Watch names.
	Poller *media.Poller
	// TraceRTP, if set, sees each audio packet that a SIP leg sends or receives. It must not keep the packet.
	TraceRTP func(packet []byte, local, remote netip.AddrPort, sent bool)

	working  sync.Mutex // It is locked while an input is delivered.
	handle   func(Input)
	ports    *media.Pool
	inputs   *serial.Mailbox[Input]
	done     chan struct{}
	now      time.Time
	liveLegs int
	tick     Tick
	timers   []timer
}

// timer is an input that After has scheduled.
type timer struct {
	due   time.Time
	input Input
}

// NewLoop returns a loop whose legs get their ports from a pool.
func NewLoop(ports *media.Pool) *Loop {
	return &Loop{
		now:    time.Now(),
		ports:  ports,
		inputs: serial.NewMailbox[Input](),
		done:   make(chan struct{}),
	}
}

// Post adds an input to the queue. It never blocks. The input is dropped if the loop ends first.
func (l *Loop) Post(in Input) { l.inputs.Post(in) }

// Done is closed when Run returns.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Now returns the time at which the loop began to deliver the present input.
func (l *Loop) Now() time.Time { return l.now }

// After delivers an input at the first tick after a delay.
func (l *Loop) After(delay time.Duration, in Input) {
	l.timers = append(l.timers, timer{l.now.Add(delay), in})
}

// Run calls handle with the first input, and then with all others in their order. It returns when every leg has ended.
func (l *Loop) Run(first Input, handle func(Input)) {
	defer close(l.done)
	l.handle = handle
	hasLegs := l.deliverInput(first)
	clock := media.NewClock()
	defer clock.Stop()
	for hasLegs {
		select {
		case <-clock.C():
			hasLegs = l.deliverTick(clock)
		case <-l.inputs.Ready():
			for _, in := range l.inputs.Take() {
				hasLegs = l.deliverInput(in)
			}
		}
	}
}

// DeliverWaiting calls handle with each input that waits in the queue, and reports whether any leg is left.
// It replaces Run for an owner that has a clock of its own. Such a loop has no ticks, and so no timers.
func (l *Loop) DeliverWaiting(handle func(Input)) (hasLegs bool) {
	l.handle = handle
	for _, in := range l.inputs.Take() {
		l.deliverInput(in)
	}
	return l.liveLegs > 0
}

// deliverInput delivers an input, and reports whether any leg is left.
func (l *Loop) deliverInput(in Input) (hasLegs bool) {
	l.working.Lock()
	defer l.working.Unlock()
	l.now = time.Now()
	l.deliver(in)
	return l.liveLegs > 0
}

// deliverTick delivers a tick and the timers that are due, and reports whether any leg is left.
func (l *Loop) deliverTick(clock *media.Clock) (hasLegs bool) {
	l.working.Lock()
	defer l.working.Unlock()
	l.tick.Now, l.tick.Frames, l.tick.Late = clock.Tick()
	l.now = l.tick.Now
	l.deliver(&l.tick)
	for {
		i := slices.IndexFunc(l.timers, func(t timer) bool { return !t.due.After(l.now) })
		if i < 0 {
			return l.liveLegs > 0
		}
		in := l.timers[i].input
		l.timers = slices.Delete(l.timers, i, i+1)
		l.deliver(in)
	}
}

// deliver first applies an input to the media of its leg, and then passes the input to the owner.
func (l *Loop) deliver(in Input) {
	if l.Recover != nil {
		defer l.Recover()
	}
	switch in := in.(type) {
	case audioOpened:
		in.media.replaceAudio(in.stream)
		return
	case textOpened:
		in.media.replaceText(in.stream)
		return
	case SIPEvent:
		l.updateMedia(in)
	case Arrival:
		m := in.Leg.Media()
		m.noteArrival()
		if !m.HasAudio() {
			return
		}
	}
	l.handle(in)
}

// register keeps the loop running until a leg has ended. It returns the function
// that posts the leg's events, from any goroutine. The last event must be sip.Ended.
func (l *Loop) register(leg Leg) func(sip.Event) {
	l.liveLegs++
	return func(e sip.Event) { l.Post(SIPEvent{leg, e}) }
}

// updateMedia keeps a leg's streams in step with its signalling.
func (l *Loop) updateMedia(s SIPEvent) {
	switch e := s.Event.(type) {
	case sip.MediaChanged:
		s.Leg.Media().configure(e.Media)
	case sip.Ended:
		l.liveLegs--
		s.Leg.Media().Close(l.now)
	}
}
