package decode

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/ip6defrag"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/gopacket/gopacket/tcpassembly"

	"example.com/psap-sip/sip"
)

// packetSource returns a capture's next packet.
type packetSource func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

// captureFormat returns the function that opens a capture with these first octets, or nil if the file is not a capture.
func captureFormat(start []byte) func(io.Reader) (packetSource, error) {
	const maxPacket = 1 << 18
	if len(start) < 4 {
		return nil
	}
	switch binary.BigEndian.Uint32(start) {
	case 0xa1b2c3d4, 0xd4c3b2a1, 0xa1b23c4d, 0x4d3cb2a1: // pcap, in either byte order, with micro- or nanoseconds
		return func(file io.Reader) (packetSource, error) {
			r, err := pcapgo.NewReader(file)
			if err == nil {
				r.SetSnaplen(maxPacket)
			}
			return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
				data, info, err := r.ReadPacketData()
				return data, info, r.LinkType(), err
			}, err
		}
	case 0x0a0d0d0a: // pcapng
		return func(file io.Reader) (packetSource, error) {
			r, err := pcapgo.NewNgReader(file, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
			return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
				data, info, err = r.ReadPacketData()
				if err == nil {
					link, _ = info.AncillaryData[0].(layers.LinkType)
				}
				return data, info, link, err
			}, err
		}
	}
	return nil
}

// reassembler turns packets into UDP datagrams and SIP messages, putting IP fragments and TCP segments together.
type reassembler struct {
	*capture
	first      time.Time
	at         time.Time // the time of the current packet
	lastExpiry time.Duration
	ip4        *ip4defrag.IPv4Defragmenter
	ip6        *ip6defrag.IPv6Defragmenter
	tcp        *tcpassembly.Assembler
}

func (d *Decoder) readCapture(file io.Reader, open func(io.Reader) (packetSource, error)) (err error) {
	defer func() {
		if fault := recover(); fault != nil { // pcapgo panics on some bad lengths
			err = fmt.Errorf("the capture is damaged: %v", fault)
		}
	}()
	next, err := open(file)
	if err != nil {
		return fmt.Errorf("the capture's header is damaged: %w", err)
	}
	d.diagnosis.isCapture = true
	n := &reassembler{capture: newCapture(d), ip4: ip4defrag.NewIPv4Defragmenter(), ip6: ip6defrag.NewIPv6Defragmenter()}
	n.tcp = tcpassembly.NewAssembler(tcpassembly.NewStreamPool(n))
	n.tcp.MaxBufferedPagesTotal = 4096
	n.tcp.MaxBufferedPagesPerConnection = 64
	for {
		data, info, link, err := next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				d.timeline.add(Entry{At: n.now, Source: "capture", Text: "cut short or damaged here: " + err.Error()})
			}
			n.tcp.FlushAll()
			n.expire(forever)
			return nil
		}
		d.diagnosis.packets++
		if n.first.IsZero() {
			n.first = info.Timestamp
		}
		n.now = max(n.now, info.Timestamp.Sub(n.first))
		d.diagnosis.truncated = d.diagnosis.truncated || info.CaptureLength < info.Length
		d.diagnosis.length = max(d.diagnosis.length, n.now)
		n.at = info.Timestamp
		n.handleFrame(data, link)
		if n.now-n.lastExpiry > time.Second {
			n.expireAll(info.Timestamp)
		}
	}
}

func (n *reassembler) expireAll(now time.Time) {
	n.lastExpiry = n.now
	n.ip4.DiscardOlderThan(now.Add(-reportDelay))
	n.ip6.DiscardOlderThan(time.Now().Add(-time.Second)) // this defragmenter uses the real clock, not the capture's
	n.tcp.FlushWithOptions(tcpassembly.FlushOptions{T: now.Add(-time.Second)})
	n.tcp.FlushOlderThan(now.Add(-idleLimit))
	n.expire(n.now)
	n.timeline.flush(n.now)
}

// maxTunnels is how many nested tunnels are unwrapped.
const maxTunnels = 4

func (n *reassembler) skip(name string) { n.diagnosis.skipped[name]++ }

func (n *reassembler) handleFrame(data []byte, link layers.LinkType) {
	switch {
	case link == linkExportedPDU:
		r := parseExportedPDU(data)
		n.handlePayload(r.flow(), r.payload, "exported PDUs of another protocol", 0)
	case layers.LinkTypeMetadata[min(int(link), len(layers.LinkTypeMetadata)-1)].DecodeWith == nil:
		n.unwrap(data, fmt.Sprint("link type ", uint16(link)), 0)
	default:
		n.handlePacket(data, link, 0)
	}
}

// unwrap looks for an IP packet inside data of an unknown format.
// If it finds none, it counts data as skipped, under name.
func (n *reassembler) unwrap(data []byte, name string, depth int) {
	if inner, found := innerIP(data); found && depth < maxTunnels {
		n.handlePacket(inner, layers.LinkTypeRaw, depth+1)
	} else {
		n.skip(name)
	}
}

