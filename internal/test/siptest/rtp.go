package siptest

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"example.com/psap-sip/internal/support/serial"
)

// Audio is an RTP socket.
type Audio struct {
	Addr  netip.AddrPort
	Inbox serial.Log[*rtp.Packet]
	Raw   serial.Log[[]byte] // every datagram, including RTCP
	conn  net.PacketConn
}

// NewAudio opens an RTP socket on a free port of a loopback address.
func NewAudio(tb testing.TB, ip string) *Audio {
	a := &Audio{conn: listen(tb, ip)}
	a.Addr = a.conn.LocalAddr().(*net.UDPAddr).AddrPort()
	go receive(a.conn, func(data []byte, _ netip.AddrPort) {
		a.Raw.Add(data)
		p := new(rtp.Packet)
		if p.Unmarshal(data) == nil && !isRTCP(data) {
			a.Inbox.Add(p)
		}
	})
	return a
}

// Close closes the socket before the end of the test, which ends Play.
func (a *Audio) Close() { _ = a.conn.Close() }

// isRTCP reports whether a packet has one of the packet types of RFC 3550's control protocol.
func isRTCP(packet []byte) bool {
	const senderReport, applicationDefined = 200, 204
	return packet[1] >= senderReport && packet[1] <= applicationDefined
}

// SDP returns a session description for the socket. See the function SDP.
func (a *Audio) SDP(formats string, lines ...string) string { return SDP(a.Addr, formats, lines...) }

// SDP returns a session description with one audio stream at the given address.
// formats lists the payload types, as in "8 101". The lines are appended.
func SDP(at netip.AddrPort, formats string, lines ...string) string {
	connection := "IN IP4 " + at.Addr().String()
	if at.Addr().Is6() {
		connection = "IN IP6 " + at.Addr().String()
	}
	text := fmt.Sprintf("v=0\r\no=- 1 1 %s\r\ns=-\r\nc=%[1]s\r\nt=0 0\r\nm=audio %d RTP/AVP %s\r\n", connection, at.Port(), formats)
	for _, line := range lines {
		text += line + "\r\n"
	}
	return text
}

var mediaAddress = regexp.MustCompile(`(?s)c=IN IP. (\S+).*m=audio ([1-9]\d*)`)

// Media returns the address for audio in the message's SDP.
func (m *Message) Media() netip.AddrPort { return MediaOf(m.Body) }

// MediaOf returns the address for audio in an SDP.
func MediaOf(sdp string) netip.AddrPort {
	found := mediaAddress.FindStringSubmatch(sdp)
	return netip.MustParseAddrPort(net.JoinHostPort(found[1], found[2]))
}

// Packet is an RTP packet, and the time after the start of Play at which it is sent.
type Packet struct {
	rtp.Packet
	At time.Duration
}

// Packetize cuts audio into A-law packets. It cycles through the sizes, which are in samples.
// The sequence numbers and the timestamps start just before they wrap around.
func Packetize(samples []int16, sizes ...int) (packets []Packet) {
	for at := 0; at < len(samples); {
		size := min(sizes[len(packets)%len(sizes)], len(samples)-at)
		p := Packet{At: time.Duration(at+size) * time.Second / 8000}
		p.Header = rtp.Header{
			Version:        2,
			PayloadType:    8,
			SSRC:           7,
			SequenceNumber: uint16(65500 + len(packets)),
			Timestamp:      uint32(at) - 4000,
		}
		for _, v := range samples[at : at+size] {
			p.Payload = append(p.Payload, g711.EncodeAlawFrame(v))
		}
		packets = append(packets, p)
		at += size
	}
	return packets
}

// Play sends packets at their times, and returns after the last, or when the test has ended.
func (a *Audio) Play(to netip.AddrPort, packets []Packet) {
	began := time.Now()
	for _, p := range packets {
		time.Sleep(time.Until(began.Add(p.At)))
		data, _ := p.Marshal()
		if _, err := a.conn.WriteTo(data, net.UDPAddrFromAddrPort(to)); errors.Is(err, net.ErrClosed) {
			return
		}
	}
}
