package media

import (
	"context"
	"fmt"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From crowd streams on, a packet comes each 100 µs. The poller then makes rounds, as waking for each costs a tenth of all CPU.
const (
	manyStreams   = 200
	roundInterval = time.Millisecond
)

// Poller waits for the packets of many streams on one goroutine. It is safe for concurrent use.
type Poller struct {
	mu       sync.Mutex
	epoll    int              // -1 once Run has returned
	watchers map[int32]func() // by socket

	events [256]unix.EpollEvent
	ready  []func()
}

// NewPoller returns a poller, which must be Run.
func NewPoller() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot wait for RTP: %w", err)
	}
	_ = unix.SetNonblock(epoll, true) // it fails only for a descriptor that is not open
	return &Poller{epoll: epoll, watchers: map[int32]func(){}}, nil
}

// Run serves the streams until ctx ends, and then frees the poller.
func (p *Poller) Run(ctx context.Context) {
	defer p.close()
	for ctx.Err() == nil {
		if p.serve() < manyStreams {
			p.serveOnArrival(ctx)
		}
		time.Sleep(roundInterval)
	}
}

// serveOnArrival returns once the streams are a crowd. It waits in Go's own poller: were it to
// block in a system call, the runtime's monitor thread would take half as much CPU again.
func (p *Poller) serveOnArrival(ctx context.Context) {
	fd, err := unix.FcntlInt(uintptr(p.epoll), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return // rounds will do
	}
	file := os.NewFile(uintptr(fd), "epoll")
	defer file.Close()
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Read(func(uintptr) (done bool) { return p.serve() >= manyStreams }) // it fails when the file is closed
	}
}

// serve calls the watchers whose packets have come, and returns how many there are in all.
func (p *Poller) serve() (watchers int) {
	for n := len(p.events); n == len(p.events); {
		n = p.pending()
		p.mu.Lock()
		watchers = len(p.watchers)
		p.ready = p.ready[:0]
		for _, e := range p.events[:n] {
			p.ready = append(p.ready, p.watchers[e.Fd])
		}
		p.mu.Unlock()
		for _, ready := range p.ready {
			if ready != nil {
				ready()
			}
		}
		clear(p.ready)
	}
	return watchers
}

// pending returns how many events it has written, without waiting for any.
func (p *Poller) pending() int {
	events := unsafe.Pointer(&p.events)
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(events), uintptr(len(p.events)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}

func (p *Poller) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = unix.Close(p.epoll)
	p.epoll = -1
}

// add asks for edges, so that a watcher which leaves the reading to another goroutine is not called again and again.
func (p *Poller) add(socket int, ready func()) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(socket)}
	if unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, socket, &event) != nil {
		return false
	}
	p.watchers[int32(socket)] = ready
	return true
}

func (p *Poller) remove(socket int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, socket, nil) // it fails only once Run has returned
	delete(p.watchers, int32(socket))
}
