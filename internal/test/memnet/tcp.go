package memnet

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// Conn is one end of a TCP connection. A write never waits, and a read returns the data of at most one write.
type Conn struct {
	local, remote netip.AddrPort
	in, out       *inbox
	unread        []byte // the rest of the write that Read is working through
}

func connect(a, b netip.AddrPort) (atA, atB *Conn) {
	toA, toB := newInbox(), newInbox()
	return &Conn{local: a, remote: b, in: toA, out: toB}, &Conn{local: b, remote: a, in: toB, out: toA}
}

// Read implements net.Conn.
func (c *Conn) Read(buffer []byte) (int, error) {
	if len(c.unread) == 0 {
		d, err := c.in.await()
		if err != nil {
			return 0, err
		}
		c.unread = d.Data
	}
	n := copy(buffer, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// Poll returns the data of the far end's next write, or nil if there is none. It returns io.EOF once a closed connection is empty.
func (c *Conn) Poll() ([]byte, error) {
	d, _, err := c.in.poll()
	return d.Data, err
}

// Write implements net.Conn.
func (c *Conn) Write(data []byte) (int, error) {
	if !c.out.put(Datagram{Data: bytes.Clone(data)}) {
		return 0, syscall.EPIPE
	}
	return len(data), nil
}

// Close implements net.Conn.
func (c *Conn) Close() error {
	c.in.close()
	c.out.close()
	return nil
}

// LocalAddr implements net.Conn.
func (c *Conn) LocalAddr() net.Addr { return net.TCPAddrFromAddrPort(c.local) }

// RemoteAddr implements net.Conn.
func (c *Conn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(c.remote) }

// SetDeadline implements net.Conn.
func (c *Conn) SetDeadline(deadline time.Time) error { return c.SetReadDeadline(deadline) }

// SetReadDeadline implements net.Conn.
func (c *Conn) SetReadDeadline(deadline time.Time) error {
	c.in.setDeadline(deadline)
	return nil
}

// SetWriteDeadline implements net.Conn.
func (c *Conn) SetWriteDeadline(time.Time) error { return nil }

// backlog is how many connections may wait to be accepted. More are refused.
const backlog = 64

// Listener accepts TCP connections.
type Listener struct {
	network *Network
	local   netip.AddrPort
	waiting chan *Conn
	closed  chan struct{}
	closing sync.Once
}

func newListener(n *Network, local netip.AddrPort) *Listener {
	return &Listener{network: n, local: local, waiting: make(chan *Conn, backlog), closed: make(chan struct{})}
}

func (l *Listener) offer(conn *Conn) bool {
	select {
	case l.waiting <- conn:
		return true
	default:
		return false
	}
}

// Accept implements net.Listener.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.waiting:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Poll returns the next connection, or nil if none is waiting.
func (l *Listener) Poll() *Conn {
	select {
	case conn := <-l.waiting:
		return conn
	default:
		return nil
	}
}

// Close implements net.Listener. It closes the connections that were not accepted.
func (l *Listener) Close() error {
	l.closing.Do(func() {
		l.network.mu.Lock()
		delete(l.network.listeners, l.local)
		l.network.mu.Unlock()
		close(l.closed)
		for conn := l.Poll(); conn != nil; conn = l.Poll() {
			_ = conn.Close()
		}
	})
	return nil
}

// Addr implements net.Listener.
func (l *Listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.local) }
