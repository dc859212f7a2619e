package sip

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// MaxMessage is the size of the largest SIP message, in octets.
const MaxMessage = 65535

// messageTimeout bounds a TLS handshake, a write, and the arrival of a message that has begun.
const messageTimeout = 10 * time.Second

// inlet is the listener through which sipgo gets every connection, accepted or
// dialled, so that all of them are framed by us.
type inlet struct {
	closing  context.Context
	conns    chan net.Conn
	accepts  chan struct{}
	offering sync.Mutex
}

func newInlet(closing context.Context) *inlet {
	return &inlet{closing: closing, conns: make(chan net.Conn), accepts: make(chan struct{}, 1)}
}

func (in *inlet) Accept() (net.Conn, error) {
	in.accepts <- struct{}{}
	select {
	case conn := <-in.conns:
		return conn, nil
	case <-in.closing.Done():
		return nil, net.ErrClosed
	}
}

func (in *inlet) awaitAccept() { <-in.accepts }

func (*inlet) Close() error   { return nil }
func (*inlet) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

// offer returns once sipgo has put conn in its pool, which it does before it accepts again.
func (in *inlet) offer(conn net.Conn) {
	in.offering.Lock()
	defer in.offering.Unlock()
	select {
	case in.conns <- conn:
		in.awaitAccept()
	case <-in.closing.Done():
		_ = conn.Close()
	}
}

func (a *Agent) connected(peer Address) bool {
	conn, err := a.transport.GetConnection(string(peer.Transport), peer.AddrPort.String())
	if err == nil {
		_, _ = conn.TryClose() // gives back the reference, no more
	}
	return err == nil
}

// connect makes sure of a connection to a hop over TCP or TLS.
func (a *Agent) connect(ctx context.Context, h hop) error {
	if h.Transport == UDP || a.connected(h.Address) {
		return nil
	}
	// One at a time to each peer: sipgo's pool has room for one connection to it.
	turn, _ := a.dialling.LoadOrStore(h.Address, make(chan struct{}, 1))
	select {
	case turn.(chan struct{}) <- struct{}{}:
		defer func() { <-turn.(chan struct{}) }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if a.connected(h.Address) {
		return nil
	}
	bound, _, err := a.local(h.Address)
	if err != nil {
		return err
	}
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: bound.AddrPort.Addr().AsSlice()}}
	conn, err := dialer.DialContext(ctx, "tcp", h.AddrPort.String())
	if err != nil {
		return err
	}
	if h.Transport == TLS {
		config := a.config.ClientTLS().Clone()
		config.ServerName = h.name
		client := tls.Client(conn, config)
		if err := client.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
			return err
		}
		conn = client
	}
	a.inlets[h.Transport].offer(a.frame(conn, h.Address))
	return nil
}

// framedConn returns one whole message from each Read. Given less, sipgo drops
// a read that is all NUL, and closes on a folded header split between two.
type framedConn struct {
	net.Conn
	reader       *bufio.Reader
	idle         time.Duration
	opened       time.Time
	inUse        func() bool
	closed       func()
	forget       func()
	lastResponse atomic.Pointer[time.Time]
}

func (a *Agent) frame(conn net.Conn, peer Address) *framedConn {
	c := &framedConn{
		Conn: conn, reader: bufio.NewReader(conn), idle: a.config.IdleTimeout, opened: time.Now(),
		inUse: func() bool { return a.carriesCall(peer) }, closed: func() {},
	}
	c.forget = func() { a.streams.CompareAndDelete(peer, c) }
	c.lastResponse.Store(new(time.Time))
	a.streams.Store(peer, c)
	return c
}

// closeStalled closes the connection on which a request has timed out, so that the next opens a new one.
// A connection that has brought a response to any request since then is sound, and stays.
func (a *Agent) closeStalled(req *wire.Request, sent time.Time) {
	destination, _ := netip.ParseAddrPort(req.Destination())
	peer := Address{Transport(strings.ToLower(req.Transport())), destination}
	found, ok := a.streams.Load(peer)
	if !ok {
		return
	}
	conn := found.(*framedConn)
	if conn.opened.After(sent) || conn.lastResponse.Load().After(sent) {
		return
	}
	conn.abort()
	// sipgo takes it from its pool when its reader fails, and tells nobody.
	for deadline := time.Now().Add(time.Second); a.connected(peer) && time.Now().Before(deadline); {
		if current, ok := a.streams.Load(peer); ok && current != found {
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
	for {
		_ = c.SetReadDeadline(time.Now().Add(c.idle))
		if _, err := c.reader.Peek(1); err == nil {
			break
		} else if !errors.Is(err, os.ErrDeadlineExceeded) || !c.inUse() {
			return 0, err
		}
	}
	_ = c.SetReadDeadline(time.Now().Add(min(messageTimeout, c.idle)))
	n, err := ReadMessage(c.reader, buffer)
	if bytes.HasPrefix(buffer[:n], []byte("SIP/")) {
		c.lastResponse.Store(new(time.Now()))
	}
	return n, err
}

func (c *framedConn) Write(data []byte) (int, error) {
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
	c.closed()
	c.forget()
	return c.Conn.Close()
}

var errTooLarge = fmt.Errorf("a SIP message is larger than %d octets", MaxMessage)

// ReadMessage reads the next message of a TCP stream into buffer, and returns its size.
// The line ends of a keep-alive (RFC 5626) count as a message.
func ReadMessage(r *bufio.Reader, buffer []byte) (n int, err error) {
	if _, err := r.Peek(1); err != nil {
		return 0, err
	}
	waiting, _ := r.Peek(min(r.Buffered(), 4))
	if n = len(waiting) - len(bytes.TrimLeft(waiting, "\r\n")); n > 0 {
		return io.ReadFull(r, buffer[:n])
	}
	var body uint64
	for start := 0; ; {
		piece, err := r.ReadSlice('\n')
		if n+len(piece) > len(buffer) {
			return 0, errTooLarge
		}
		if n += copy(buffer[n:], piece); errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil {
			return 0, err
		}
		line := strings.TrimRight(string(buffer[start:n]), "\r\n")
		if start = n; line == "" {
			break
		}
		name, value, _ := strings.Cut(line, ":")
		if name = strings.TrimRight(name, " \t"); strings.EqualFold(name, "content-length") || strings.EqualFold(name, "l") {
			if body, err = strconv.ParseUint(strings.TrimSpace(value), 10, 31); err != nil {
				return 0, fmt.Errorf("the Content-Length of a SIP message: %w", err)
			}
		}
	}
	if n+int(body) > len(buffer) {
		return 0, errTooLarge
	}
	if _, err := io.ReadFull(r, buffer[n:n+int(body)]); err != nil {
		return 0, err
	}
	return n + int(body), nil
}
