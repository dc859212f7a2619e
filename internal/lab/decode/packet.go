package decode

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// packetSource returns a capture's next packet.
type packetSource func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

// captureFormat returns the function that opens a capture with these first octets, or nil if the file is not a capture.
func captureFormat(start []byte) func(io.Reader) (packetSource, error) {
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
	case sectionBlock:
		return openPcapng
	}
	return nil
}

// reassembler turns packets into UDP datagrams and SIP messages, putting IP fragments and TCP segments together.
type reassembler struct {
	*capture
	first      time.Time
	lastExpiry time.Duration
	datagrams  *recent[datagramKey, partialDatagram]
	tcp        *connections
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
	n := &reassembler{capture: newCapture(d)}
	defer n.closeBacklogs()
	n.datagrams = newRecent(fragmentsBudget, reportDelay, n.dropDatagram)
	n.tcp = newConnections(n.capture)
	n.readPackets(next)
	n.tcp.assembler.FlushAll()
	n.datagrams.expire(forever)
	n.expire(forever)
	if n.failure != nil {
		return n.failure
	}
	return n.playBacklogs()
}

// readPackets reads up to the capture's end, the first damage, or a failure.
func (n *reassembler) readPackets(next packetSource) {
	for n.failure == nil {
		data, info, link, err := next()
		switch {
		case errors.Is(err, io.EOF):
			return
		case err != nil:
			n.diagnosis.damage = fmt.Sprintf("the capture is cut short or damaged after packet %d: %v", n.diagnosis.packets, err)
			return
		}
		n.diagnosis.packets++
		if n.first.IsZero() {
			n.first = info.Timestamp
		}
		n.now = max(n.now, min(info.Timestamp.Sub(n.first), latest))
		n.diagnosis.truncated = n.diagnosis.truncated || info.CaptureLength < info.Length
		n.diagnosis.length = max(n.diagnosis.length, n.now)
		n.handleFrame(data, link)
		if n.now-n.lastExpiry > time.Second {
			n.lastExpiry = n.now
			n.datagrams.expire(n.now)
			n.tcp.expireIdle()
			n.expire(n.now)
		}
		n.timeline.flush(n.now)
	}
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
	name := fmt.Sprint(first)
	unread := data
	for stack := gopacket.NewPacket(data, first, gopacket.NoCopy).Layers(); len(stack) > 0; {
		layer := stack[0]
		stack = stack[1:]
		switch l := layer.(type) {
		case *layers.IPv4:
			route = l.NetworkFlow()
			if l.FragOffset != 0 || l.Flags&layers.IPv4MoreFragments != 0 {
				whole := n.defragmentIPv4(l)
				if whole == nil {
					return
				}
				stack = gopacket.NewPacket(whole.Payload, whole.NextHeader, gopacket.NoCopy).Layers()
			}
			name = nameOfProtocol(l.Protocol)
			unread = l.Payload
		case *layers.IPv6:
			route = l.NetworkFlow()
			name = nameOfProtocol(l.NextHeader)
			unread = l.Payload
		case *layers.IPv6Fragment:
			whole := n.defragment(datagramKey{route: route, id: l.Identification}, l)
			if whole == nil {
				return
			}
			stack = gopacket.NewPacket(whole.Payload, whole.NextHeader, gopacket.NoCopy).Layers()
		case *layers.UDP:
			n.handleUDP(route, l, depth)
			return
		case *layers.TCP:
			n.tcp.handleSegment(route, l)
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
