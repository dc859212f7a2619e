package memnet

import (
	"io"
	"os"
	"sync"
	"time"
)

// inbox buffers what has arrived for one reader. It has no limit, so a writer never waits.
type inbox struct {
	mu       sync.Mutex
	changed  *sync.Cond // synctest counts a wait on a Cond as durable, so time can advance
	waiting  []Datagram
	closed   bool
	deadline time.Time
	alarm    *time.Timer
	notify   func()
}

func newInbox() *inbox {
	in := new(inbox)
	in.changed = sync.NewCond(&in.mu)
	return in
}

// put adds a datagram, and reports whether the inbox was open.
func (in *inbox) put(d Datagram) bool {
	in.mu.Lock()
	open, notify := !in.closed, in.notify
	if open {
		in.waiting = append(in.waiting, d)
		in.changed.Broadcast()
	}
	in.mu.Unlock()
	if open && notify != nil {
		notify()
	}
	return open
}

// poll returns the next datagram, if there is one. It returns io.EOF once a closed inbox is empty.
func (in *inbox) poll() (d Datagram, ok bool, err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.next()
}

// await is like poll, but waits for a datagram until the deadline.
func (in *inbox) await() (Datagram, error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for {
		if !in.deadline.IsZero() && !time.Now().Before(in.deadline) {
			return Datagram{}, os.ErrDeadlineExceeded
		}
		if d, ok, err := in.next(); ok || err != nil {
			return d, err
		}
		in.changed.Wait()
	}
}

func (in *inbox) next() (d Datagram, ok bool, err error) {
	switch {
	case len(in.waiting) > 0:
		d = in.waiting[0]
		in.waiting = append(in.waiting[:0], in.waiting[1:]...)
		return d, true, nil
	case in.closed:
		return d, false, io.EOF
	}
	return d, false, nil
}

func (in *inbox) setNotify(arrived func()) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.notify = arrived
}

func (in *inbox) setDeadline(deadline time.Time) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.deadline = deadline
	if in.alarm != nil {
		in.alarm.Stop()
	}
	if !deadline.IsZero() {
		in.alarm = time.AfterFunc(time.Until(deadline), in.wake)
	}
}

func (in *inbox) wake() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.changed.Broadcast()
}

func (in *inbox) isClosed() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.closed
}

func (in *inbox) close() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.closed = true
	in.changed.Broadcast()
}
