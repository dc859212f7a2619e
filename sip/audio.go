package sip

import (
	"context"
	"net/netip"
	"time"

	"example.com/psap-sip/sip/internal/sdp"
	"example.com/psap-sip/sip/internal/transport"
)

// Media describes the audio, and any real-time text, that an SDP offer and answer agreed on.
type Media struct {
	// Remote and RemoteRTCP are where the far end receives RTP and RTCP. They are invalid
	// while the far end gives no address, or gives a host name that has not been resolved.
	// RemoteRTCP is also invalid if the far end has turned RTCP off.
	Remote      netip.AddrPort
	RemoteRTCP  netip.AddrPort
	Codec       Codec
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event, or 0 for none
	Send        bool  // the far end wants to receive audio
	Receive     bool  // the far end will send audio
	// Peer is the host that the signalling comes from. If the far end is behind NAT, its audio may come from Peer too.
	Peer netip.Addr

	// Suite is the SRTP crypto suite, or "" for plain RTP.
	Suite string
	// LocalKey and RemoteKey are the SRTP master key and salt with which we and the far end send.
	LocalKey, RemoteKey [30]byte
	// RemoteMKI contains the octets of the master key identifier in the far end's packets, or "" if they have none.
	RemoteMKI string
	// PlainRTCP says that RTCP is authenticated but not encrypted.
	PlainRTCP bool

	// OwnType is the payload type that our offer gave the codec, if the answer gave it a different one. Otherwise it is 0.
	OwnType uint8
	AMR     AMRParameters
	Text    Text
	// MaxPacketTime is the most audio that the far end accepts in one packet, or 0 if it gives no limit.
	MaxPacketTime time.Duration
	// OtherFormats are the session's further dynamic payload types, in which the far end may also send:
	// an answer may name several codecs, and a peer may keep to an earlier SDP. The unused entries are zero.
	OtherFormats [maxOtherFormats]Format
}

// maxOtherFormats has room for both sides' numbers for AMR and AMR-WB in both packings.
const maxOtherFormats = 8

// A Format is a payload type of audio, with its meaning.
type Format struct {
	Codec        Codec
	PayloadType  uint8
	OctetAligned bool // for AMR and AMR-WB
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

// sendTo sets the remote addresses, given the IP address of the host name in the far end's SDP.
func (m *Media) sendTo(theirs *sdp.Description, ip netip.Addr) {
	m.Remote, m.RemoteRTCP = theirs.SendingTo(ip)
	if m.Text.Agreed && theirs.Text.Host == theirs.Host {
		m.Text.Remote, m.Text.RemoteRTCP = theirs.Text.SendingTo(ip)
	}
}

// hostAddress is a host name from an SDP, and the address to which it was resolved.
type hostAddress struct {
	host string
	ip   netip.Addr
}

// publishMedia sends MediaChanged to the owner. If the far end's SDP has a host name that is not resolved yet,
// publishMedia resolves it in the background and then sends MediaChanged again, so that no answer waits for DNS.
func (s *Session) publishMedia(n *negotiation) {
	theirs := n.theirs
	m := n.media()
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
		if err != nil || len(ips) == 0 { // The owner can still accept audio from Media.Peer.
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
