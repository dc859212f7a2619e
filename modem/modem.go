// Package modem is the eCall in-band modem of 3GPP TS 26.267.
//
// The vehicle ([IVS]) sends a 140-octet [Payload] on the uplink, and the
// answering point ([PSAP]) steers it with a [Message] on the downlink every
// 400 ms. A [Monitor] follows a recording of either direction.
//
// Each takes one 20 ms [Frame] at a time. None has a clock, a goroutine or
// shared state, so any number run side by side, each on one goroutine at a time.
//
// The standard's three coding tables are not public text. [Lab] returns
// stand-ins, with which two copies of this package understand each other but
// no real vehicle's payload decodes. [NewTables] takes the real ones.
package modem

import (
	"fmt"
	"time"
)

// All audio is 16-bit PCM at 8 kHz, in frames of 20 ms.
const (
	SampleRate   = 8000
	FrameSamples = 160
)

// Frame is 20 ms of audio.
type Frame [FrameSamples]int16

// Loss marks the parts of a frame that never arrived: bit i is millisecond i.
type Loss uint32

// LostFrame marks a whole frame as lost.
const LostFrame Loss = 1<<20 - 1

// Sample is a place in an audio stream, or a distance between two places.
type Sample int64

// Duration returns the time that s samples last.
func (s Sample) Duration() time.Duration { return time.Duration(s) * (time.Second / SampleRate) }

// Payload is what one transfer carries: an MSD, padded with zeros.
type Payload [140]byte

// Mode is the uplink's modulation.
type Mode uint8

// A vehicle starts in Fast mode, and turns to Robust, at half the rate, if that fails.
const (
	Fast Mode = iota
	Robust
)

// String returns "fast" or "robust".
func (m Mode) String() string {
	if m == Robust {
		return "robust"
	}
	return "fast"
}

// Message is a control message.
type Message uint8

// The link-layer messages. Each value is that of its codeword.
const (
	Start Message = iota // SEND MSD
	Nack
	Ack
	Push // INITIATION, the only one that the vehicle sends

	hlackFlag Message = 0x10
)

// Hlack returns the higher-layer ACK that carries the low four of the given bits.
func Hlack(bits uint8) Message { return hlackFlag | Message(bits&0xf) }

// Hlack returns the four bits of a higher-layer ACK, and whether m is one.
func (m Message) Hlack() (bits uint8, ok bool) { return uint8(m & 0xf), m&hlackFlag != 0 }

// String returns the message's name, such as "START" or "HLACK 0010".
func (m Message) String() string {
	if bits, ok := m.Hlack(); ok {
		return fmt.Sprintf("HLACK %04b", bits)
	}
	return [...]string{"START", "NACK", "ACK", "PUSH"}[m&3]
}
