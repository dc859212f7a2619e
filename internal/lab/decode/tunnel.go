package decode

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// innerIP finds an IP packet behind a header of any format. Mirror ports, tunnels and capture tools have dozens of
// formats. All of them put the whole packet near the start, with little or nothing after it.
func innerIP(data []byte) (packet []byte, found bool) {
	const longestHeader = 256
	for at := range min(len(data), longestHeader) {
		if isIPPacket(data[at:]) {
			return data[at:], true
		}
	}
	return nil, false
}

// callProtocols are the IP protocols that may carry a call, directly or in a tunnel.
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

// isPlausibleIPv6 checks the source address and the UDP length, because IPv6 has no header checksum.
// The check is needed because RTP with payload type 96 looks like the start of an IPv6 header.
func isPlausibleIPv6(data []byte) bool {
	const source, udpLength = 8, 44
	if len(data) < udpLength+2 {
		return false
	}
	prefix := data[source]
	isGlobal := prefix>>5 == 1   // 2000::/3
	isLocal := prefix>>2 == 0x3f // fc00::/6, which includes unique local and link-local addresses
	isAssigned := isGlobal || isLocal || netip.AddrFrom16([16]byte(data[source:])).IsLoopback()
	isUDP := layers.IPProtocol(data[6]) == layers.IPProtocolUDP
	return isAssigned && (!isUDP || bytes.Equal(data[4:6], data[udpLength:][:2]))
}

// hasGoodChecksum verifies an IPv4 header.
// It also accepts a checksum of 0, which a sender leaves for its network card to fill in.
func hasGoodChecksum(ipv4 []byte) bool {
	sum := 0
	for word := range slices.Chunk(ipv4[:min(4*int(ipv4[0]&0xf), len(ipv4)&^1)], 2) {
		sum += int(binary.BigEndian.Uint16(word))
	}
	return sum%0xffff == 0 || ipv4[10]|ipv4[11] == 0
}

// forwarded is a message that a program has passed on without its IP packet, together with the original addresses.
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

// portIn returns the low 16 bits of a big-endian number of any width.
func portIn(value []byte) uint16 {
	return binary.BigEndian.Uint16(append([]byte{0, 0}, value...)[len(value):])
}

// The types of HEP chunks that we read.
const (
	hepSourceIPv4      = 3
	hepDestinationIPv4 = 4
	hepSourceIPv6      = 5
	hepDestinationIPv6 = 6
	hepSourcePort      = 7
	hepDestinationPort = 8
	hepPayload         = 15
)

// parseHEP parses HEP version 3, in which SIP servers send copies of messages to a capture server.
// Each chunk has a vendor, a type, a length and a value.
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
		case hepSourceIPv4, hepSourceIPv6:
			r.from = addressIn(value)
		case hepDestinationIPv4, hepDestinationIPv6:
			r.to = addressIn(value)
		case hepSourcePort:
			r.fromPort = portIn(value)
		case hepDestinationPort:
			r.toPort = portIn(value)
		case hepPayload:
			r.payload = value
		}
		rest = rest[size:]
	}
	return r, true
}

// linkExportedPDU is Wireshark's link type for messages that it has exported, for example after decrypting TLS.
const linkExportedPDU layers.LinkType = 252

// The tags of an exported PDU that we read.
const (
	pduEndOfTags       = 0
	pduSourceIPv4      = 20
	pduDestinationIPv4 = 21
	pduSourceIPv6      = 22
	pduDestinationIPv6 = 23
	pduSourcePort      = 25
	pduDestinationPort = 26
)

// parseExportedPDU parses a list of tags, each with a type, a length and a value. The message follows the last tag.
func parseExportedPDU(data []byte) (r forwarded) {
	const head = 4
	for len(data) >= head {
		kind := binary.BigEndian.Uint16(data)
		size := head + int(binary.BigEndian.Uint16(data[2:]))
		if size > len(data) {
			break
		}
		switch value := data[head:size]; kind {
		case pduEndOfTags:
			r.payload = data[size:]
			return r
		case pduSourceIPv4, pduSourceIPv6:
			r.from = addressIn(value)
		case pduDestinationIPv4, pduDestinationIPv6:
			r.to = addressIn(value)
		case pduSourcePort:
			r.fromPort = portIn(value)
		case pduDestinationPort:
			r.toPort = portIn(value)
		}
		data = data[size:]
	}
	return r
}
