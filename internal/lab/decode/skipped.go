package decode

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"example.com/psap-sip/media"
)

// otherRTP is the name under which RTP is counted that is neither G.711 nor AMR.
const otherRTP = "RTP of another codec"

// skipped counts the packets that were not used, by what they are.
type skipped map[string]int

// lines returns one sentence for each kind of skipped packet, the most frequent kind first.
func (s skipped) lines() (lines []string) {
	names := slices.SortedFunc(maps.Keys(s), func(a, b string) int { return cmp.Or(s[b]-s[a], cmp.Compare(a, b)) })
	for _, name := range names {
		if s[name] == 1 {
			lines = append(lines, "1 packet was skipped: "+name)
		} else {
			lines = append(lines, fmt.Sprintf("%d packets were skipped: %s", s[name], name))
		}
	}
	return lines
}

var services = map[uint16]string{
	53: "DNS", 67: "DHCP", 68: "DHCP", 123: "NTP", 137: "NetBIOS", 138: "NetBIOS", 161: "SNMP", 162: "SNMP", 443: "QUIC", 500: "IKE",
	514: "syslog", 546: "DHCP", 547: "DHCP", 1194: "OpenVPN", 1900: "SSDP", 4500: "ESP or IKE", 5353: "mDNS", 5355: "LLMNR", 9060: "HEP", 51820: "WireGuard",
}

// nameOfDatagram guesses the protocol of a datagram that is neither SIP nor part of an RTP stream.
func nameOfDatagram(f flow, data []byte) string {
	const stunCookie = "\x21\x12\xa4\x42"
	switch service := cmp.Or(services[f.to.Port()], services[f.from.Port()]); {
	case service != "":
		return service
	case len(data) >= 8 && string(data[4:8]) == stunCookie:
		return "STUN"
	case looksLikeRTCP(data):
		return "RTCP"
	case media.IsRTP(data):
		return "UDP that begins like RTP, but is no stream"
	case len(bytes.Trim(data, "\r\n\x00")) == 0:
		return "keep-alive"
	}
	return "other UDP"
}

// nameOfConnection guesses the protocol of a TCP connection that does not carry SIP, from its first octets.
func nameOfConnection(start []byte) string {
	switch {
	case looksLikeTLS(start):
		return "TLS"
	case bytes.HasPrefix(start, []byte("HEP3")):
		return "HEP over TCP"
	}
	return "TCP without whole SIP messages"
}

// looksLikeRTCP reports whether data has version 2 and one of RTCP's packet types.
func looksLikeRTCP(data []byte) bool {
	const firstType, lastType = 200, 207
	return len(data) >= 8 && data[0]>>6 == 2 && firstType <= data[1] && data[1] <= lastType
}

// looksLikeTLS reports whether data begins with the content type and the major version of a TLS record.
func looksLikeTLS(data []byte) bool {
	const firstType, lastType, majorVersion = 0x14, 0x17, 3
	return len(data) > 1 && firstType <= data[0] && data[0] <= lastType && data[1] == majorVersion
}
