package sip

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/sdp"
)

const offeredEventType = 101

// negotiation is a session's offers and answers (RFC 3264).
type negotiation struct {
	address   netip.Addr
	peer      netip.Addr // that the signalling comes from
	port      uint16
	preferred Codec
	secure    bool     // the audio is SRTP, and must stay so
	key       [30]byte // zero until describe makes one
	keyHolder keyHolder

	theirs   *sdp.Description
	offered  bool // theirs is an offer that awaits our answer
	offering bool // our offer awaits their answer

	id, version int64
	ours        string // as last sent, from c= on
}

var errDowngrade = errors.New("the SDP has plain RTP where SRTP is required")

func (n *negotiation) take(body []byte) error {
	choices, err := sdp.ParseChoices(body)
	if err != nil {
		return err
	}
	d := slices.MaxFunc(choices, func(a, b *sdp.Description) int { return cmp.Compare(n.merit(a), n.merit(b)) })
	if n.secure && d.Media.Suite == "" {
		return errDowngrade
	}
	n.theirs = d
	n.secure = d.Media.Suite != ""
	return nil
}

// merit ranks one of an SDP's streams and addresses, by whether we can reach it. Of equals the first is taken.
func (n *negotiation) merit(d *sdp.Description) (merit int) {
	ip := d.Media.Remote.Addr()
	switch {
	case !ip.IsValid(): // a name, or on hold
		merit = 2
	case ip.Is4() != n.address.Is4():
		merit = 0
	case ip == n.peer:
		merit = 3
	case ip.IsLoopback() != n.address.IsLoopback(), ip.IsLinkLocalUnicast(), ip.IsPrivate() && !n.peer.IsPrivate():
		merit = 1
	default:
		merit = 3
	}
	merit *= 2
	if n.theirs != nil && d.Chosen == n.theirs.Chosen {
		merit++
	}
	return merit
}

func (n *negotiation) takeOffer(body []byte) error {
	err := n.take(body)
	n.offered = err == nil
	n.offering = false
	if err == nil && n.noteKeyHolder() {
		n.forgetKey()
	}
	return err
}

// keyHolder is the party that knows our key.
type keyHolder struct {
	address netip.AddrPort
	host    string
	key     [30]byte
}

// noteKeyHolder reports whether the far end's last SDP is another party's than the one before.
func (n *negotiation) noteKeyHolder() (changed bool) {
	former := n.keyHolder
	n.keyHolder.key = n.theirs.Media.RemoteKey
	if onHold := !n.theirs.Media.Remote.IsValid() && n.theirs.Host == ""; !onHold {
		n.keyHolder.address = n.theirs.Media.Remote
		n.keyHolder.host = n.theirs.Host
	}
	return n.keyHolder != former
}

// forgetKey has the next description bear a new key, so that a party that has left cannot listen on.
func (n *negotiation) forgetKey() { n.key = [30]byte{} }

func (n *negotiation) takeAnswer(body []byte) error {
	n.offering = false
	wasSecure, previous := n.secure, n.theirs
	if err := n.take(body); err != nil {
		return err
	}
	if n.secure != wasSecure {
		n.secure = wasSecure
		n.theirs = previous
		return errors.New("the answer has SRTP, which we did not offer")
	}
	n.noteKeyHolder()
	return nil
}

func (n *negotiation) media() Media {
	m := mediaOf(n.theirs.Media)
	if m.Suite != "" {
		m.LocalKey = n.key
	}
	return m
}

// describe returns our answer if one is owed, and otherwise an offer.
func (n *negotiation) describe() []byte {
	var b strings.Builder
	fmt.Fprintf(&b, "c=%s\r\nt=0 0\r\n", n.connection())
	theirs := cmp.Or(n.theirs, &sdp.Description{
		Lines:     make([][]string, 1),
		CryptoTag: "1",
		Media:     sdp.Audio{Suite: sdp.Suite80},
	})
	for i, line := range theirs.Lines {
		if i == theirs.Chosen {
			n.describeAudio(&b, theirs)
			continue
		}
		// An answer has the offer's lines in the offer's order; port 0 declines one.
		declined := []string{"application", "0", "RTP/AVP", "0"}
		copy(declined, line)
		declined[1] = "0"
		fmt.Fprintf(&b, "m=%s\r\n", header.Printable(strings.Join(declined, " ")))
	}
	n.offered, n.offering = false, !n.offered
	if b.String() != n.ours {
		n.version++
		n.ours = b.String()
	}
	return n.text()
}

// repeat returns our last description unchanged, as an offer.
func (n *negotiation) repeat() []byte {
	n.offering = true
	return n.text()
}

func (n *negotiation) text() []byte {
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
	type format struct {
		payloadType uint8
		name        Codec
	}
	m := mediaOf(theirs.Media)
	protocol := "RTP/AVP"
	direction := "sendrecv"
	if n.secure {
		protocol = "RTP/SAVP"
	}
	formats := []format{{8, PCMA}, {0, PCMU}}
	if cmp.Or(m.Codec, n.preferred) == PCMU {
		formats[0], formats[1] = formats[1], formats[0]
	}
	events := cmp.Or(m.EventType, offeredEventType)
	if n.offered {
		formats = []format{{m.PayloadType, m.Codec}}
		events = m.EventType
		protocol = strings.ToUpper(theirs.Lines[theirs.Chosen][2])
		direction = map[[2]bool]string{
			{true, true}:   "sendrecv",
			{true, false}:  "sendonly",
			{false, true}:  "recvonly",
			{false, false}: "inactive",
		}[[2]bool{m.Send, m.Receive}]
	}
	if events != 0 {
		formats = append(formats, format{events, "telephone-event"})
	}

	fmt.Fprintf(b, "m=audio %d %s", n.port, protocol)
	for _, f := range formats {
		fmt.Fprint(b, " ", f.payloadType)
	}
	b.WriteString("\r\n")
	for _, f := range formats {
		fmt.Fprintf(b, "a=rtpmap:%d %s/8000\r\n", f.payloadType, f.name)
	}
	if events != 0 {
		fmt.Fprintf(b, "a=fmtp:%d 0-15\r\n", events)
	}
	if n.secure {
		if n.key == [30]byte{} {
			_, _ = rand.Read(n.key[:]) // never fails
		}
		fmt.Fprintf(b, "a=crypto:%s %s inline:%s", theirs.CryptoTag, m.Suite, base64.StdEncoding.EncodeToString(n.key[:]))
		if m.PlainRTCP {
			b.WriteString(" " + sdp.UnencryptedSRTCP)
		}
		b.WriteString("\r\n")
	}
	fmt.Fprintf(b, "a=ptime:20\r\na=%s\r\n", direction)
}
