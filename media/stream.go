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
	headerSize = 12 // the size of an RTP header without CSRCs or an extension
)

// A Session holds what SDP offer and answer agreed on for one stream.
type Session struct {
	Remote      netip.AddrPort // the far end's RTP address; invalid while its SDP names none
	RemoteRTCP  netip.AddrPort
	Codec       Codec
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event, or 0 for none
	Send        bool  // false while the far end has us on hold
	// Latch lists networks from which RTP is accepted instead of from Remote, as for a far end behind NAT. Our
	// audio then goes to that sender. Once Remote itself has sent a packet, Latch admits no new sender.
	Latch []netip.Prefix
	// Peer is the host that the signalling comes from. Its RTP is accepted while Remote is silent, and
	// our audio then goes to it.
	Peer      netip.Addr
	Keys      Keys   // zero for plain RTP
	RemoteMKI string // the master key identifier in the far end's packets, or "" for none
	PlainRTCP bool   // with Keys, RTCP is authenticated but not encrypted

	// OwnType is the payload type that we offered for the codec, if the answer chose another, and otherwise 0.
	// Packets of both types are accepted.
	OwnType uint8
	AMR     amr.Format  // for AMR and AMR-WB; Configure sets its Band from Codec
	Library amr.Library // for AMR and AMR-WB; it must have the codec's band
	// MaxPacketTime is the most audio that the far end accepts in one packet, or 0 for no limit. G.711 is cut
	// to fit, down to 10 ms. AMR is always sent in packets of 20 ms.
	MaxPacketTime time.Duration
	// OtherFormats are further payload types that are accepted. The static types of G.711 always are.
	OtherFormats []Format
}

// A Format is a payload type of audio, with its meaning.
type Format struct {
	Codec        Codec
	PayloadType  uint8
	OctetAligned bool // for AMR and AMR-WB
}

// Stats counts a stream's packets.
type Stats struct {
	Sent, Received, Lost uint64
	Refused              uint64    // packets that were malformed, not authentic, or from a stranger
	LastHeard            time.Time // when the last valid packet arrived; zero before the first
	// ComfortNoise reports that the last packet was comfort noise (RFC 3389). The far end has then announced a
	// pause, and need not send more packets.
	ComfortNoise bool
	// LastAudio is when the last packet with decodable audio arrived, or zero.
	LastAudio time.Time
	// LastUnusable describes the last RTP packet that brought no audio, comfort noise
	// or DTMF that we could use.
	LastUnusable Unusable
}

// A Stream is one RTP session, with its RTCP. All that it sends has one SSRC and one clock, whether the audio
// was written or relayed. Only if SRTP moves to another address after many minutes does a new SSRC begin.
// None of its methods blocks.
//
// A Stream is not safe for concurrent use.
type Stream struct {
	local     netip.AddrPort
	rtp, rtcp socket
	release   func()
	trace     func(packet []byte, local, remote netip.AddrPort, sent bool)
	poller    *Poller // the poller that watches the stream, or nil
	session   Session
	receiver  netip.AddrPort // the last valid Remote, which a hold does not change
	cipher    cipher
	opened    time.Time
	stats     Stats

	batch     batch
	incoming  rtp.Packet
	packet    Packet // the last packet that was received
	unpacked  []byte // the payload of packet, if that is AMR
	unpacker  amr.Unpacker
	source    source
	assembler Assembler
	events    []Event
	read      frameCount

	out     rtp.Header
	buffer  [headerSize + maxPayload + maxAuthTag]byte
	sealed  rtp.Header   // scratch space for the cipher
	encoder *amr.Encoder // nil for G.711
	relay   relay
	relayed time.Duration
	noise   noiseGenerator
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
	return &Stream{rtp: data, rtcp: control, opened: time.Now(), out: firstHeader(rand.Uint32())}
}

// firstHeader returns the header of a new SSRC's first packet. A low sequence number keeps SRTP's rollover counter unambiguous.
func firstHeader(timestamp uint32) rtp.Header {
	return rtp.Header{
		Version:        rtpVersion,
		Marker:         true,
		SSRC:           rand.Uint32(),
		SequenceNumber: uint16(rand.N(1 << 15)),
		Timestamp:      timestamp,
	}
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

// Configure applies the result of an offer and answer. It may be called again after each re-INVITE, and an
// unchanged session does not disturb the stream. It returns an error, and changes nothing, if the SRTP suite is
// not supported or the library does not have the codec.
func (s *Stream) Configure(session Session) error {
	encoder, err := s.encoderFor(&session)
	if err == nil {
		err = s.cipher.rekey(&session, s.out.SSRC)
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
	if session.Remote.IsValid() && session.Remote != s.receiver {
		s.receiver = session.Remote
		s.restartForNewReceiver()
	}
	s.rtcp.setRemote(session.RemoteRTCP)
	s.relay.live = s.relay.live && session.Send // speech that is not sent on hold must not look like lost packets
	s.session = session
	return nil
}

// encoderFor sets the band of the session's AMR format, and returns the encoder for the session, which
// is nil for G.711. It keeps the present encoder if the format is unchanged, because the encoder
// remembers the far end's mode request.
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

// Trace makes the stream call f with each RTP packet that it sends or accepts, unencrypted. f must not keep the
// packet. Trace(nil) ends the calls.
func (s *Stream) Trace(f func(packet []byte, local, remote netip.AddrPort, sent bool)) { s.trace = f }

// SetPatience sets the timeout for a missing packet: how long the stream waits for the packet before it counts
// as lost. The default is [ModemPatience].
func (s *Stream) SetPatience(d time.Duration) { s.assembler.Patience = d }

// Stats returns the counts so far.
func (s *Stream) Stats() Stats {
	s.stats.Received, s.stats.Lost = s.assembler.Counts()
	return s.stats
}
