// Package siptest is a SIP and RTP peer for tests. It sends text as written,
// shares no code with the agent, and stays on loopback.
package siptest

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

// Timeout limits each wait for a message. A test that passes never waits that long.
const Timeout = 30 * time.Second

// AnyPort is a loopback address with port 0, for which a listener chooses a free port.
var AnyPort = netip.MustParseAddrPort("127.0.0.1:0")

// Context returns a context that ends after Timeout, or when the test ends.
func Context(tb testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), Timeout)
	tb.Cleanup(cancel)
	return ctx
}

// Peer is a SIP endpoint on one UDP socket or one connection. It records every message
// that it receives, and sends only what the test sends: it never responds or retransmits by itself.
type Peer struct {
	Addr      netip.AddrPort
	Transport string
	Inbox     serial.Log[*Message]
	Closed    chan struct{} // is closed when the connection has ended; nil for UDP

	tb       testing.TB
	write    func([]byte, netip.AddrPort) error
	mu       sync.Mutex
	returned map[string]bool
}

// UDP returns a peer on a free UDP port of a loopback address.
func UDP(tb testing.TB, ip string) *Peer {
	tb.Helper()
	conn := listen(tb, ip)
	p := &Peer{tb: tb, Addr: conn.LocalAddr().(*net.UDPAddr).AddrPort(), Transport: "UDP", returned: map[string]bool{}}
	p.write = func(data []byte, to netip.AddrPort) error {
		_, err := conn.WriteTo(data, net.UDPAddrFromAddrPort(to))
		return err
	}
	go receive(conn, func(data []byte, from netip.AddrPort) { p.Inbox.Add(Parse(string(data), from)) })
	return p
}

// listen opens a socket on the test's network, which is in memory if the test is simulated.
func listen(tb testing.TB, ip string) net.PacketConn {
	tb.Helper()
	local := netip.AddrPortFrom(netip.MustParseAddr(ip), 0)
	var conn net.PacketConn
	var err error
	if network, isSimulated := memnet.Of(tb); isSimulated {
		conn, err = network.ListenUDP(local)
	} else {
		conn, err = net.ListenPacket("udp", local.String())
	}
	testenv.Check(tb, err)
	tb.Cleanup(func() { _ = conn.Close() })
	return conn
}

func receive(conn net.PacketConn, take func([]byte, netip.AddrPort)) {
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}
		take(bytes.Clone(buffer[:n]), from.(*net.UDPAddr).AddrPort())
	}
}

// TCP returns a peer that has connected from a loopback address to a server.
// The connection is in memory if the test is simulated.
func TCP(tb testing.TB, ip string, server netip.AddrPort) *Peer {
	tb.Helper()
	network, isSimulated := memnet.Of(tb)
	if !isSimulated {
		return Stream(tb, testenv.Dial(tb, ip, server.String()), "TCP")
	}
	conn, err := network.Dial(netip.MustParseAddr(ip), server)
	testenv.Check(tb, err)
	return Stream(tb, conn, "TCP")
}

// Stream returns a peer on an open TCP or TLS connection. transport is the name for its Via headers, such as "TCP".
func Stream(tb testing.TB, conn net.Conn, transport string) *Peer {
	p := &Peer{
		tb:        tb,
		Addr:      conn.LocalAddr().(*net.TCPAddr).AddrPort(),
		Transport: transport,
		returned:  map[string]bool{},
		Closed:    make(chan struct{}),
	}
	p.write = func(data []byte, _ netip.AddrPort) error {
		_, err := conn.Write(data)
		return err
	}
	tb.Cleanup(func() { _ = conn.Close() })
	go func() {
		defer close(p.Closed)
		r := bufio.NewReader(conn)
		head := ""
		for {
			line, err := r.ReadString('\n')
			head = strings.TrimLeft(head+line, "\r\n")
			if err != nil {
				return
			}
			if strings.HasSuffix(head, "\r\n\r\n") {
				size, _ := strconv.Atoi(Parse(head, p.Addr).Header("Content-Length"))
				body, _ := io.ReadAll(io.LimitReader(r, int64(size)))
				p.Inbox.Add(Parse(head+string(body), conn.RemoteAddr().(*net.TCPAddr).AddrPort()))
				head = ""
			}
		}
	}()
	return p
}

