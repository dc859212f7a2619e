package sdp

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip/internal/header"
)

// Kilobits is a bandwidth in kbit/s, as in a b=AS line. It includes the headers of IP, UDP and RTP.
type Kilobits uint32

// Overhead is the number of octets that each packet has besides its payload.
type Overhead int

// OverheadOf returns the overhead of RTP or SRTP, over IPv4 or IPv6.
func OverheadOf(ipv6, secure bool) Overhead {
	const ipv4Header, ipv6Header, udpHeader, rtpHeader, authTag = 20, 40, 8, 12, 10
	overhead := Overhead(ipv4Header + udpHeader + rtpHeader)
	if ipv6 {
		overhead += ipv6Header - ipv4Header
	}
	if secure {
		overhead += authTag
	}
	return overhead
}

// All bandwidths are worked out for packets of 20 ms.
const (
	packetsPerSecond = 50
	g711Payload      = 160
)

func bitsPerSecond(octetsPerPacket int) uint64 { return uint64(8 * packetsPerSecond * octetsPerPacket) }

// Bandwidth returns what an audio format needs in its best mode (3GPP TS 26.114, 6.2.5).
func (f Format) Bandwidth(overhead Overhead) Kilobits {
	payload := g711Payload
	if f.isAMR() {
		payload = f.packing().PayloadSize(f.packing().BestMode())
	}
	return Kilobits((bitsPerSecond(payload+int(overhead)) + 999) / 1000)
}

func (f Format) packing() amr.Format {
	packing := amr.Format{OctetAligned: f.AMR.OctetAligned, Modes: amr.ModeSet(f.AMR.Modes)}
	if f.Codec == "AMR-WB" {
		packing.Band = amr.Wide
	}
	return packing
}

// Limits are the most that the far end wants to receive on a stream. A field is 0 if the SDP sets no such limit.
type Limits struct {
	Total      Kilobits      // b=AS
	Payload    uint32        // b=TIAS, in bit/s without any header (RFC 3890)
	PacketTime time.Duration // a=maxptime
}

func (l Limits) allow(payload int, overhead Overhead) bool {
	totalFits := l.Total == 0 || bitsPerSecond(payload+int(overhead)) <= 1000*uint64(l.Total)
	payloadFits := l.Payload == 0 || bitsPerSecond(payload) <= uint64(l.Payload)
	return totalFits && payloadFits
}

// Allow reports whether we can send an audio format within the limits, if necessary in its lowest mode.
func (l Limits) Allow(f Format, overhead Overhead) bool {
	if !f.isAMR() {
		return l.allow(g711Payload, 0) // Many peers write b=AS:64 for G.711, and leave out the headers.
	}
	lowest := f.modes()[0]
	return l.allow(f.packing().PayloadSize(lowest), overhead)
}

// Modes returns the modes of an AMR format that we may send within the limits, in the form of [AMR.Modes].
// The format's lowest mode is always among them, because a call must not be mute.
func (l Limits) Modes(f Format, overhead Overhead) (set uint16) {
	if !f.isAMR() || l.allow(f.packing().PayloadSize(f.packing().BestMode()), overhead) {
		return f.AMR.Modes
	}
	for i, mode := range f.modes() {
		if i == 0 || l.allow(f.packing().PayloadSize(mode), overhead) {
			set |= 1 << mode
		}
	}
	return set
}

// modes returns the modes of an AMR format, lowest first.
func (f Format) modes() (modes []amr.FrameType) {
	for mode := range f.packing().BestMode() + 1 {
		if f.AMR.Modes == 0 || f.AMR.Modes&(1<<mode) != 0 {
			modes = append(modes, mode)
		}
	}
	return modes
}

// RTCPBandwidth is the bit/s that RTCP may use (RFC 3556). If both fields are 0, the stream has no RTCP.
type RTCPBandwidth struct {
	Senders   uint32 // b=RS
	Receivers uint32 // b=RR
}

// DefaultRTCP stands in for a b=RS or b=RR line that an SDP lacks. It is ample for a report every few seconds.
var DefaultRTCP = RTCPBandwidth{Senders: 600, Receivers: 2000}

// String returns the b=RS and b=RR lines.
func (b RTCPBandwidth) String() string {
	return fmt.Sprintf("b=RS:%d\r\nb=RR:%d\r\n", b.Senders, b.Receivers)
}

// bandwidthKey, followed by a type such as AS, names the attribute into which tidy turns a b= line.
// pion would refuse the whole SDP for a type that it does not know.
const bandwidthKey = "psap-bandwidth-"

// readBandwidth sets the stream's limits and its RTCP bandwidth. A line of the stream overrides a line of the session,
// except that no stream may have more than the whole session.
func (d *Description) readBandwidth(session *sdp.SessionDescription, stream *sdp.MediaDescription) {
	number := func(key string, otherwise uint32) uint32 {
		for _, value := range append(attributes(stream.Attributes, key), attributes(session.Attributes, key)...) {
			whole, _, _ := strings.Cut(value, ".")
			if n, err := strconv.ParseUint(strings.TrimSpace(whole), 10, 32); err == nil {
				return uint32(n)
			}
		}
		return otherwise
	}
	total := number(bandwidthKey+"AS", 0)
	for _, value := range attributes(session.Attributes, bandwidthKey+"AS") {
		if ofSession := header.Number(value); ofSession > 0 {
			total = min(cmp.Or(total, ofSession), ofSession)
		}
	}
	d.Limits = Limits{
		Total:      Kilobits(total),
		Payload:    number(bandwidthKey+"TIAS", 0),
		PacketTime: time.Duration(number("maxptime", 0)) * time.Millisecond,
	}
	d.RTCP = RTCPBandwidth{
		Senders:   number(bandwidthKey+"RS", DefaultRTCP.Senders),
		Receivers: number(bandwidthKey+"RR", DefaultRTCP.Receivers),
	}
}
