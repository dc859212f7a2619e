package media

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/pion/rtp"
)

// keys lists the DTMF keys in the order of their event codes.
const keys = "0123456789*#ABCD"

// The layout of an event's payload.
const (
	eventSize       = 4
	eventEndBit     = 0x80
	eventVolumeMask = 0x3f
)

// firstDynamicType is the lowest dynamic RTP payload type (RFC 3551).
const firstDynamicType = 96

// An Event is one RTP packet of a DTMF key press (RFC 4733). One press is sent as several packets.
//
//	|     code      |E|R|  volume   |           duration            |
type Event struct {
	Code     uint8
	End      bool
	Volume   uint8
	Duration uint16 // the length of the press so far, in samples at 8 kHz
	Press    uint32 // identifies the press: it is the same in all packets of one press
}

// Key returns the key, such as '5' or '#', or 0 for another kind of event.
func (e Event) Key() byte {
	if int(e.Code) < len(keys) {
		return keys[e.Code]
	}
	return 0
}

// Press returns the packets of a 100 ms press of a key, for [Stream.WriteEvent]. id becomes their Press field,
// and should differ from one press to the next. Press returns nil if key is not one of 0 to 9, *, # and A to D.
func Press(key byte, id uint32) []Event {
	code := strings.IndexByte(keys, key)
	if code < 0 {
		return nil
	}
	first := Event{Code: uint8(code), Volume: 10, Duration: FrameSamples, Press: id}
	last := first
	last.End = true
	last.Duration = 5 * FrameSamples
	return []Event{first, last, last, last}
}

// Events returns the DTMF packets that the latest call of Poll or Arrivals received. The slice is valid
// until the next such call.
func (s *Stream) Events() []Event { return s.events }

// looksLikeEvent reports whether p has a dynamic payload type and the size of an event.
// Senders do not always use the agreed type for their keys.
func looksLikeEvent(p *rtp.Packet) bool {
	return len(p.Payload) == eventSize && p.PayloadType >= firstDynamicType
}

// receiveEvent adds p to s.events if it is a DTMF packet, and reports whether it is.
func (s *Stream) receiveEvent(p *rtp.Packet) bool {
	b := p.Payload
	anyDynamic := looksLikeEvent(p)
	asAgreed := len(b) >= eventSize && p.PayloadType == s.session.EventType
	if anyDynamic || asAgreed {
		s.events = append(s.events, Event{
			Code:     b[0],
			End:      b[1]&eventEndBit != 0,
			Volume:   b[1] & eventVolumeMask,
			Duration: binary.BigEndian.Uint16(b[2:]) / uint16(s.session.Codec.ticks()),
			Press:    p.Timestamp,
		})
	}
	return anyDynamic || asAgreed
}

// outgoingEvent maps the press being relayed onto our own clock.
type outgoingEvent struct {
	started   bool
	press     uint32
	code      uint8
	timestamp uint32
	duration  uint32 // the longest duration sent so far, in ticks of our RTP clock
}

// continuesIn reports whether a packet belongs to this press.
func (o *outgoingEvent) continuesIn(e Event) bool {
	return o.started && o.press == e.Press && o.code == e.Code
}

// nextStart returns the timestamp for a new press: the present, unless this press lasts beyond the
// present. A receiver distinguishes presses by their timestamps, and after a stall several presses
// are sent between two frames.
func (o *outgoingEvent) nextStart(present uint32) uint32 {
	end := o.timestamp + max(o.duration, 1)
	if o.started && int32(end-present) > 0 {
		return end
	}
	return present
}

// WriteEvent sends one DTMF packet. It does nothing if the session has no payload type for
// events, or if its Send is false.
func (s *Stream) WriteEvent(e Event) {
	if !s.session.Send || s.session.EventType == 0 {
		return
	}
	h := s.out
	h.Marker = !s.event.continuesIn(e)
	if h.Marker {
		s.event = outgoingEvent{started: true, press: e.Press, code: e.Code, timestamp: s.event.nextStart(s.out.Timestamp)}
	}
	h.PayloadType = s.session.EventType
	h.Timestamp = s.event.timestamp
	payload := s.payload()
	payload[0] = e.Code
	payload[1] = e.Volume & eventVolumeMask
	if e.End {
		payload[1] |= eventEndBit
	}
	duration := min(uint32(e.Duration)*s.session.Codec.ticks(), math.MaxUint16)
	s.event.duration = max(s.event.duration, duration)
	binary.BigEndian.PutUint16(payload[2:], uint16(duration))
	s.send(h, eventSize)
}
