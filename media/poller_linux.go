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

// With manyStreams streams, a packet arrives every 100 µs, and waking up for each packet costs a tenth of all
// CPU time. From that number on, the poller instead serves all streams once in each roundInterval.
const (
	manyStreams   = 200
	roundInterval = time.Millisecond
)

// A Poller waits for the packets of many streams on one goroutine; see [Stream.Watch]. It
// is safe for concurrent use.
type Poller struct {
	mu       sync.Mutex
	epoll    int              // -1 once Run has returned
	watchers map[int32]func() // by socket

	events [256]unix.EpollEvent
	ready  []func()
}

// NewPoller returns a poller. The caller must call Run, which also frees the poller's
// resources when it returns.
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

// serveOnArrival serves each packet as it arrives, and returns when ctx ends or there are manyStreams streams.
// It waits in Go's own network poller. If it blocked in a system call instead, the runtime's monitor thread
// would add half as much CPU time again.
func (p *Poller) serveOnArrival(ctx context.Context) {
	fd, err := unix.FcntlInt(uintptr(p.epoll), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return // Run then serves the streams in rounds
	}
	file := os.NewFile(uintptr(fd), "epoll")
	defer file.Close()
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Read(func(uintptr) (done bool) { return p.serve() >= manyStreams }) // it fails when the file is closed
	}
}

// serve calls the watchers whose sockets have packets, and returns the total number of watchers.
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

// pending fills p.events without waiting, and returns the number of events.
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

// add starts to watch a socket, and reports whether that succeeded. The events are edge-triggered, so that a
// watcher that leaves the reading to another goroutine is not called again and again.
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
