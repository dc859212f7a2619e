package media

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"example.com/psap-sip/media/amr"
)

const (
	rtpVersion = 2
	headerSize = 12 // of an RTP header without CSRCs or an extension
)

// Session is what offer and answer agreed on.
type Session struct {
	Remote      netip.AddrPort // invalid while the far end names none
	RemoteRTCP  netip.AddrPort
	Codec       Codec
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event, or 0 for none
	Send        bool  // false while the far end has us on hold
	// Latch lists networks that may send in Remote's place, as behind NAT. Our audio then goes to that sender.
	Latch []netip.Prefix
	// Peer is the host that the signalling comes from. It may send while Remote is silent, and then gets our audio.
	Peer      netip.Addr
	Keys      Keys   // zero for plain RTP
	RemoteMKI string // the octets by which the far end's packets name their key, if they do
	PlainRTCP bool   // with Keys, reports are authenticated and not encrypted

	// OwnType is our number for the codec, if an answer has given it another. Both are received.
	OwnType uint8
	AMR     amr.Format  // for either kind; its band follows from Codec
	Library amr.Library // which must have that band
}

// Stats counts a stream's packets.
type Stats struct {
	Sent, Received, Lost uint64
	Refused              uint64    // malformed, not authentic, or from a stranger
	LastHeard            time.Time // zero before the first packet
	// ComfortNoise says that the last packet announced a pause (RFC 3389), so that no more need come.
	ComfortNoise bool
	// LastAudio is when the last packet came whose audio could be decoded, or zero.
	LastAudio time.Time
	// LastUnusable is the last RTP packet that brought neither audio, comfort noise nor a key.
	LastUnusable Unusable
}

// Stream is one RTP session. Whatever is written to it leaves with one SSRC and one clock.
type Stream struct {
	local     netip.AddrPort
	rtp, rtcp socket
	release   func()
	trace     func(packet []byte, local, remote netip.AddrPort, sent bool)
	poller    *Poller // that watches it, or nil
	session   Session
	cipher    cipher
	opened    time.Time
	stats     Stats

	batch     batch
	incoming  rtp.Packet
	packet    Packet // the last that was received
	unpacked  []byte // its payload, if that is AMR
	source    source
	assembler Assembler
	events    []Event
	read      frameCount

	out     rtp.Header
	buffer  [headerSize + maxPayload + maxAuthTag]byte
	sealed  rtp.Header   // the cipher's scratch
	encoder *amr.Encoder // nil for G.711
	relay   relay
	relayed time.Duration
	event   outgoingEvent
	reports reports
}

func openStream(network Network, local netip.AddrPort) (*Stream, error) {
	data, err := openSocket(network, local)
	if err != nil {
		return nil, err
	}
	control, err := openSocket(network, netip.AddrPortFrom(local.Addr(), local.Port()+1))
	if err != nil {
		data.close()
		return nil, err
	}
	s := newStream(data, control)
	s.local = local
	return s, nil
}

func newStream(data, control socket) *Stream {
	s := &Stream{rtp: data, rtcp: control, opened: time.Now()}
	// A low first sequence number keeps SRTP's rollover counter unambiguous.
	s.out = rtp.Header{
		Version:        rtpVersion,
		Marker:         true,
		SSRC:           rand.Uint32(),
		SequenceNumber: uint16(rand.N(1 << 15)),
		Timestamp:      rand.Uint32(),
	}
	return s
}

// Port returns the local RTP port.
func (s *Stream) Port() uint16 { return s.local.Port() }

// Close frees the ports. It may be called more than once.
func (s *Stream) Close() {
	if s.release != nil {
		s.Unwatch()
		s.rtp.close()
		s.rtcp.close()
		s.release()
		s.release = nil
		s.rtp = socket{fd: -1}
		s.rtcp = socket{fd: -1}
	}
}

// Configure applies the result of an offer and answer. An unchanged one disturbs nothing.
func (s *Stream) Configure(session Session) error {
	encoder, err := s.encoderFor(&session)
	if err == nil {
		err = s.cipher.rekey(&session)
	}
	if err != nil {
		return err
	}
	s.encoder = encoder
	s.assembler.Library = session.Library
	if session.Remote != s.session.Remote {
		s.source = source{}
		s.rtp.setRemote(session.Remote)
	}
	s.rtcp.setRemote(session.RemoteRTCP)
	s.relay.live = s.relay.live && session.Send // what is not sent on hold must not look lost
	s.session = session
	return nil
}

// encoderFor completes a session's format. It keeps an encoder that fits, as that holds the far end's mode request.
func (s *Stream) encoderFor(session *Session) (*amr.Encoder, error) {
	band, isAMR := session.Codec.Band()
	session.AMR.Band = band
	switch {
	case !isAMR:
		return nil, nil
	case s.encoder != nil && s.encoder.Format() == session.AMR:
		return s.encoder, nil
	}
	encoder := amr.NewEncoder(session.Library, session.AMR)
	if encoder == nil {
		return nil, fmt.Errorf("the session's library has no %s", session.Codec)
	}
	return encoder, nil
}

// Trace has f see each RTP packet that is sent or taken, in the clear. It must not keep the packet.
func (s *Stream) Trace(f func(packet []byte, local, remote netip.AddrPort, sent bool)) { s.trace = f }

// SetPatience sets how long a missing packet is waited for.
func (s *Stream) SetPatience(d time.Duration) { s.assembler.Patience = d }

// Stats returns the counts so far.
func (s *Stream) Stats() Stats {
	s.stats.Received, s.stats.Lost = s.assembler.Counts()
	return s.stats
}
