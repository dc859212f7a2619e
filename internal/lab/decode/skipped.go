package decode

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"example.com/psap-sip/media"
)

// otherRTP is the name of what is RTP, and neither G.711 nor AMR.
const otherRTP = "RTP of another codec"

// skipped counts the packets that were not used, by what they are.
type skipped map[string]int

// lines tells them, the most frequent first.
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

// nameOfDatagram says what one is that is neither SIP nor part of an RTP stream.
func nameOfDatagram(f flow, data []byte) string {
	const stunCookie = "\x21\x12\xa4\x42"
	switch service := cmp.Or(services[f.to.Port()], services[f.from.Port()]); {
	case service != "":
		return service
	case len(data) >= 8 && string(data[4:8]) == stunCookie:
		return "STUN"
	case len(data) >= 8 && data[0]>>6 == 2 && data[1] >= 200 && data[1] <= 207:
		return "RTCP"
	case media.IsRTP(data):
		return "UDP that begins like RTP, but is no stream"
	case len(bytes.Trim(data, "\r\n\x00")) == 0:
		return "keep-alive"
	}
	return "other UDP"
}

// nameOfConnection says what one carries that is not SIP, by its first octets.
func nameOfConnection(start []byte) string {
	switch {
	case len(start) > 1 && start[0] >= 0x14 && start[0] <= 0x17 && start[1] == 3:
		return "TLS"
	case bytes.HasPrefix(start, []byte("HEP3")):
		return "HEP over TCP"
	}
	return "TCP without whole SIP messages"
}
