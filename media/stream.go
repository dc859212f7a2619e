package media

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

// maxPollPackets bounds the work that a flood can cause in one tick.
const maxPollPackets = 256

const comfortNoiseType = 13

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
}

// Stats counts a stream's packets.
type Stats struct {
	Sent, Received, Lost uint64
	Refused              uint64    // malformed, not authentic, or from a stranger
	LastHeard            time.Time // zero before the first packet
	// ComfortNoise says that the last packet announced a pause (RFC 3389), so that no more need come.
	ComfortNoise bool
}

// Stream is one RTP session. Whatever is written to it leaves with one SSRC and one clock.
type Stream struct {
	local     netip.AddrPort
	rtp, rtcp socket
	release   func()
	session   Session
	cipher    cipher
	opened    time.Time
	stats     Stats

	batch     batch
	header    rtp.Packet
	source    source
	assembler Assembler
	events    []Event

	out     rtp.Header
	buffer  [12 + FrameSamples + maxAuthTag]byte
	event   outgoingEvent
	reports reports
}

func openStream(local netip.AddrPort) (s *Stream, err error) {
	s = &Stream{local: local, opened: time.Now()}
	if s.rtp, err = openSocket(local); err != nil {
		return nil, err
	}
	if s.rtcp, err = openSocket(netip.AddrPortFrom(local.Addr(), local.Port()+1)); err != nil {
		s.rtp.close()
		return nil, err
	}
	// A low first sequence number keeps SRTP's rollover counter unambiguous.
	s.out = rtp.Header{
		Version:        2,
		Marker:         true,
		SSRC:           rand.Uint32(),
		SequenceNumber: uint16(rand.N(1 << 15)),
		Timestamp:      rand.Uint32(),
	}
	return s, nil
}

// Port returns the local RTP port.
func (s *Stream) Port() uint16 { return s.local.Port() }

// Close frees the ports. It may be called more than once.
func (s *Stream) Close() {
	if s.release != nil {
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
	if err := s.cipher.rekey(&session); err != nil {
		return err
	}
	if session.Remote != s.session.Remote {
		s.source = source{}
		s.rtp.aim(session.Remote)
	}
	s.rtcp.aim(session.RemoteRTCP)
	s.session = session
	return nil
}

// SetPatience sets how long a missing packet is waited for.
func (s *Stream) SetPatience(d time.Duration) { s.assembler.Patience = d }

// Stats returns the counts so far.
func (s *Stream) Stats() Stats {
	s.stats.Received, s.stats.Lost = s.assembler.Counts()
	return s.stats
}

// Poll takes in the packets that have arrived, and sends a report when one is
// due. Before the first Configure, packets wait in the socket.
func (s *Stream) Poll(now time.Time) {
	if s.session.Codec == "" {
		return
	}
	s.events = s.events[:0]
	for range maxPollPackets / batchSize {
		datagrams := s.batch.receive(&s.rtp)
		for _, d := range datagrams {
			if !s.receive(d, now) {
				s.stats.Refused++
			}
		}
		if len(datagrams) < batchSize {
			break
		}
	}
	s.assembler.Advance(now.Sub(s.opened))
	s.pollReports(now)
}

// Read writes the next received frame, if there is one.
func (s *Stream) Read(f *Frame) bool {
	ok := s.assembler.Pop(f)
	f.packetFrames = s.assembler.timeline.size / FrameSamples
	return ok
}

// IsRTP tells RTP from the STUN and RTCP that may share its port (RFC 7983, RFC 5761).
func IsRTP(packet []byte) bool {
	return len(packet) >= 12 && packet[0]>>6 == 2 && (packet[1] < 192 || packet[1] > 223)
}

func (s *Stream) receive(d datagram, now time.Time) bool {
	if !IsRTP(d.data) {
		return false
	}
	ssrc := binary.BigEndian.Uint32(d.data[8:])
	if !s.source.admits(d.from, ssrc, &s.session, now) {
		return false
	}
	plain, ok := s.cipher.open(d.data, &s.header.Header)
	if !ok || s.header.Unmarshal(plain) != nil {
		return false
	}
	if s.source.heard(d.from, ssrc, &s.session, now) {
		s.rtp.aimAtBoth(s.source.destinations(&s.session))
	}
	s.stats.LastHeard = now
	h := &s.header
	s.stats.ComfortNoise = h.PayloadType == comfortNoiseType
	p := Packet{
		SSRC:      h.SSRC,
		Sequence:  h.SequenceNumber,
		Timestamp: h.Timestamp,
		Codec:     StaticCodec(h.PayloadType),
		Payload:   h.Payload,
		Arrival:   now.Sub(s.opened),
	}
	if h.PayloadType == s.session.PayloadType {
		p.Codec = s.session.Codec
	}
	if p.Codec == "" {
		s.receiveEvent(h)
	} else {
		s.reports.arrived(&p)
	}
	s.assembler.Push(&p)
	return true
}

// Write sends one frame, silence too: some gateways fill a pause with loud noise.
func (s *Stream) Write(samples *Samples) {
	if s.session.Send {
		s.session.Codec.Encode(s.buffer[12:], samples[:])
		s.out.PayloadType = s.session.PayloadType
		s.send(s.out, FrameSamples)
	}
	s.out.Marker = !s.session.Send
	s.out.Timestamp += FrameSamples
}

// send puts h, with the next sequence number, before the payload in the buffer.
func (s *Stream) send(h rtp.Header, payloadSize int) {
	h.SequenceNumber = s.out.SequenceNumber
	s.out.SequenceNumber++
	n, err := h.MarshalTo(s.buffer[:])
	if err == nil && s.rtp.send(s.cipher.seal(s.buffer[:n+payloadSize], &s.header.Header)) {
		s.stats.Sent++
		s.reports.octets += uint32(payloadSize)
	}
}
