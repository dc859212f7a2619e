package media

import "github.com/pion/rtp"

// maxPayload is the most that we send in a packet: 60 ms of G.711.
const maxPayload = 3 * FrameSamples

// Write sends one frame, silence too: some gateways fill a pause with loud noise.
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

// payload is where the next packet's belongs.
func (s *Stream) payload() []byte { return s.buffer[headerSize : headerSize+maxPayload] }

// encode writes the payload of the frame with a timestamp, and returns its size.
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

// transmit puts h before the payload in the buffer.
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
