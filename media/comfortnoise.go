package media

import (
	"math"
	"math/rand/v2"
	"time"
)

// A sender that pauses describes its background in a few octets: in a silence descriptor of AMR, or in a comfort noise
// packet (RFC 3389). A listener who got silence instead would take a quiet cabin for a dead line.

const (
	// maxNoiseLevel is 30 dB below full scale. It keeps a wrong description from hurting the listener.
	maxNoiseLevel = 1000
	// maxTilt keeps the noise filter stable, and the noise audible on a telephone.
	maxTilt = 0.9
	// descriptorLifetime is how long a silence descriptor of AMR holds. A live sender repeats it every 160 ms.
	descriptorLifetime = time.Second
)

// background describes the noise in a sender's pause. The zero value means that the sender is not in an announced pause.
type background struct {
	level    float64 // the RMS
	tilt     float64 // the correlation of neighbouring samples: 0 for white noise, and near 1 for a rumble
	repeated bool    // the sender repeats the description while it is alive
}

// backgroundOfPacket reads the payload of a comfort noise packet: a level in -dBov, and optional reflection coefficients.
func backgroundOfPacket(payload []byte) (b background) {
	if len(payload) > 0 && payload[0] != 0 { // Level 0 would be full scale, and is what a sender without a level writes.
		b.level = math.MaxInt16 * math.Pow(10, -float64(payload[0]&0x7f)/20)
	}
	if len(payload) > 1 {
		b.tilt = (127 - float64(payload[1])) / 128
	}
	return b
}

// backgroundOfFrame measures the comfort noise that an AMR decoder has made from a silence descriptor.
func backgroundOfFrame(samples *[FrameSamples]int16) background {
	var energy, correlation, previous float64
	for _, sample := range samples {
		v := float64(sample)
		energy += v * v
		correlation += v * previous
		previous = v
	}
	return background{level: math.Sqrt(energy / FrameSamples), tilt: correlation / max(energy, 1), repeated: true}
}

// backgroundAt returns the noise of the far end's present pause, and reports whether there is any.
func (s *Stream) backgroundAt(now time.Time) (b background, ok bool) {
	b = s.assembler.timeline.background
	expired := b.repeated && now.Sub(s.stats.LastAudio) > descriptorLifetime
	return b, b.level > 0 && !expired
}

// noiseGenerator makes noise like a background. The zero value is ready for use.
type noiseGenerator struct {
	random rand.PCG
	last   float64
	frame  Samples
}

func (g *noiseGenerator) next(b background) *Samples {
	const peakOfUniform = 1.732 // times its RMS
	tilt := min(max(b.tilt, -maxTilt), maxTilt)
	gain := min(b.level, maxNoiseLevel) * math.Sqrt(1-tilt*tilt) * peakOfUniform / math.MaxInt16
	for i := range g.frame {
		g.last = tilt*g.last + gain*float64(int16(g.random.Uint64()))
		g.frame[i] = int16(g.last)
	}
	return &g.frame
}

// FillFor is like [Stream.Fill], while the speech of talker is being relayed to s. If talker's far end has announced
// a pause, FillFor sends noise like that far end's background. The frames that talker.Read returns stay silent.
func (s *Stream) FillFor(talker *Stream, now time.Time) {
	b, isPause := talker.backgroundAt(now)
	switch {
	case !isPause:
		s.Fill(now)
	case !s.relay.live || !now.Before(s.relay.due()):
		s.WriteAt(s.noise.next(b), now)
	}
}
