package decode

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// innerIP finds an IP packet behind a header of any make. Mirror ports, tunnels and capture tools
// have dozens, and all put the packet whole near their start, and little or nothing after it.
func innerIP(data []byte) (packet []byte, found bool) {
	const longestHeader = 256
	for at := range min(len(data), longestHeader) {
		if isIPPacket(data[at:]) {
			return data[at:], true
		}
	}
	return nil, false
}

// callProtocols are the protocols that may lead to a call.
var callProtocols = []layers.IPProtocol{
	layers.IPProtocolUDP, layers.IPProtocolTCP, layers.IPProtocolGRE, layers.IPProtocolESP,
	layers.IPProtocolIPv4, layers.IPProtocolIPv6, layers.IPProtocolIPv6Fragment,
}

func isIPPacket(data []byte) bool {
	const shortest, v6Header, longestTrailer = 28, 40, 64
	if len(data) < shortest {
		return false
	}
	var length int
	var protocol byte
	switch {
	case data[0] >= 0x45 && data[0] <= 0x4f && hasGoodChecksum(data):
		length = int(binary.BigEndian.Uint16(data[2:]))
		protocol = data[9]
	case data[0]>>4 == 6 && isPlausibleIPv6(data):
		length = v6Header + int(binary.BigEndian.Uint16(data[4:]))
		protocol = data[6]
	default:
		return false
	}
	fits := shortest <= length && length <= len(data) && len(data) <= length+longestTrailer
	return fits && slices.Contains(callProtocols, layers.IPProtocol(protocol))
}

// isPlausibleIPv6 stands in for the checksum that it lacks. RTP with payload type 96 begins alike.
func isPlausibleIPv6(data []byte) bool {
	const source, udpLength = 8, 44
	if len(data) < udpLength+2 {
		return false
	}
	prefix := data[source]
	isAssigned := prefix>>5 == 1 || prefix>>2 == 0x3f || netip.AddrFrom16([16]byte(data[source:])).IsLoopback()
	return isAssigned && (layers.IPProtocol(data[6]) != layers.IPProtocolUDP || bytes.Equal(data[4:6], data[udpLength:][:2]))
}

// hasGoodChecksum also takes 0, which a sender leaves for its network card to fill in.
func hasGoodChecksum(ipv4 []byte) bool {
	sum := 0
	for word := range slices.Chunk(ipv4[:min(4*int(ipv4[0]&0xf), len(ipv4)&^1)], 2) {
		sum += int(binary.BigEndian.Uint16(word))
	}
	return sum%0xffff == 0 || ipv4[10]|ipv4[11] == 0
}

// forwarded is a message that a program has passed on without its packet, and says the addresses of.
type forwarded struct {
	from, to         netip.Addr
	fromPort, toPort uint16
	payload          []byte
}

func (r *forwarded) flow() flow {
	return flow{netip.AddrPortFrom(r.from, r.fromPort), netip.AddrPortFrom(r.to, r.toPort)}
}

func addressIn(value []byte) netip.Addr {
	ip, _ := netip.AddrFromSlice(value)
	return ip
}

// portIn takes the last two octets of a number of any width.
func portIn(value []byte) uint16 {
	return binary.BigEndian.Uint16(append([]byte{0, 0}, value...)[len(value):])
}

// parseHEP reads version 3 of what SIP servers send to a capture server: chunks of vendor, type and length.
func parseHEP(data []byte) (r forwarded, ok bool) {
	const head = 6
	if len(data) < head || !bytes.HasPrefix(data, []byte("HEP3")) {
		return r, false
	}
	for rest := data[head:]; len(rest) >= head; {
		size := int(binary.BigEndian.Uint16(rest[4:]))
		if size < head || size > len(rest) {
			break
		}
		switch value := rest[head:size]; binary.BigEndian.Uint32(rest) {
		case 3, 5:
			r.from = addressIn(value)
		case 4, 6:
			r.to = addressIn(value)
		case 7:
			r.fromPort = portIn(value)
		case 8:
			r.toPort = portIn(value)
		case 15:
			r.payload = value
		}
		rest = rest[size:]
	}
	return r, true
}

// linkExportedPDU is Wireshark's link type for messages that it has exported, as after taking TLS off.
const linkExportedPDU layers.LinkType = 252

// parseExportedPDU reads tags of type and length, up to one of type 0.
func parseExportedPDU(data []byte) (r forwarded) {
	const head = 4
	for len(data) >= head {
		kind, size := binary.BigEndian.Uint16(data), head+int(binary.BigEndian.Uint16(data[2:]))
		if size > len(data) {
			break
		}
		switch value := data[head:size]; kind {
		case 0:
			r.payload = data[size:]
			return r
		case 20, 22:
			r.from = addressIn(value)
		case 21, 23:
			r.to = addressIn(value)
		case 25:
			r.fromPort = portIn(value)
		case 26:
			r.toPort = portIn(value)
		}
		data = data[size:]
	}
	return r
}
