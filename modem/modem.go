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

// Kind says what a Notice is about.
type Kind string

// The kinds of notice, with the fields that each sets.
const (
	Initiated     Kind = "initiated"      // a vehicle asks to send; once for a run of push messages
	Synced        Kind = "synced"         // an uplink began, heard or sent: Mode, Inverted
	Received      Kind = "received"       // a payload passed its checks: Payload, Mode, Progress
	UplinkStopped Kind = "uplink stopped" // the vehicle fell silent after its payload was received
	Failed        Kind = "failed"         // a transfer or a lock was given up: Fault, Progress
	Heard         Kind = "heard"          // Message, Inverted; an IVS reports only those that it acts on
	Sending       Kind = "sending"        // the PSAP began Message
	Finished      Kind = "finished"       // the PSAP's last message ended
)

// Fault is the reason for a Failed notice.
type Fault string

// The faults.
const (
	SyncLost          Fault = "sync lost"
	VersionsExhausted Fault = "no good CRC after 8 versions"
	Restarted         Fault = "the vehicle began again"
	NoAnswer          Fault = "no answer to 500 STARTs"
	AudioEnded        Fault = "the audio ended"
)

// Progress says how far a transfer got.
type Progress struct {
	Versions   float64 // redundancy versions heard, up to 8
	Quality    float64 // the estimated share of the bits sent that got through, from 0 to 1
	Candidates int     // decoder outputs that were put to the CRC
}

// Notice is something that a modem saw or did.
type Notice struct {
	Kind Kind
	// At is where a signal began, for Synced, Heard and Sending, and otherwise
	// how much audio had passed. Sending and Finished count what was sent.
	At       Sample
	Message  Message
	Mode     Mode
	Inverted bool // the line negates all samples
	Fault    Fault
	Progress Progress
	Payload  *Payload
}

// notices is a queue that keeps its memory.
type notices []Notice

func (n *notices) add(notice Notice) { *n = append(*n, notice) }

func (n *notices) drain() []Notice {
	all := *n
	*n = all[:0]
	return all
}
