package media

import (
	"slices"

	"github.com/pion/rtp"
)

// maxPayload is the size of the largest payload that we send: 60 ms of G.711.
const maxPayload = 3 * FrameSamples

// Write sends one frame. Silence is sent like any other audio, because some gateways fill a pause with loud
// noise. If the session's Send is false, Write sends nothing, but still advances the RTP timestamp.
func (s *Stream) Write(samples *Samples) {
	s.relay.live = false
	s.out.PayloadType = s.session.PayloadType
	if s.session.Send {
		s.sendFrame(s.out, samples)
	}
	s.out.Marker = !s.session.Send
	s.out.Timestamp += s.frameTicks()
}

// Lose uses up the sequence number and the timestamp of one frame, and sends nothing. To the far end, the frame is
// a lost packet. Lose is meant for test equipment.
func (s *Stream) Lose() {
	s.out.SequenceNumber++
	s.out.Timestamp += s.frameTicks()
}

// maxSamples returns the most samples of G.711 that we may send in one packet.
func (s *Session) maxSamples() int {
	if s.MaxPacketTime <= 0 {
		return maxPayload
	}
	return min(max(int(s.MaxPacketTime/sampleDuration), FrameSamples/2), maxPayload)
}

// sendFrame encodes a frame, and sends it with the next sequence numbers.
func (s *Stream) sendFrame(h rtp.Header, samples *Samples) {
	size := s.encode(samples, h.Timestamp)
	if s.encoder != nil || size <= s.session.maxSamples() {
		s.send(h, size)
		return
	}
	payload := [FrameSamples]byte(s.payload())
	s.sendInPieces(h, s.session.Codec, payload[:])
}

// sendInPieces sends G.711 that is too long for one packet in packets of 20 ms, or of 10 ms if the far end needs that.
func (s *Stream) sendInPieces(h rtp.Header, codec Codec, payload []byte) {
	size := FrameSamples
	if s.session.maxSamples() < size {
		size /= 2
	}
	for piece := range slices.Chunk(payload, size) {
		s.send(h, s.convert(codec, piece))
		h.Timestamp += uint32(len(piece))
		h.Marker = false
	}
}

func (s *Stream) frameTicks() uint32 { return FrameSamples * s.session.Codec.ticks() }

// payload returns the part of the send buffer that holds the next packet's payload.
func (s *Stream) payload() []byte { return s.buffer[headerSize : headerSize+maxPayload] }

// encode encodes a frame with the given timestamp into s.payload, and returns the payload's size.
func (s *Stream) encode(samples *Samples, timestamp uint32) int {
	if s.encoder == nil {
		s.session.Codec.Encode(s.payload(), samples[:])
		return FrameSamples
	}
	return len(s.encoder.Encode(s.payload()[:0], (*[FrameSamples]int16)(samples), timestamp/s.frameTicks()))
}

// send gives h the next sequence number, and transmits it.
func (s *Stream) send(h rtp.Header, payloadSize int) {
	h.SequenceNumber = s.out.SequenceNumber
	s.out.SequenceNumber++
	s.relay.holes = 0
	s.transmit(&h, payloadSize)
}

// transmit writes h in front of the payload in the buffer, encrypts the packet if the
// session has keys, and sends it.
func (s *Stream) transmit(h *rtp.Header, payloadSize int) {
	n, err := h.MarshalTo(s.buffer[:])
	if s.trace != nil {
		s.trace(s.buffer[:n+payloadSize], s.local, s.session.Remote, true)
	}
	if err == nil && s.rtp.send(s.cipher.seal(s.buffer[:n+payloadSize], h, &s.sealed)) {
		s.stats.Sent++
		s.reports.octets += uint32(payloadSize)
	}
}
