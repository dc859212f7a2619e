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
	secure    bool     // the audio is SRTP, and must not change to plain RTP
	key       [30]byte // our SRTP key for audio; zero until describe generates it
	keyHolder keyHolder
	text      textState

	theirs       *sdp.Description // the chosen audio stream of the far end's last usable SDP
	owesAnswer   bool             // theirs is an offer that we have not answered
	awaitsAnswer bool             // the far end has not answered our offer
	proposed     []sdp.Format     // the audio formats in our last SDP

	id, version int64  // the fields of our o= line
	ours        string // our last SDP, from the c= line on
}

var errDowngrade = errors.New("the SDP has plain RTP where SRTP is required")

// applySDP chooses the best audio stream of an SDP: first by reachability, then by codec, and then by its order in the SDP.
func (n *negotiation) applySDP(body []byte, isOffer bool) error {
	streams, err := sdp.ParseChoices(body)
	if errors.Is(err, sdp.ErrNoAudio) {
		return fmt.Errorf("the SDP has no audio stream with %v over RTP/AVP or RTP/SAVP", n.codecs)
	} else if err != nil {
		return err
	}
	choices := slices.DeleteFunc(slices.Clone(streams), func(d *sdp.Description) bool { return !n.codecs.choose(d, isOffer) })
	if len(choices) == 0 {
		return n.codecs.mismatchError(streams)
	}
	rank := func(d *sdp.Description) int { return n.codecs.rank(Codec(d.Media.Codec)) }
	d := slices.MaxFunc(choices, func(a, b *sdp.Description) int { return cmp.Or(n.reachability(a)-n.reachability(b), rank(b)-rank(a)) })
	if n.secure && d.Media.Suite == "" {
		return errDowngrade
	}
	n.theirs = d
	n.secure = d.Media.Suite != ""
	return nil
}

// reachability scores a stream by how likely we are to reach its address. A higher score is better.
// Between equally reachable streams, the one that is already in use scores higher.
func (n *negotiation) reachability(d *sdp.Description) (merit int) {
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
	if n.theirs != nil && d.Index == n.theirs.Index {
		merit++
	}
	return merit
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
	key     [30]byte
}

// updateKeyHolder records the party of the far end's last SDP, and reports whether it differs from the previous party.
func (n *negotiation) updateKeyHolder() (changed bool) {
	former := n.keyHolder
	n.keyHolder.key = n.theirs.Media.RemoteKey
	if onHold := !n.theirs.Media.Remote.IsValid() && n.theirs.Host == ""; !onHold {
		n.keyHolder.address = n.theirs.Media.Remote
		n.keyHolder.host = n.theirs.Host
	}
	return n.keyHolder != former
}

// discardKeys makes our next SDP carry new SRTP keys, so that a party that has left the call cannot keep listening.
func (n *negotiation) discardKeys() {
	n.key = [30]byte{}
	n.text.key = n.key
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
	m.Text = n.agreedText()
	for _, f := range n.proposed {
		if sameFormat(f, n.theirs.Media.Format) && f.PayloadType != m.PayloadType {
			m.OwnType = f.PayloadType
		}
	}
	return m
}
