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

// messageTimeout limits a TLS handshake, a write, and the time from a message's first octet to its last.
const messageTimeout = 10 * time.Second

// connListener is the net.Listener through which sipgo gets every connection, whether accepted or
// dialled, so that each connection is a framedConn.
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

// deliver passes conn to sipgo, and returns once sipgo has put conn in its pool. sipgo does that before it calls Accept again.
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
		_, _ = conn.TryClose() // This only releases the reference that GetConnection took.
	}
	return err == nil
}

// Connect opens a TCP or TLS connection to a peer, unless one is open. It does nothing for UDP.
// For TLS, the peer's certificate must be valid for name.
func (s *Sockets) Connect(ctx context.Context, peer Address, name string) error {
	if peer.Protocol == UDP || s.Connected(peer) {
		return nil
	}
	// Only one goroutine at a time dials each peer, because sipgo's pool has room for one connection per peer.
	stored, _ := s.dialling.LoadOrStore(peer, make(chan struct{}, 1))
	lock := stored.(chan struct{})
	select {
	case lock <- struct{}{}:
		defer func() { <-lock }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if s.Connected(peer) {
		return nil
	}
	bound, _, _ := s.ListenerFor(peer) // The sender has already checked that there is a listener.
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

// framedConn returns one whole message from each Read. If sipgo gets a message in pieces, it drops
// a piece that is all NUL, and closes the connection when a folded header is split between two pieces.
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

// CloseStalled closes the connection on which a request has timed out, so that the next request opens a new connection.
// It leaves the connection open if that was opened, or has received any response, since the request was sent.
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
	// sipgo removes the connection from its pool when its reader fails. It gives no notice of that, so we poll.
	deadline := time.Now().Add(time.Second)
	for s.Connected(peer) && time.Now().Before(deadline) {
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
	reply := func(response []byte) { _, _ = c.Write(response) } // After an error, the next read fails too.
	for {
		n, err := c.readMessage(buffer)
		if err != nil {
			if n > 0 { // The rest of the stream is lost, but this part may be enough to record a call.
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

// readMessage waits for the next message and reads it. It fails after the idle timeout, unless the connection carries a call.
func (c *framedConn) readMessage(buffer []byte) (int, error) {
	for {
		_ = c.SetReadDeadline(time.Now().Add(c.idle))
		_, err := c.reader.Peek(1)
		if err == nil {
			break
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) || !c.inUse() {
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
		_ = c.Conn.Close() // A partly written message would corrupt the next message.
	}
	return n, err
}

// abort closes the socket without sending TLS's close_notify, which would block on a stalled peer.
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
