package siptest

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/pion/rtp"
)

// Keyboard is a socket for real-time text, without redundancy.
type Keyboard struct {
	*Audio
	PayloadType uint8
	sequence    uint16
}

// NewKeyboard opens a text socket on a free port of a loopback address.
func NewKeyboard(tb testing.TB, ip string, payloadType uint8) *Keyboard {
	return &Keyboard{Audio: NewAudio(tb, ip), PayloadType: payloadType}
}

// Line returns the keyboard's m= line and its rtpmap attribute, to be appended to an SDP.
func (k *Keyboard) Line() string {
	return fmt.Sprintf("m=text %d RTP/AVP %d\r\na=rtpmap:%[2]d t140/1000\r\n", k.Addr.Port(), k.PayloadType)
}

var textPort = regexp.MustCompile(`m=text (\d+)`)

// Type sends a packet to the text port of a message's SDP.
func (k *Keyboard) Type(to *Message, text string) {
	port, _ := strconv.ParseUint(textPort.FindStringSubmatch(to.Body)[1], 10, 16)
	k.sequence++
	header := rtp.Header{Version: 2, SSRC: uint32(k.Addr.Port()), PayloadType: k.PayloadType, SequenceNumber: k.sequence, Timestamp: 300 * uint32(k.sequence)}
	k.Play(netip.AddrPortFrom(to.Media().Addr(), uint16(port)), []Packet{{Packet: rtp.Packet{Header: header, Payload: []byte(text)}}})
}

// Lose skips a sequence number, as if a packet had been lost.
func (k *Keyboard) Lose() { k.sequence++ }

// Screen returns the text that has arrived.
func (k *Keyboard) Screen() string {
	var screen strings.Builder
	for _, p := range k.Inbox.All() {
		screen.Write(p.Payload)
	}
	return strings.ReplaceAll(screen.String(), "\uFEFF", "")
}
