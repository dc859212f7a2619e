// Package media turns RTP with G.711 or AMR into 20 ms frames of 8 kHz PCM, and back.
//
// It starts no goroutine. One goroutine at a time owns each [Stream], and on each
// tick of a [Clock] polls it, reads what has arrived and writes one frame. What it
// reads is exact: every sample is in the place that the sender gave it, and
// nothing is concealed or stretched. A [Playout] evens that out for a listener.
//
// Between two people, speech need not wait for a tick: a [Poller] tells when
// packets arrive, and [Stream.RelayPacket] and [Stream.RelayFrame] send them on.
package media

import (
	"time"
)

// The shape of all audio.
const (
	SampleRate    = 8000
	FrameSamples  = 160
	FrameDuration = 20 * time.Millisecond

	sampleDuration = time.Second / SampleRate
)

// Samples is 20 ms of audio.
type Samples [FrameSamples]int16

// Loss marks the parts of a frame that never arrived: bit i is millisecond i.
type Loss uint32

const (
	samplesPerLossBit      = SampleRate / 1000
	allLost           Loss = 1<<(FrameSamples/samplesPerLossBit) - 1
)

// Frame is 20 ms of a received stream. Samples that were lost or never sent are zero.
type Frame struct {
	Samples Samples
	Lost    Loss
	Gap     bool // no packet gave any of it

	received     int        // samples
	packetFrames int        // how many come at a time, for a Playout to make room for
	coded        codedFrame // what the samples were decoded from, if that was AMR
}

// audio returns how much of the frame has come in packets.
func (f *Frame) audio() time.Duration { return time.Duration(f.received) * sampleDuration }
