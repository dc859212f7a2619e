package media

import "github.com/pion/rtp"

// maxPayload is the size of the largest payload that we send: 60 ms of G.711.
const maxPayload = 3 * FrameSamples

// Write sends one frame. Silence is sent like any other audio, because some gateways fill a pause with loud
// noise. If the session's Send is false, Write sends nothing, but still advances the RTP timestamp.
func (s *Stream) Write(samples *Samples) {
	s.relay.live = false
	s.out.PayloadType = s.session.PayloadType
	if s.session.Send {
		s.send(s.out, s.encode(samples, s.out.Timestamp))
	}
	s.out.Marker = !s.session.Send
	s.out.Timestamp += s.frameTicks()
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
	if err == nil && s.rtp.send(s.cipher.seal(s.buffer[:n+payloadSize], &s.sealed)) {
		s.stats.Sent++
		s.reports.octets += uint32(payloadSize)
	}
}
