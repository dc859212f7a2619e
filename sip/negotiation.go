package sip

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"example.com/psap-sip/sip/internal/sdp"
)

// negotiation is the state of a session's SDP offers and answers (RFC 3264).
type negotiation struct {
	address   netip.Addr // the address that our SDP advertises
	bound     netip.Addr // the address of our sockets, which differs from address behind NAT
	peer      netip.Addr // the host that the signalling comes from
	port      uint16
	codecs    Codecs
	preferred Codec
	secure    bool              // the audio is SRTP, and must not change to plain RTP
	key       [sdp.KeySize]byte // our SRTP key for audio; zero until describe generates it
	keyHolder keyHolder
	text      textState

	theirs       *sdp.Description // the chosen audio stream of the far end's last usable SDP
	owesAnswer   bool             // theirs is an offer that we have not answered
	awaitsAnswer bool             // the far end has not answered our offer
	proposed     []sdp.Format     // the audio formats in our last SDP
	numbers      numbering        // the payload types of the audio

	id, version int64  // the fields of our o= line
	ours        string // our last SDP, from the c= line on
}

var errDowngrade = errors.New("the SDP has plain RTP where SRTP is required")

// applySDP makes the best audio stream of an SDP the far end's stream. Of equally good streams it chooses the first.
func (n *negotiation) applySDP(body []byte, isOffer bool) error {
	streams, err := sdp.ParseChoices(body)
	if errors.Is(err, sdp.ErrNoAudio) {
		return fmt.Errorf("the SDP has no audio stream with %v over RTP/AVP or RTP/SAVP", n.codecs)
	}
	if err != nil {
		return err
	}
	var choices []*sdp.Description
	for _, d := range streams {
		if n.codecs.choose(d, isOffer, n.overhead(d.Media.Suite != "")) {
			choices = append(choices, d)
		}
	}
	if len(choices) == 0 {
		return n.codecs.mismatchError(streams)
	}
	d := slices.MaxFunc(choices, n.compareStreams)
	if n.secure && d.Media.Suite == "" {
		return errDowngrade
	}
	n.theirs = d
	n.numbers = n.numbers.with(d.Bindings...)
	if d.Text != nil {
		n.text.numbers = n.text.numbers.with(d.Text.Bindings...)
	}
	n.secure = d.Media.Suite != ""
	return nil
}

// compareStreams returns a positive number if a is the better stream, and a negative number if b is.
// It prefers the stream that we can reach, then the stream that is already in use, and then the better codec.
func (n *negotiation) compareStreams(a, b *sdp.Description) int {
	inUse := func(d *sdp.Description) int {
		if n.theirs != nil && d.Index == n.theirs.Index {
			return 1
		}
		return 0
	}
	rank := func(d *sdp.Description) int { return n.codecs.rank(Codec(d.Media.Codec)) }
	return cmp.Or(
		cmp.Compare(n.reachability(a), n.reachability(b)),
		cmp.Compare(inUse(a), inUse(b)),
		cmp.Compare(rank(b), rank(a)), // A lower rank is better.
	)
}

// reachability says how likely our RTP is to reach a stream's address. A higher value is better.
type reachability uint8

const (
	otherIPVersion reachability = iota
	otherNetwork                // the address is probably valid only on the far end's own host or network
	noAddress                   // the stream has a host name, or is on hold
	reachable
)

func (n *negotiation) reachability(d *sdp.Description) reachability {
	ip := d.Media.Remote.Addr()
	switch {
	case !ip.IsValid():
		return noAddress
	case ip.Is4() != n.address.Is4():
		return otherIPVersion
	case ip == n.peer:
		return reachable
	case ip.IsLoopback() != n.address.IsLoopback(), ip.IsLinkLocalUnicast(), ip.IsPrivate() && !n.peer.IsPrivate():
		return otherNetwork
	}
	return reachable
}

func (n *negotiation) applyOffer(body []byte) error {
	err := n.applySDP(body, true)
	n.owesAnswer = err == nil
	n.awaitsAnswer = false
	if err == nil && n.updateKeyHolder() {
		n.discardKeys()
	}
	return err
}

// keyHolder identifies the party that knows our SRTP keys, by the address and the key in its SDP.
type keyHolder struct {
	address netip.AddrPort
	host    string
	key     [sdp.KeySize]byte
}

// updateKeyHolder records the party of the far end's last SDP, and reports whether it differs from the previous party.
func (n *negotiation) updateKeyHolder() (changed bool) {
	former := n.keyHolder
	n.keyHolder.key = n.theirs.Media.RemoteKey
	onHold := !n.theirs.Media.Remote.IsValid() && n.theirs.Host == ""
	if !onHold {
		n.keyHolder.address = n.theirs.Media.Remote
		n.keyHolder.host = n.theirs.Host
	}
	return n.keyHolder != former
}

// discardKeys makes our next SDP carry new SRTP keys, so that a party that has left the call cannot keep listening.
func (n *negotiation) discardKeys() {
	n.key = [sdp.KeySize]byte{}
	n.text.key = [sdp.KeySize]byte{}
}

func (n *negotiation) applyAnswer(body []byte) error {
	n.awaitsAnswer = false
	wasSecure := n.secure
	previous := n.theirs
	if err := n.applySDP(body, false); err != nil {
		return err
	}
	if n.secure != wasSecure {
		n.secure = wasSecure
		n.theirs = previous
		return errors.New("the answer has SRTP, which we did not offer")
	}
	n.updateKeyHolder()
	n.text.wanted = false
	return nil
}

func (n *negotiation) media() Media {
	m := mediaOf(n.theirs.Media)
	if m.Suite != "" {
		m.LocalKey = n.key
	}
	m.AMR.Modes = n.theirs.Limits.Modes(n.theirs.Media.Format, n.overhead(n.secure))
	m.MaxPacketTime = n.theirs.Limits.PacketTime
	m.Text = n.agreedText()
	for _, f := range n.proposed {
		if f.Encoding() == n.theirs.Media.Encoding() && f.PayloadType != m.PayloadType {
			m.OwnType = f.PayloadType
		}
	}
	copy(m.OtherFormats[:], n.otherFormats(&m))
	return m
}

// otherFormats returns the dynamic payload types that mean one of our codecs, except for those that m already names.
func (n *negotiation) otherFormats(m *Media) (others []Format) {
	named := []uint8{m.PayloadType, m.OwnType, m.EventType}
	for _, b := range n.numbers.meanings() {
		codec := Codec(b.Encoding.Name)
		if b.PayloadType > lastStaticType && n.codecs.rank(codec) >= 0 && !slices.Contains(named, b.PayloadType) {
			others = append(others, Format{codec, b.PayloadType, b.Encoding.OctetAligned})
		}
	}
	return others
}
