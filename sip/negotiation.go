package sip

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"example.com/psap-sip/sip/internal/sdp"
)

// negotiation is a session's offers and answers (RFC 3264).
type negotiation struct {
	address   netip.Addr
	bound     netip.Addr // ours, where address is advertised in its place
	peer      netip.Addr // that the signalling comes from
	port      uint16
	codecs    Codecs
	preferred Codec
	secure    bool     // the audio is SRTP, and must stay so
	key       [30]byte // zero until describe makes one
	keyHolder keyHolder
	text      textState

	theirs       *sdp.Description
	owesAnswer   bool         // theirs is an offer that awaits our answer
	awaitsAnswer bool         // our offer awaits their answer
	proposed     []sdp.Format // in our last description

	id, version int64
	ours        string // as last sent, from c= on
}

var errDowngrade = errors.New("the SDP has plain RTP where SRTP is required")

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

// reachability ranks one of an SDP's streams and addresses, by whether we can reach it. Of equals the first is taken.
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

// keyHolder is the party that knows our key.
type keyHolder struct {
	address netip.AddrPort
	host    string
	key     [30]byte
}

// updateKeyHolder reports whether the far end's last SDP is another party's than the one before.
func (n *negotiation) updateKeyHolder() (changed bool) {
	former := n.keyHolder
	n.keyHolder.key = n.theirs.Media.RemoteKey
	if onHold := !n.theirs.Media.Remote.IsValid() && n.theirs.Host == ""; !onHold {
		n.keyHolder.address = n.theirs.Media.Remote
		n.keyHolder.host = n.theirs.Host
	}
	return n.keyHolder != former
}

// discardKeys has the next description bear a new key, so that a party that has left cannot listen on.
func (n *negotiation) discardKeys() {
	n.key = [30]byte{}
	n.text.key = n.key
}

func (n *negotiation) applyAnswer(body []byte) error {
	n.awaitsAnswer = false
	wasSecure, previous := n.secure, n.theirs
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
