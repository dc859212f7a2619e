// Package siptest is a SIP and RTP peer for tests. It sends text as written,
// shares no code with the agent, and stays on loopback.
package siptest

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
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

// Patience bounds each wait. A test that passes waits for none of it.
const Patience = 30 * time.Second

// AnyPort lets a listener on loopback choose.
var AnyPort = netip.MustParseAddrPort("127.0.0.1:0")

// Context ends after Patience.
func Context(tb testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	tb.Cleanup(cancel)
	return ctx
}

// Message is a SIP message as it arrived.
type Message struct {
	Start, Body, Raw string
	From             netip.AddrPort
	At               time.Time
	headers          [][2]string
}

// Parse reads a message that is well formed.
func Parse(raw string, from netip.AddrPort) *Message {
	head, body, _ := strings.Cut(raw, "\r\n\r\n")
	lines := strings.Split(head, "\r\n")
	m := &Message{Start: lines[0], Body: body, Raw: raw, From: from, At: time.Now()}
	for _, line := range lines[1:] {
		name, value, _ := strings.Cut(line, ":")
		m.headers = append(m.headers, [2]string{name, strings.TrimSpace(value)})
	}
	return m
}

// Headers returns the values of a name.
func (m *Message) Headers(name string) (values []string) {
	for _, h := range m.headers {
		if strings.EqualFold(h[0], name) {
			values = append(values, h[1])
		}
	}
	return values
}

// Header returns them joined by commas.
func (m *Message) Header(name string) string { return strings.Join(m.Headers(name), ", ") }

// Name is a request's method, or a response's status and method, as in "200 INVITE".
func (m *Message) Name() string {
	words := strings.Fields(m.Start + " ? ?")
	if _, method, _ := strings.Cut(m.Header("CSeq"), " "); words[0] == "SIP/2.0" {
		return words[1] + " " + method
	}
	return words[0]
}

// Has fails the test unless the message holds each text.
func (m *Message) Has(tb testing.TB, texts ...string) *Message {
	tb.Helper()
	for _, text := range texts {
		if !strings.Contains(m.Raw, text) {
			tb.Errorf("no %q in:\n%s", text, m.Raw)
		}
	}
	return m
}

// Lacks fails the test if it holds any.
func (m *Message) Lacks(tb testing.TB, texts ...string) *Message {
	tb.Helper()
	for _, text := range texts {
		if strings.Contains(m.Raw, text) {
			tb.Errorf("%q in:\n%s", text, m.Raw)
		}
	}
	return m
}

// Peer is one socket.
type Peer struct {
	Addr      netip.AddrPort
	Transport string
	Inbox     serial.Log[*Message]
	Closed    chan struct{} // when the far end has closed the connection

	tb    testing.TB
	write func([]byte, netip.AddrPort) error
	mu    sync.Mutex
	taken map[string]bool
}