// URI returns the SIP URI of a user at the peer's address.
func (p *Peer) URI(user string) string {
	if p.Transport == "UDP" {
		return fmt.Sprintf("sip:%s@%v", user, p.Addr)
	}
	return fmt.Sprintf("sip:%s@%v;transport=%s", user, p.Addr, strings.ToLower(p.Transport))
}

// Send sends raw unchanged. A peer on a connection ignores the address.
func (p *Peer) Send(to netip.AddrPort, raw string) {
	p.tb.Helper()
	if err := p.write([]byte(raw), to); err != nil {
		p.tb.Errorf("cannot send: %v", err)
	}
}

// Expect waits for a message with the given name (see Message.Name) that it has not returned before, and returns it.
// A retransmission counts as the same message. Expect ends the test if no such message arrives within Timeout.
func (p *Peer) Expect(name string) *Message {
	p.tb.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	key := func(m *Message) string { return m.Start + m.Header("Call-ID") + m.Header("CSeq") + m.Header("To") }
	m, err := p.Inbox.Await(Context(p.tb), func(m *Message) bool { return m.Name() == name && !p.returned[key(m)] })
	if err != nil {
		p.tb.Fatalf("no %s; got %q", name, p.Names())
	}
	p.returned[key(m)] = true
	return m
}

// Names returns the names of all messages that have arrived, in order.
func (p *Peer) Names() (names []string) {
	for _, m := range p.Inbox.All() {
		names = append(names, m.Name())
	}
	return names
}

// All returns the messages with the given name that have arrived so far, including retransmissions.
func (p *Peer) All(name string) (messages []*Message) {
	for _, m := range p.Inbox.All() {
		if m.Name() == name {
			messages = append(messages, m)
		}
	}
	return messages
}

// Final waits until a final response has arrived, and returns the status of the latest final response.
func (p *Peer) Final() (status string) {
	p.tb.Helper()
	testenv.AwaitMatch(p.tb, "a final response", p.Names, func(names []string) bool {
		for _, name := range names {
			if name[0] >= '2' && name[0] <= '6' {
				status = name[:3]
			}
		}
		return status != ""
	})
	return status
}

// Never fails the test if a message with the given name has already arrived. It does not wait; see NeverWithin.
func (p *Peer) Never(name string) {
	p.tb.Helper()
	if slices.Contains(p.Names(), name) {
		p.tb.Errorf("unexpected %s among %q", name, p.Names())
	}
}

// NeverWithin waits for the given time, and fails the test if a message with the given name has arrived by then.
// It is meant for simulated time, in which the wait costs nothing.
func (p *Peer) NeverWithin(wait time.Duration, name string) {
	p.tb.Helper()
	time.Sleep(wait)
	if _, isSimulated := memnet.Of(p.tb); isSimulated {
		synctest.Wait()
	}
	p.Never(name)
}

// Reply sends a response to a request, and adds the To tag "peer" if the request has no To tag.
// The headers replace or remove the default headers, as in Dialog.Compose.
func (p *Peer) Reply(req *Message, status int, body string, headers ...string) {
	p.tb.Helper()
	defaults := []string{"Contact: <" + p.URI("peer") + ">"}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		for _, value := range req.Headers(name) {
			if name == "To" && !strings.Contains(value, "tag=") {
				value += ";tag=peer"
			}
			defaults = append(defaults, name+": "+value)
		}
	}
	p.Send(req.From, compose(fmt.Sprintf("SIP/2.0 %d Status", status), defaults, headers, body))
}

// Via returns the peer's Via header with the given branch.
func (p *Peer) Via(branch string) string {
	return fmt.Sprintf("Via: SIP/2.0/%s %v;branch=%s", p.Transport, p.Addr, branch)
}
