package decode

import (
	"bufio"
	"bytes"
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

// captureFormat returns the way to open a capture that begins so, or nil if it is none.
func captureFormat(start []byte) func(io.Reader) (packetSource, error) {
	const maxPacket = 1 << 18
	if len(start) < 4 {
		return nil
	}
	switch binary.BigEndian.Uint32(start) {
	case 0xa1b2c3d4, 0xd4c3b2a1, 0xa1b23c4d, 0x4d3cb2a1:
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
	case 0x0a0d0d0a:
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

// network turns packets into UDP datagrams and SIP messages, putting IP fragments and TCP segments together.
type network struct {
	*capture
	first time.Time
	swept time.Duration
	ip4   *ip4defrag.IPv4Defragmenter
	ip6   *ip6defrag.IPv6Defragmenter
	tcp   *tcpassembly.Assembler
}

func (d *Decoder) readCapture(file io.Reader, open func(io.Reader) (packetSource, error)) (err error) {
	defer func() {
		if fault := recover(); fault != nil { // pcapgo trusts some lengths
			err = fmt.Errorf("the capture is damaged: %v", fault)
		}
	}()
	next, err := open(file)
	if err != nil {
		return fmt.Errorf("the capture's header is damaged: %w", err)
	}
	d.diagnosis.capture = true
	n := &network{capture: newCapture(d), ip4: ip4defrag.NewIPv4Defragmenter(), ip6: ip6defrag.NewIPv6Defragmenter()}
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
		n.packet(gopacket.NewPacket(data, link, gopacket.DecodeOptions{NoCopy: true}), info.Timestamp)
		if n.now-n.swept > time.Second {
			n.sweep(info.Timestamp)
		}
	}
}

func (n *network) sweep(now time.Time) {
	n.swept = n.now
	n.ip4.DiscardOlderThan(now.Add(-settling))
	n.ip6.DiscardOlderThan(time.Now().Add(-time.Second)) // it keeps its own clock
	n.tcp.FlushWithOptions(tcpassembly.FlushOptions{T: now.Add(-time.Second)})
	n.tcp.FlushOlderThan(now.Add(-idleLimit))
	n.expire(n.now)
	n.timeline.flush(n.now)
}

func (n *network) packet(p gopacket.Packet, at time.Time) {
	var route gopacket.Flow
	var ip6 *layers.IPv6
	for stack := p.Layers(); len(stack) > 0; {
		layer := stack[0]
		stack = stack[1:]
		reassembled := func(payload []byte, protocol layers.IPProtocol) {
			stack = gopacket.NewPacket(payload, protocol, gopacket.NoCopy).Layers()
		}
		switch l := layer.(type) {
		case *layers.IPv4:
			route = l.NetworkFlow()
			if whole, _ := n.ip4.DefragIPv4WithTimestamp(l, at); whole != nil && whole != l {
				reassembled(whole.Payload, whole.Protocol)
			}
		case *layers.IPv6:
			route = l.NetworkFlow()
			ip6 = l
		case *layers.IPv6Fragment:
			if whole := n.ip6.DefragIPv6(ip6, l); whole != nil {
				reassembled(whole.Payload, whole.NextHeader)
			}
		case *layers.UDP:
			if !p.Metadata().Truncated {
				n.datagram(flow{address(route.Src(), l.SrcPort), address(route.Dst(), l.DstPort)}, l.Payload)
			}
		case *layers.TCP:
			n.tcp.AssembleWithTimestamp(route, l, at)
		}
	}
}

func address(host gopacket.Endpoint, port layers.UDPPort) netip.AddrPort {
	ip, _ := netip.AddrFromSlice(host.Raw())
	return netip.AddrPortFrom(ip.Unmap(), uint16(port))
}

// New implements tcpassembly.StreamFactory.
func (n *network) New(_, _ gopacket.Flow) tcpassembly.Stream { return &connection{capture: n.capture} }

// connection is one direction of a TCP connection that may carry SIP.
type connection struct {
	*capture
	unread []byte
}

func (c *connection) Reassembled(segments []tcpassembly.Reassembly) {
	for _, s := range segments {
		if s.Skip != 0 {
			c.unread = nil
		}
		c.unread = append(c.unread, s.Bytes...)
	}
	for len(c.unread) > 0 {
		message := make([]byte, min(len(c.unread), sip.MaxMessage))
		n, err := sip.ReadMessage(bufio.NewReader(bytes.NewReader(c.unread)), message)
		if err != nil {
			notSIP := bytes.Contains(c.unread, []byte("\n")) && !looksLikeSIP(c.unread)
			if len(c.unread) > sip.MaxMessage || notSIP {
				c.unread = nil
			}
			return
		}
		c.signalling(message[:n])
		c.unread = c.unread[n:]
	}
}

func (*connection) ReassemblyComplete() {}