// UDP opens a socket on a loopback address.
func UDP(tb testing.TB, ip string) *Peer {
	tb.Helper()
	conn := listen(tb, ip)
	p := &Peer{tb: tb, Addr: conn.LocalAddr().(*net.UDPAddr).AddrPort(), Transport: "UDP", taken: map[string]bool{}}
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
	for buffer := make([]byte, 1<<16); ; {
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

// Stream speaks over a TCP or TLS connection.
func Stream(tb testing.TB, conn net.Conn, transport string) *Peer {
	p := &Peer{
		tb:        tb,
		Addr:      conn.LocalAddr().(*net.TCPAddr).AddrPort(),
		Transport: transport,
		taken:     map[string]bool{},
		Closed:    make(chan struct{}),
	}
	p.write = func(data []byte, _ netip.AddrPort) error {
		_, err := conn.Write(data)
		return err
	}
	tb.Cleanup(func() { _ = conn.Close() })
	go func() {
		defer close(p.Closed)
		for r, head := bufio.NewReader(conn), ""; ; {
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

// URI returns the peer's address with a user.
func (p *Peer) URI(user string) string {
	if p.Transport == "UDP" {
		return fmt.Sprintf("sip:%s@%v", user, p.Addr)
	}
	return fmt.Sprintf("sip:%s@%v;transport=%s", user, p.Addr, strings.ToLower(p.Transport))
}

// Send writes octets as they are.
func (p *Peer) Send(to netip.AddrPort, raw string) {
	p.tb.Helper()
	if err := p.write([]byte(raw), to); err != nil {
		p.tb.Errorf("cannot send: %v", err)
	}
}

// Expect returns the first message of a name that it has not returned before. Repeats count as one.
func (p *Peer) Expect(name string) *Message {
	p.tb.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	key := func(m *Message) string { return m.Start + m.Header("Call-ID") + m.Header("CSeq") + m.Header("To") }
	m, err := p.Inbox.Await(Context(p.tb), func(m *Message) bool { return m.Name() == name && !p.taken[key(m)] })
	if err != nil {
		p.tb.Fatalf("no %s; got %q", name, p.Names())
	}
	p.taken[key(m)] = true
	return m
}

// Names lists all that has arrived.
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

// Final waits for a final response, and returns the status of the last.
func (p *Peer) Final() (status string) {
	p.tb.Helper()
	testenv.Eventually(p.tb, "a final response", func() bool {
		for _, name := range p.Names() {
			if name[0] >= '2' && name[0] <= '6' {
				status = name[:3]
			}
		}
		return status != ""
	})
	return status
}

// Never fails the test if a message of a name has arrived.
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

// compose lets each given header replace the default of its name. One without a value after its name removes it.
func compose(start string, defaults, given []string, body string) string {
	name := func(header string) string { return strings.ToLower(strings.Split(header, ":")[0]) }
	if body != "" {
		defaults = append(defaults, "Content-Type: application/sdp")
	}
	defaults = slices.DeleteFunc(defaults, func(h string) bool {
		return slices.ContainsFunc(given, func(other string) bool { return name(other) == name(h) })
	})
	given = slices.DeleteFunc(slices.Clone(given), func(h string) bool { return !strings.Contains(h, ":") })
	return strings.Join(slices.Concat([]string{start}, defaults, given, []string{fmt.Sprint("Content-Length: ", len(body)), "", body}), "\r\n")
}

// Reply answers a request, with the tag "peer".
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

// Dialog is the peer's side of a call.
type Dialog struct {
	*Peer
	Server                    netip.AddrPort
	ID, Local, Remote, Target string
	Sequence, invite          int
	Branch                    string // of the last request
}

// Dialog prepares a call from +43677000111 to a URI at a server.
func (p *Peer) Dialog(server netip.AddrPort, uri string) *Dialog {
	return &Dialog{
		Peer:   p,
		Server: server,
		ID:     rand.Text(),
		Local:  "<sip:+43677000111@trunk.invalid>;tag=peer",
		Remote: "<" + uri + ">",
		Target: uri,
	}
}

// Accept answers the next INVITE, and waits for the ACK.
func (p *Peer) Accept(body string, headers ...string) (*Dialog, *Message) {
	p.tb.Helper()
	invite := p.Expect("INVITE")
	p.Reply(invite, 200, body, headers...)
	for ack := p.Expect("ACK"); ack.Header("Call-ID") != invite.Header("Call-ID"); {
		ack = p.Expect("ACK")
	}
	return p.Early(invite), invite
}

// Early returns the dialog that a reply to an INVITE begins.
func (p *Peer) Early(invite *Message) *Dialog {
	return &Dialog{
		Peer:   p,
		Server: invite.From,
		ID:     invite.Header("Call-ID"),
		Local:  invite.Header("To") + ";tag=peer",
		Remote: invite.Header("From"),
		Target: strings.Trim(invite.Header("Contact"), "<>"),
	}
}

// Compose returns the dialog's next request.
func (d *Dialog) Compose(method, body string, headers ...string) string {
	sequence := d.invite
	if method != "CANCEL" {
		d.Branch = "z9hG4bK" + rand.Text()
	}
	if method != "ACK" && method != "CANCEL" {
		d.Sequence++
		sequence = d.Sequence
		if method == "INVITE" {
			d.invite = sequence
		}
	}
	return compose(method+" "+d.Target+" SIP/2.0", []string{
		d.Via(d.Branch), "Max-Forwards: 70", "From: " + d.Local, "To: " + d.Remote, "Call-ID: " + d.ID,
		fmt.Sprint("CSeq: ", sequence, " ", method), "Contact: <" + d.URI("peer") + ">",
	}, headers, body)
}

// Via returns the header for a branch.
func (p *Peer) Via(branch string) string {
	return fmt.Sprintf("Via: SIP/2.0/%s %v;branch=%s", p.Transport, p.Addr, branch)
}

// Request sends the dialog's next request.
func (d *Dialog) Request(method, body string, headers ...string) *Dialog {
	d.tb.Helper()
	d.Send(d.Server, d.Compose(method, body, headers...))
	return d
}

// Answered waits for the 200 to an INVITE, and takes its tag and contact.
func (d *Dialog) Answered() *Message {
	d.tb.Helper()
	ok := d.Expect("200 INVITE")
	d.Remote, d.Target = ok.Header("To"), strings.Trim(ok.Header("Contact"), "<>")
	return ok
}

// Invite sends an INVITE or re-INVITE, and acknowledges and returns the 200.
func (d *Dialog) Invite(body string, headers ...string) *Message {
	d.tb.Helper()
	ok := d.Request("INVITE", body, headers...).Answered()
	d.Request("ACK", "")
	return ok
}

// Multipart returns a body with the boundary b. Each part is its headers, an empty line and its content.
func Multipart(parts ...string) string {
	return "--b\r\n" + strings.Join(parts, "\r\n--b\r\n") + "\r\n--b--\r\n"
}

// Mixed is the header for Multipart.
const Mixed = "Content-Type: multipart/mixed;boundary=b"

// Part returns a part for Multipart.
func Part(kind, id, content string) string {
	if id != "" {
		kind += "\r\nContent-ID: <" + id + ">"
	}
	return "Content-Type: " + kind + "\r\n\r\n" + content
}

// The media types of RFC 8147.
const (
	MSDType     = "application/EmergencyCallData.eCall.MSD"
	ControlType = "application/EmergencyCallData.Control+xml"
)

// Control returns a control block.
func Control(content string) string {
	return `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">` + content + "</EmergencyCallData.Control>"
}
