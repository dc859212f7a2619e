package simulation

import (
	"encoding/binary"
	"fmt"
	"time"
)

// stream follows the RTP headers of the audio that the node sends to one phone. The zero value has seen no packet.
type stream struct {
	// mayRestart allows a new SSRC, which the node needs when an SRTP peer moves after the sequence number has wrapped.
	mayRestart bool

	ssrc      uint32
	rate      uint32
	timestamp uint32
	at        time.Duration
}

// follow is given each audio packet. It returns an error if the packet has a new SSRC, or if its timestamp
// has moved by more than leeway against the real time since the last packet.
func (s *stream) follow(now time.Duration, packet []byte, rate uint32, leeway time.Duration) error {
	last := *s
	s.timestamp = binary.BigEndian.Uint32(packet[4:])
	s.ssrc = binary.BigEndian.Uint32(packet[8:])
	s.rate = rate
	s.at = now
	if last.rate != rate {
		return nil
	}
	if s.ssrc != last.ssrc && !s.mayRestart {
		return fmt.Errorf("the SSRC has changed from %d to %d", last.ssrc, s.ssrc)
	}
	advance := time.Duration(int32(s.timestamp-last.timestamp)) * time.Second / time.Duration(rate)
	if passed := now - last.at; (advance - passed).Abs() > leeway {
		return fmt.Errorf("the clock has moved by %v in %v", advance, passed)
	}
	return nil
}

// clockLeeway returns how far a stream's clock may jump. The node relays late packets with their own timestamps.
func (w *world) clockLeeway() time.Duration {
	if len(w.cast.linkTraits) > 0 {
		return 1500 * time.Millisecond
	}
	return 5 * step
}
