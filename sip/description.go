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
	var b strings.Builder
	fmt.Fprintf(&b, "c=%s\r\nt=0 0\r\n", n.connection())
	theirs := cmp.Or(n.theirs, placeholderSDP())
	text := n.textToDescribe(theirs)
	n.text.described = false
	for i, line := range theirs.MediaLines {
		switch {
		case i == theirs.Index:
			n.describeAudio(&b, theirs)
		case text != nil && i == text.Index && n.describeText(&b, text):
			n.text.described = true
		default:
			declineStream(&b, line)
		}
	}
	if text != nil && text.Index == len(theirs.MediaLines) {
		n.text.described = n.describeText(&b, text)
	}
	n.awaitsAnswer = !n.owesAnswer
	n.owesAnswer = false
	if b.String() != n.ours {
		n.version++
		n.ours = b.String()
	}
	return n.body()
}

// placeholderSDP returns a description with one stream. It stands in for the far end's SDP when we offer a stream first.
func placeholderSDP() *sdp.Description {
	return &sdp.Description{MediaLines: make([][]string, 1), CryptoTag: "1", Media: sdp.Stream{Suite: sdp.Suite80}}
}

// declineStream writes an m= line with port 0. An answer must have all of the offer's m= lines, in the offer's order.
func declineStream(b *strings.Builder, line []string) {
	declined := []string{"application", "0", "RTP/AVP", "0"}
	copy(declined, line)
	declined[1] = "0"
	fmt.Fprintf(b, "m=%s\r\n", header.Printable(strings.Join(declined, " ")))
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

func (n *negotiation) describeAudio(b *strings.Builder, theirs *sdp.Description) {
	switch {
	case n.owesAnswer:
		n.proposed = []sdp.Format{theirs.Media.Format}
	case n.theirs != nil:
		n.proposed = n.codecs.offerAgain(theirs)
	default:
		n.proposed = n.codecs.offer(n.preferred)
	}
	var list formatList
	for _, f := range n.proposed {
		list.add(f.PayloadType, f.Codec+"/"+sdp.ClockRates[f.Codec], f.Parameters())
	}
	for _, f := range n.proposed {
		if f.EventType != 0 {
			list.add(f.EventType, "telephone-event/"+sdp.ClockRates[f.Codec], "0-15")
		}
	}
	fmt.Fprintf(b, "m=audio %d %s%v", n.port, n.protocol(theirs), &list)
	n.describeKey(b, theirs, &n.key)
	fmt.Fprintf(b, "a=ptime:20\r\na=%s\r\n", n.direction(theirs))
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

func (l *formatList) String() string {
	var b strings.Builder
	for _, payloadType := range l.types {
		fmt.Fprint(&b, " ", payloadType)
	}
	return b.String() + "\r\n" + l.attributes.String()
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