// handlePacket decodes a packet's layers down to UDP or TCP.
// It ignores the protocol that gopacket guesses from the ports, because RTP may use any port.
func (n *reassembler) handlePacket(data []byte, first gopacket.Decoder, depth int) {
	var route gopacket.Flow
	var ip6 *layers.IPv6
	name := fmt.Sprint(first)
	unread := data
	for stack := gopacket.NewPacket(data, first, gopacket.NoCopy).Layers(); len(stack) > 0; {
		layer := stack[0]
		stack = stack[1:]
		switch l := layer.(type) {
		case *layers.IPv4:
			route = l.NetworkFlow()
			whole, err := n.ip4.DefragIPv4WithTimestamp(l, n.at)
			if whole == nil && err == nil { // more fragments are needed
				return
			} else if whole != nil && whole != l {
				stack = gopacket.NewPacket(whole.Payload, whole.Protocol, gopacket.NoCopy).Layers()
			}
			name = nameOfProtocol(l.Protocol)
			unread = l.Payload
		case *layers.IPv6:
			route = l.NetworkFlow()
			ip6 = l
			name = nameOfProtocol(l.NextHeader)
			unread = l.Payload
		case *layers.IPv6Fragment:
			whole := n.ip6.DefragIPv6(ip6, l)
			if whole == nil {
				return
			}
			stack = gopacket.NewPacket(whole.Payload, whole.NextHeader, gopacket.NoCopy).Layers()
		case *layers.UDP:
			n.handleUDP(route, l, depth)
			return
		case *layers.TCP:
			n.tcp.AssembleWithTimestamp(route, l, n.at)
			return
		case *layers.ICMPv4, *layers.ICMPv6: // skipped, because an ICMP error may contain a copy of another packet
			n.skip("ICMP")
			return
		case *layers.ARP:
			name = "ARP"
		}
	}
	n.unwrap(unread, name, depth)
}

func nameOfProtocol(p layers.IPProtocol) string {
	if p == layers.IPProtocolESP {
		return "ESP"
	}
	return fmt.Sprintf("IP protocol %d (%v)", uint8(p), p)
}

func (n *reassembler) handleUDP(route gopacket.Flow, l *layers.UDP, depth int) {
	const header = 8
	if int(l.Length) > header+len(l.Payload) {
		n.skip("UDP that is cut short")
		return
	}
	f := flow{address(route.Src(), l.SrcPort), address(route.Dst(), l.DstPort)}
	if r, isHEP := parseHEP(l.Payload); isHEP {
		n.handlePayload(r.flow(), r.payload, "HEP without SIP or RTP", depth)
	} else {
		n.handlePayload(f, l.Payload, "", depth)
	}
}

// handlePayload processes SIP, RTP or a tunnelled packet.
// It counts anything else as skipped: under name, or under a guessed name if name is "".
func (n *reassembler) handlePayload(f flow, data []byte, name string, depth int) {
	isTunnel := false
	if n.streams[f] == nil { // a tunnel's header may begin like RTP
		_, isTunnel = innerIP(data)
	}
	if isTunnel || !n.handleDatagram(f, data) {
		n.unwrap(data, cmp.Or(name, nameOfDatagram(f, data)), depth)
	}
}

func address(host gopacket.Endpoint, port layers.UDPPort) netip.AddrPort {
	ip, _ := netip.AddrFromSlice(host.Raw())
	return netip.AddrPortFrom(ip.Unmap(), uint16(port))
}

// New implements tcpassembly.StreamFactory.
func (n *reassembler) New(_, _ gopacket.Flow) tcpassembly.Stream {
	return &connection{capture: n.capture}
}

// connection is one direction of a TCP connection that may carry SIP.
type connection struct {
	*capture
	unread   []byte
	segments int    // how many segments unread came in
	name     string // the protocol on the connection, if it is not SIP
}

func (c *connection) Reassembled(segments []tcpassembly.Reassembly) {
	for _, s := range segments {
		if s.Skip != 0 {
			c.discard()
		}
		c.unread = append(c.unread, s.Bytes...)
		c.segments += min(len(s.Bytes), 1)
	}
	for len(c.unread) > 0 {
		message := make([]byte, min(len(c.unread), sip.MaxMessage))
		n, err := sip.ReadMessage(bufio.NewReader(bytes.NewReader(c.unread)), message)
		if err != nil {
			notSIP := bytes.Contains(c.unread, []byte("\n")) && !looksLikeSIP(c.unread)
			if len(c.unread) > sip.MaxMessage || notSIP {
				c.discard()
			}
			return
		}
		if !c.handleSIP(message[:n]) && len(bytes.TrimSpace(message[:n])) > 0 {
			c.discard()
			return
		}
		c.unread = c.unread[n:]
	}
	c.segments = 0
}

func (c *connection) discard() {
	if len(c.unread) > 0 {
		c.name = cmp.Or(c.name, nameOfConnection(c.unread))
		c.diagnosis.skipped[c.name] += c.segments
	}
	c.unread = nil
	c.segments = 0
}

func (c *connection) ReassemblyComplete() { c.discard() }
