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

	"github.com/zaf/g711"

	"example.com/psap-sip/media/amr"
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

// Codec is an audio encoding, by its name in SDP.
type Codec string

// The codecs.
const (
	PCMA  Codec = "PCMA"
	PCMU  Codec = "PCMU"
	AMR   Codec = "AMR"
	AMRWB Codec = "AMR-WB"
)

// Band returns which kind of AMR the codec is, if it is one.
func (c Codec) Band() (band amr.Band, isAMR bool) {
	if c == AMRWB {
		return amr.Wide, true
	}
	return amr.Narrow, c == AMR
}

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// ticks returns by how much the codec's RTP clock advances with each of our samples.
func (c Codec) ticks() uint32 {
	if c == AMRWB {
		return 2
	}
	return 1
}

// StaticCodec returns the codec of a static payload type, or "".
func StaticCodec(payloadType uint8) Codec {
	switch payloadType {
	case 0:
		return PCMU
	case 8:
		return PCMA
	}
	return ""
}

// Decode writes one sample for each octet of a G.711 payload.
func (c Codec) Decode(samples []int16, payload []byte) {
	samples = samples[:len(payload)]
	if c == PCMU {
		for i, octet := range payload {
			samples[i] = g711.DecodeUlawFrame(octet)
		}
		return
	}
	for i, octet := range payload {
		samples[i] = g711.DecodeAlawFrame(octet)
	}
}

// Encode writes one octet of G.711 for each sample.
func (c Codec) Encode(payload []byte, samples []int16) {
	payload = payload[:len(samples)]
	if c == PCMU {
		for i, sample := range samples {
			payload[i] = g711.EncodeUlawFrame(max(sample, -0x7fff))
		}
		return
	}
	for i, sample := range samples {
		payload[i] = g711.EncodeAlawFrame(sample)
	}
}
