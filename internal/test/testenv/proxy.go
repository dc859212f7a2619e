package testenv

import (
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Proxy stands between clients and a server, and imitates a network that is slow or broken.
type Proxy struct {
	Addr string
	// RoundTrips counts how often a client has sent data after it had received data from the server.
	RoundTrips atomic.Int64

	network, server string
	delay           atomic.Int64 // a time.Duration, for each direction
	workers         sync.WaitGroup

	mu       sync.Mutex
	links    map[*link]struct{}
	stallNew bool
}

// link is one connection through the proxy.
type link struct {
	client, server net.Conn
	stalled        atomic.Bool // nothing passes in either direction
	deaf           atomic.Bool // nothing more reaches the client
	answered       atomic.Bool // the server was the last to send
}

// NewProxy listens on loopback, and passes each connection on to a server.
func NewProxy(tb testing.TB, network, server string) *Proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(tb, err)
	p := &Proxy{Addr: listener.Addr().String(), network: network, server: server, links: map[*link]struct{}{}}
	accepting := make(chan struct{})
	go func() {
		defer close(accepting)
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			p.serve(client)
		}
	}()
	tb.Cleanup(func() {
		_ = listener.Close()
		<-accepting
		p.Cut()
		p.workers.Wait()
	})
	return p
}

// Behind starts a proxy in front of the server. It returns the proxy, and the database URL that leads through it.
func (p *Postgres) Behind() (*Proxy, string) {
	proxy := NewProxy(p.tb, "unix", p.folder+"/.s.PGSQL.5432")
	return proxy, fmt.Sprintf("postgres://psap@%s/postgres?sslmode=disable", proxy.Addr)
}

func (p *Proxy) serve(client net.Conn) {
	server, err := net.Dial(p.network, p.server)
	if err != nil {
		_ = client.Close()
		return
	}
	l := &link{client: client, server: server}
	l.answered.Store(true)
	p.mu.Lock()
	defer p.mu.Unlock()
	l.stalled.Store(p.stallNew)
	p.links[l] = struct{}{}
	p.workers.Go(func() { p.carry(l, client, server) })
	p.workers.Go(func() { p.carry(l, server, client) })
}

// carry copies one direction of a link. It delays each piece independently, so that a long message takes no longer than a short one.
func (p *Proxy) carry(l *link, from, to net.Conn) {
	type piece struct {
		data []byte
		due  time.Time
	}
	pieces := make(chan piece, 1024)
	p.workers.Go(func() {
		for piece := range pieces {
			time.Sleep(time.Until(piece.due))
			if to == l.client {
				l.answered.Store(true)
			}
			_, _ = to.Write(piece.data) // the other direction's read fails too
		}
		if !l.stalled.Load() {
			_ = to.Close()
		}
	})
	defer close(pieces)
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if from == l.client && l.answered.Swap(false) {
			p.RoundTrips.Add(1)
		}
		lost := l.stalled.Load() || (to == l.client && l.deaf.Load())
		if !lost {
			pieces <- piece{append([]byte{}, buffer[:n]...), time.Now().Add(time.Duration(p.delay.Load()))}
		}
	}
}

// Delay sets the time of a round trip.
func (p *Proxy) Delay(roundTrip time.Duration) { p.delay.Store(int64(roundTrip / 2)) }

func (p *Proxy) each(f func(*link)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		f(l)
	}
}

// Stall makes all connections, and all new ones, stay open and carry nothing.
func (p *Proxy) Stall() {
	p.mu.Lock()
	p.stallNew = true
	p.mu.Unlock()
	p.each(func(l *link) { l.stalled.Store(true) })
}

// Resume lets new connections through again. The connections that were stalled stay stalled.
func (p *Proxy) Resume() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stallNew = false
}

// Cut closes all connections.
func (p *Proxy) Cut() {
	p.each(func(l *link) {
		_ = l.client.Close()
		_ = l.server.Close()
		delete(p.links, l)
	})
}

// HalfClose ends the direction from the server to the client on all connections. The server still receives
// what the clients send, but the clients get no reply.
func (p *Proxy) HalfClose() {
	p.each(func(l *link) {
		l.deaf.Store(true)
		_ = l.client.(*net.TCPConn).CloseWrite()
	})
}
