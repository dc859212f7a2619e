package sip

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/sdp"
)

// describe returns our next SDP. It is an answer if the far end's offer awaits one, and otherwise an offer.
func (n *negotiation) describe() []byte {
	var streams streamList
	theirs := cmp.Or(n.theirs, placeholderSDP())
	text := n.textToDescribe(theirs)
	n.text.described = false
	for i, line := range theirs.MediaLines {
		switch {
		case i == theirs.Index:
			n.describeAudio(&streams, theirs)
		case text != nil && i == text.Index && n.describeText(&streams, text):
			n.text.described = true
		default:
			streams.decline(line)
		}
	}
	if text != nil && text.Index == len(theirs.MediaLines) {
		n.text.described = n.describeText(&streams, text)
	}
	n.awaitsAnswer = !n.owesAnswer
	n.owesAnswer = false
	ours := fmt.Sprintf("c=%s\r\nb=AS:%d\r\nt=0 0\r\n%s", n.connection(), streams.bandwidth, streams.lines.String())
	if ours != n.ours {
		n.version++
		n.ours = ours
	}
	return n.body()
}

// placeholderSDP returns a description with one stream. It stands in for the far end's SDP when we offer a stream first.
func placeholderSDP() *sdp.Description {
	return &sdp.Description{MediaLines: make([][]string, 1), CryptoTag: "1", RTCP: sdp.DefaultRTCP, Media: sdp.Stream{Suite: sdp.Suite80}}
}

// streamList builds the streams of an SDP.
type streamList struct {
	lines     strings.Builder
	bandwidth sdp.Kilobits // of all streams together
}

// A stream is one stream of our SDP.
type stream struct {
	kind       string // audio or text
	port       uint16
	formats    formatList
	bandwidth  sdp.Kilobits
	key        *[sdp.KeySize]byte
	attributes string // further lines
}

// decline writes an m= line with port 0. An answer must have all of the offer's m= lines, in the offer's order.
func (l *streamList) decline(line []string) {
	declined := []string{"application", "0", "RTP/AVP", "0"}
	copy(declined, line)
	declined[1] = "0"
	fmt.Fprintf(&l.lines, "m=%s\r\n", header.Printable(strings.Join(declined, " ")))
}

// describeStream writes our counterpart of the far end's stream. Its RTCP bandwidth repeats the far end's.
func (n *negotiation) describeStream(l *streamList, ours *stream, theirs *sdp.Description) {
	l.bandwidth += ours.bandwidth
	b := &l.lines
	fmt.Fprintf(b, "m=%s %d %s", ours.kind, ours.port, n.protocol(theirs))
	for _, payloadType := range ours.formats.types {
		fmt.Fprint(b, " ", payloadType)
	}
	fmt.Fprintf(b, "\r\nb=AS:%d\r\n%v%s", ours.bandwidth, theirs.RTCP, ours.formats.attributes.String())
	n.describeKey(b, theirs, ours.key)
	fmt.Fprintf(b, "%sa=%s\r\n", ours.attributes, n.direction(theirs))
}

// repeatAsOffer returns our last SDP unchanged, as a new offer.
func (n *negotiation) repeatAsOffer() []byte {
	n.awaitsAnswer = true
	return n.body()
}

func (n *negotiation) body() []byte {
	n.id = cmp.Or(n.id, time.Now().UnixMicro())
	return fmt.Appendf(nil, "v=0\r\no=- %d %d %s\r\ns=-\r\n%s", n.id, n.version, n.connection(), n.ours)
}

func (n *negotiation) connection() string {
	if n.address.Is6() {
		return "IN IP6 " + n.address.WithZone("").String()
	}
	return "IN IP4 " + n.address.String()
}

func (n *negotiation) describeAudio(streams *streamList, theirs *sdp.Description) {
	switch {
	case n.owesAnswer:
		n.proposed = []sdp.Format{theirs.Media.Format}
	case n.theirs != nil:
		n.proposed = n.numbers.assignAudio(n.codecs.offerAgain(theirs.Media.Format))
	default:
		n.proposed = n.numbers.assignAudio(n.codecs.offer(n.preferred))
	}
	audio := stream{kind: "audio", port: n.port, key: &n.key, attributes: packetTimes}
	for _, f := range n.proposed {
		audio.formats.add(f.PayloadType, f.Codec+"/"+sdp.ClockRates[f.Codec], f.Parameters())
		audio.bandwidth = max(audio.bandwidth, f.Bandwidth(n.overhead(n.secure)))
	}
	for _, f := range n.proposed {
		if f.EventType != 0 {
			audio.formats.add(f.EventType, "telephone-event/"+sdp.ClockRates[f.Codec], "0-15")
		}
	}
	n.describeStream(streams, &audio, theirs)
}

// packetTimes asks for packets of 20 ms. Its upper limit is the value that mobile networks use.
const packetTimes = "a=ptime:20\r\na=maxptime:240\r\n"

func (n *negotiation) overhead(secure bool) sdp.Overhead {
	return sdp.OverheadOf(n.address.Is6(), secure)
}

// formatList builds the payload types at the end of an m= line, and their rtpmap and fmtp attributes.
type formatList struct {
	types      []uint8
	attributes strings.Builder
}

// add appends a payload type, unless the list already has it.
func (l *formatList) add(payloadType uint8, name, parameters string) {
	if slices.Contains(l.types, payloadType) {
		return
	}
	l.types = append(l.types, payloadType)
	fmt.Fprintf(&l.attributes, "a=rtpmap:%d %s\r\n", payloadType, name)
	if parameters != "" {
		fmt.Fprintf(&l.attributes, "a=fmtp:%d %s\r\n", payloadType, parameters)
	}
}

func (n *negotiation) protocol(theirs *sdp.Description) string {
	switch {
	case n.owesAnswer:
		return theirs.Protocol()
	case n.secure:
		return "RTP/SAVP"
	}
	return "RTP/AVP"
}

func (n *negotiation) direction(theirs *sdp.Description) string {
	switch m := theirs.Media; {
	case !n.owesAnswer, m.Send && m.Receive:
		return "sendrecv"
	case m.Send:
		return "sendonly"
	case m.Receive:
		return "recvonly"
	}
	return "inactive"
}

// describeKey writes the crypto attribute if the session uses SRTP. If *key is zero, describeKey first generates a key.
func (n *negotiation) describeKey(b *strings.Builder, theirs *sdp.Description, key *[sdp.KeySize]byte) {
	if !n.secure {
		return
	}
	if *key == [sdp.KeySize]byte{} {
		_, _ = rand.Read(key[:]) // never fails
	}
	fmt.Fprintf(b, "a=crypto:%s %s inline:%s", theirs.CryptoTag, theirs.Media.Suite, base64.StdEncoding.EncodeToString(key[:]))
	if theirs.Media.PlainRTCP {
		b.WriteString(" " + sdp.UnencryptedSRTCP)
	}
	b.WriteString("\r\n")
}
