package transport

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// messageTimeout bounds a TLS handshake, a write, and the arrival of a message that has begun.
const messageTimeout = 10 * time.Second

// connListener is the listener through which sipgo gets every connection, accepted or
// dialled, so that all of them are framed by us.
type connListener struct {
	closing    context.Context
	conns      chan net.Conn
	accepts    chan struct{}
	delivering sync.Mutex
}

func newConnListener(closing context.Context) *connListener {
	return &connListener{closing: closing, conns: make(chan net.Conn), accepts: make(chan struct{}, 1)}
}

func (in *connListener) Accept() (net.Conn, error) {
	in.accepts <- struct{}{}
	select {
	case conn := <-in.conns:
		return conn, nil
	case <-in.closing.Done():
		return nil, net.ErrClosed
	}
}

func (in *connListener) awaitAccept() { <-in.accepts }

func (*connListener) Close() error   { return nil }
func (*connListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

// deliver returns once sipgo has put conn in its pool, which it does before it accepts again.
func (in *connListener) deliver(conn net.Conn) {
	in.delivering.Lock()
	defer in.delivering.Unlock()
	select {
	case in.conns <- conn:
		in.awaitAccept()
	case <-in.closing.Done():
		_ = conn.Close()
	}
}

// Connected reports whether there is a connection to a peer.
func (s *Sockets) Connected(peer Address) bool {
	conn, err := s.sipgo.GetConnection(string(peer.Protocol), peer.AddrPort.String())
	if err == nil {
		_, _ = conn.TryClose() // gives back the reference, no more
	}
	return err == nil
}

// Connect makes sure of a connection to a peer over TCP or TLS. Its certificate must bear a name.
func (s *Sockets) Connect(ctx context.Context, peer Address, name string) error {
	if peer.Protocol == UDP || s.Connected(peer) {
		return nil
	}
	// One at a time to each peer: sipgo's pool has room for one connection to it.
	turn, _ := s.dialling.LoadOrStore(peer, make(chan struct{}, 1))
	select {
	case turn.(chan struct{}) <- struct{}{}:
		defer func() { <-turn.(chan struct{}) }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if s.Connected(peer) {
		return nil
	}
	bound, _, _ := s.ListenerFor(peer) // whoever sends has seen to one
	conn, err := s.options.Network.DialTCP(ctx, bound.AddrPort.Addr(), peer.AddrPort)
	if err != nil {
		return err
	}
	if peer.Protocol == TLS {
		client := tls.Client(conn, s.clientTLS(name))
		if err := client.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
			return err
		}
		conn = client
	}
	s.connListeners[peer.Protocol].deliver(s.frame(conn, peer))
	return nil
}

// framedConn returns one whole message from each Read. Given less, sipgo drops
// a read that is all NUL, and closes on a folded header split between two.
type framedConn struct {
	net.Conn
	reader       *bufio.Reader
	idle         time.Duration
	opened       time.Time
	owner        *Sockets
	peer         Address
	inUse        func() bool
	onClose      func()
	forget       func()
	lastResponse atomic.Pointer[time.Time]
}

func (s *Sockets) frame(conn net.Conn, peer Address) *framedConn {
	c := &framedConn{
		Conn:    conn,
		reader:  bufio.NewReader(conn),
		owner:   s,
		peer:    peer,
		idle:    s.options.IdleTimeout,
		opened:  time.Now(),
		inUse:   func() bool { return s.options.InUse(peer) },
		onClose: func() {},
	}
	c.forget = func() { s.streams.CompareAndDelete(peer, c) }
	c.lastResponse.Store(new(time.Time))
	s.streams.Store(peer, c)
	return c
}

// CloseStalled closes the connection on which a request has timed out, so that the next opens a new one.
// A connection that has brought a response to any request since then is sound, and stays.
func (s *Sockets) CloseStalled(req *wire.Request, sent time.Time) {
	destination, _ := netip.ParseAddrPort(req.Destination())
	peer := Address{Protocol(strings.ToLower(req.Transport())), destination}
	found, ok := s.streams.Load(peer)
	if !ok {
		return
	}
	conn := found.(*framedConn)
	if conn.opened.After(sent) || conn.lastResponse.Load().After(sent) {
		return
	}
	conn.abort()
	// sipgo takes it from its pool when its reader fails, and tells nobody.
	for deadline := time.Now().Add(time.Second); s.Connected(peer) && time.Now().Before(deadline); {
		if current, ok := s.streams.Load(peer); ok && current != found {
			return
		}
		time.Sleep(time.Millisecond)
	}
}

func (c *framedConn) Read(buffer []byte) (int, error) {
	if secure, ok := c.Conn.(*tls.Conn); ok {
		ctx, cancel := context.WithTimeout(context.Background(), messageTimeout)
		defer cancel()
		if err := secure.HandshakeContext(ctx); err != nil {
			return 0, err
		}
	}
	reply := func(response []byte) { _, _ = c.Write(response) } // the next read meets any failure
	for {
		n, err := c.readMessage(buffer)
		if err != nil {
			if n > 0 { // the stream cannot be followed any further, but this much may tell of a call
				c.owner.options.Unreadable(buffer[:n], c.peer, err, reply)
			}
			return 0, err
		}
		c.trace(buffer[:n], false)
		if message := c.owner.options.Screen(buffer[:n], c.peer, reply); message != nil {
			if bytes.HasPrefix(message, []byte("SIP/")) {
				c.lastResponse.Store(new(time.Now()))
			}
			return copy(buffer, message), nil
		}
	}
}

func (c *framedConn) readMessage(buffer []byte) (int, error) {
	for {
		_ = c.SetReadDeadline(time.Now().Add(c.idle))
		if _, err := c.reader.Peek(1); err == nil {
			break
		} else if !errors.Is(err, os.ErrDeadlineExceeded) || !c.inUse() {
			return 0, err
		}
	}
	_ = c.SetReadDeadline(time.Now().Add(min(messageTimeout, c.idle)))
	return ReadMessage(c.reader, buffer)
}

func (c *framedConn) trace(data []byte, sent bool) {
	if local, ok := c.LocalAddr().(*net.TCPAddr); ok {
		c.owner.options.Trace(data, Address{c.peer.Protocol, Unmap(local.AddrPort())}, c.peer, sent)
	}
}

func (c *framedConn) Write(data []byte) (int, error) {
	c.trace(data, true)
	_ = c.SetWriteDeadline(time.Now().Add(messageTimeout))
	n, err := c.Conn.Write(data)
	if err != nil {
		_ = c.Conn.Close() // half a message would garble the next
	}
	return n, err
}

// abort closes the socket without TLS's closing message, which a stalled peer would not take.
func (c *framedConn) abort() {
	socket := c.Conn
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	_ = socket.Close()
}

func (c *framedConn) Close() error {
	c.onClose()
	c.forget()
	return c.Conn.Close()
}
