// Package media turns RTP with G.711 or AMR into 20 ms frames of 8 kHz PCM, and back.
//
// A [Pool] opens a [Stream], and [Stream.Configure] applies the result of SDP offer and answer. The package
// starts no goroutine. One goroutine at a time owns each stream. On each tick of a [Clock], that goroutine
// calls [Stream.Poll], reads the frames that have arrived, and writes one frame.
//
// The frames that a stream returns are exact, as a modem needs them: every sample has the position
// that the sender gave it, and nothing is concealed or stretched. For a person who listens, a
// [Playout] evens out their arrival.
//
// Speech between two people need not wait for a tick. A [Poller] reports when packets arrive, and
// [Stream.RelayPacket] and [Stream.RelayFrame] forward them.
package media

import (
	"time"
)

// All audio is 16-bit PCM at 8 kHz, in frames of 20 ms.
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
	Gap     bool // the frame is silence that stands for a pause or a loss, with no audio in it

	received     int        // how many of the samples came in packets
	packetFrames int        // how many frames one packet brings; a Playout makes room for them
	fromAMR      bool       // some of the samples were decoded from AMR
	coded        codedFrame // what the samples were decoded from, if that was AMR
}

// audio returns how much of the frame has come in packets.
func (f *Frame) audio() time.Duration { return time.Duration(f.received) * sampleDuration }
