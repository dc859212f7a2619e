package leg

import (
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
)

// Loop is the goroutine that owns a call. Only Post and Done may be used from others once it runs.
// While it has nothing to do, a poller may borrow the call to relay speech (watch.go).
type Loop struct {
	// Recover, if set, is deferred around each piece of work.
	Recover func()
	// Poller, if set, serves Watch.
	Poller *media.Poller

	working sync.Mutex // is held for each piece of work
	ports   *media.Pool
	mail    *serial.Mailbox
	done    chan struct{}
	now     time.Time
	legs    int
	alarms  []alarm
}

type alarm struct {
	at   time.Time
	ring func()
}

// Tick is one beat of the 20 ms clock.
type Tick struct {
	Now    time.Time
	Frames int // that are due: more than one after a stall
	Late   time.Duration
}

// Due returns when the n-th of the tick's frames was due, from 0.
func (t Tick) Due(n int) time.Time {
	return t.Now.Add(time.Duration(n+1-t.Frames) * media.FrameDuration)
}

// NewLoop returns a loop whose legs take their ports from a pool.
func NewLoop(ports *media.Pool) *Loop {
	return &Loop{now: time.Now(), ports: ports, mail: serial.NewMailbox(), done: make(chan struct{})}
}

// Post has the loop run f, unless it ends first. It never blocks.
func (l *Loop) Post(f func()) { l.mail.Post(f) }

// Done is closed when Run returns.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Now returns when the loop took up its present piece of work.
func (l *Loop) Now() time.Time { return l.now }

// After runs f on the first tick after a delay.
func (l *Loop) After(delay time.Duration, f func()) {
	l.alarms = append(l.alarms, alarm{l.now.Add(delay), f})
}

// Run calls begin, and then serves the legs and the clock until every leg has ended.
func (l *Loop) Run(begin func(), onTick func(Tick)) {
	defer close(l.done)
	open := l.work(begin)
	clock := media.NewClock()
	defer clock.Stop()
	var t Tick
	tick := func() { onTick(t) }
	beat := func() {
		t.Now, t.Frames, t.Late = clock.Tick()
		l.now = t.Now
		l.run(tick)
		l.ringAlarms(t.Now)
	}
	for open {
		select {
		case <-clock.C():
			open = l.work(beat)
		case <-l.mail.Ready():
			for _, f := range l.mail.Take() {
				open = l.work(f)
			}
		}
	}
}

// work runs f, and reports whether any leg is left.
func (l *Loop) work(f func()) (open bool) {
	l.working.Lock()
	defer l.working.Unlock()
	l.now = time.Now()
	l.run(f)
	return l.legs > 0
}

func (l *Loop) ringAlarms(now time.Time) {
	for i := 0; i < len(l.alarms); {
		if a := l.alarms[i]; a.at.After(now) {
			i++
		} else {
			l.alarms = slices.Delete(l.alarms, i, i+1)
			l.run(a.ring)
		}
	}
}

func (l *Loop) run(f func()) {
	if l.Recover != nil {
		defer l.Recover()
	}
	f()
}
