package sip

import (
	"context"
	"net/netip"

	"example.com/psap-sip/sip/internal/sdp"
	"example.com/psap-sip/sip/internal/transport"
)

// Media is the audio that offer and answer agreed on.
type Media struct {
	Remote      netip.AddrPort // invalid while the far end names none
	RemoteRTCP  netip.AddrPort
	Codec       Codec
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event, or 0 for none
	Send        bool  // the far end wants our audio
	Receive     bool  // it will send its own
	// Peer is the host that the signalling comes from, and so may the audio if it is behind NAT.
	Peer netip.Addr

	Suite               string // of SRTP, or "" for plain RTP
	LocalKey, RemoteKey [30]byte
	RemoteMKI           string // the octets by which the far end's packets name their key, if they do
	PlainRTCP           bool   // reports are authenticated, and not encrypted

	OwnType uint8 // our offer's number for the codec, if the answer has given it another
	AMR     AMRParameters
	Text    Text
}

func mediaOf(a sdp.Stream) Media {
	return Media{
		Remote:      a.Remote,
		RemoteRTCP:  a.RemoteRTCP,
		Codec:       Codec(a.Codec),
		PayloadType: a.PayloadType,
		EventType:   a.EventType,
		Send:        a.Send,
		Receive:     a.Receive,
		Suite:       a.Suite,
		RemoteKey:   a.RemoteKey,
		RemoteMKI:   a.RemoteMKI,
		PlainRTCP:   a.PlainRTCP,
		AMR: AMRParameters{
			OctetAligned: a.AMR.OctetAligned,
			Modes:        a.AMR.Modes,
			ChangePeriod: a.AMR.ChangePeriod,
			NeighborOnly: a.AMR.NeighborOnly,
		},
	}
}

// sendTo fills in the address of the host that an SDP names.
func (m *Media) sendTo(theirs *sdp.Description, ip netip.Addr) {
	m.Remote, m.RemoteRTCP = theirs.SendingTo(ip)
	if m.Text.Agreed && theirs.Text.Host == theirs.Host {
		m.Text.Remote, m.Text.RemoteRTCP = theirs.Text.SendingTo(ip)
	}
}

// hostAddress is the last host name of an SDP that was looked up.
type hostAddress struct {
	host string
	ip   netip.Addr
}

// publishMedia tells the owner what a negotiation has agreed on. If the SDP names
// a host, it does so again once that is looked up: no answer waits for DNS.
func (s *Session) publishMedia(n *negotiation) {
	theirs, m := n.theirs, n.media()
	m.Peer = s.dialog.peer.AddrPort.Addr()
	s.publishedSDP = theirs
	if theirs.Host == s.mediaHost.host && s.mediaHost.ip.IsValid() {
		m.sendTo(theirs, s.mediaHost.ip)
	}
	s.notify(MediaChanged{m})
	if theirs.Host == "" || m.Remote.IsValid() {
		return
	}
	family := transport.Family("ip", n.address)
	go func() {
		ctx, cancel := context.WithTimeout(s.agent.closing, connectTimeout)
		defer cancel()
		ips, err := s.agent.config.Resolver.LookupNetIP(ctx, family, theirs.Host)
		if err != nil || len(ips) == 0 { // audio can still be taken from the peer's own address
			return
		}
		s.do(func() {
			s.mediaHost = hostAddress{theirs.Host, ips[0].Unmap()}
			if s.publishedSDP == theirs {
				m.sendTo(theirs, s.mediaHost.ip)
				s.notify(MediaChanged{m})
			}
		})
	}()
}
