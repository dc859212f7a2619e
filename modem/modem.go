// Package modem implements the eCall in-band modem of 3GPP TS 26.267.
//
// The vehicle ([IVS]) sends a 140-octet [Payload] on the uplink. The answering point ([PSAP]) controls the
// transfer with a [Message] on the downlink every 400 ms. A [Monitor] follows a recording of either direction.
//
// An uplink begins with a sync frame: a tone that announces the [Mode], and a preamble of pulses that gives the
// timing. Up to eight redundancy versions follow, each with another selection of the turbo-coded bits. A
// version has three data parts, and each part is followed by a sync fragment, which repeats the end of the
// preamble. A control message is a sync frame followed by one or two data fields.
//
// Each modem processes one 20 ms [Frame] at a time. It has no clock, starts no goroutine and shares no changing
// state, so any number of modems can run side by side. One modem must be used by only one goroutine at a time.
//
// The standard's three coding tables are not public text. [Lab] returns stand-ins, with which two
// copies of this package understand each other, but no real vehicle's payload decodes. Pass the
// real tables to [NewTables].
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

// Sample is a position in an audio stream, or the distance between two positions, counted in samples.
type Sample int64

// Duration returns the time that s samples last.
func (s Sample) Duration() time.Duration { return time.Duration(s) * (time.Second / SampleRate) }

// Payload is what one transfer carries: an MSD, padded with zeros.
type Payload [140]byte

// Mode is the uplink's modulation.
type Mode uint8

// A vehicle starts in Fast mode. If that transfer fails, it may begin again in Robust
// mode, which has half the rate.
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
	Push // INITIATION, the only message that the vehicle sends

	hlackFlag Message = 0x10
)

// Hlack returns the higher-layer ACK that carries the four lowest bits of bits.
func Hlack(bits uint8) Message { return hlackFlag | Message(bits&0xf) }

// Hlack reports whether m is a higher-layer ACK, and if so returns the four bits that it carries.
func (m Message) Hlack() (bits uint8, ok bool) { return uint8(m & 0xf), m&hlackFlag != 0 }

// String returns the message's name, such as "START" or "HLACK 0010".
func (m Message) String() string {
	if bits, ok := m.Hlack(); ok {
		return fmt.Sprintf("HLACK %04b", bits)
	}
	return [...]string{"START", "NACK", "ACK", "PUSH"}[m&3]
}
