package sip

import (
	"bufio"
	"bytes"
	"cmp"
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
		client := tls.Client(conn, a.clientTLS(h.name))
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
	agent        *Agent
	peer         Address
	inUse        func() bool
	closed       func()
	forget       func()
	lastResponse atomic.Pointer[time.Time]
}

func (a *Agent) frame(conn net.Conn, peer Address) *framedConn {
	c := &framedConn{
		Conn: conn, reader: bufio.NewReader(conn), agent: a, peer: peer, idle: a.config.IdleTimeout, opened: time.Now(),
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
	reply := func(response []byte) { _, _ = c.Write(response) } // the next read meets any failure
	for {
		n, err := c.readMessage(buffer)
		if err != nil {
			if n > 0 { // the stream cannot be followed any further, but this much may tell of a call
				c.agent.unreadable(cutMessage(buffer[:n]), c.peer, err, reply)
			}
			return 0, err
		}
		if message := c.agent.screen(buffer[:n], c.peer, reply); message != nil {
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
	return readMessage(c.reader, buffer)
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
	if n, err = readMessage(r, buffer); err != nil {
		return 0, err
	}
	return n, nil
}

// readMessage also returns how much it had read when it failed.
func readMessage(r *bufio.Reader, buffer []byte) (n int, err error) {
	if _, err := r.Peek(1); err != nil {
		return 0, err
	}
	waiting, _ := r.Peek(min(r.Buffered(), 4))
	if n = len(waiting) - len(bytes.TrimLeft(waiting, "\r\n")); n > 0 {
		return io.ReadFull(r, buffer[:n])
	}
	if n, err = readHead(r, buffer); err != nil {
		return n, err
	}
	head := cutMessage(buffer[:n])
	if head.header("Content-Length") == "" && head.header("Content-Type") != "" {
		return n + readUnmeasuredBody(r, buffer[n:]), nil
	}
	length, err := strconv.ParseUint(cmp.Or(head.header("Content-Length"), "0"), 10, 31)
	if err != nil {
		arrived, _ := r.Peek(r.Buffered())
		return n + copy(buffer[n:], arrived), errors.New("the Content-Length of a SIP message is not a number")
	}
	if n+int(length) > len(buffer) {
		arrived, _ := r.Peek(r.Buffered())
		return n + copy(buffer[n:], arrived), errTooLarge
	}
	body, err := io.ReadFull(r, buffer[n:n+int(length)])
	if err != nil {
		err = fmt.Errorf("only %d of its body's %d octets came: %w", body, length, err)
	}
	return n + body, err
}

// readUnmeasuredBody takes what has come with the head, unless that is the next message.
// A stream needs a Content-Length, but a peer that sends none writes each message in one go.
func readUnmeasuredBody(r *bufio.Reader, buffer []byte) int {
	arrived, _ := r.Peek(r.Buffered())
	if startsMessage.Match(arrived) {
		return 0
	}
	n, _ := r.Discard(copy(buffer, arrived))
	return n
}

// readHead reads up to the empty line.
func readHead(r *bufio.Reader, buffer []byte) (n int, err error) {
	for start := 0; ; {
		piece, err := r.ReadSlice('\n')
		if n+len(piece) > len(buffer) {
			return n, errTooLarge
		}
		n += copy(buffer[n:], piece)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return n, err
		case len(bytes.TrimRight(buffer[start:n], "\r\n")) == 0:
			return n, nil
		default:
			start = n
		}
	}
}
