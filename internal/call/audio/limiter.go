package audio

import "example.com/psap-sip/media"

// sum is the sum of several frames. It may be beyond the range of a sample.
type sum [media.FrameSamples]int32

// add adds a frame at a volume.
func (s *sum) add(frame *media.Samples, v volume) {
	const softer = 4 // This is 12 dB.
	switch v {
	case full:
		for i, sample := range frame {
			s[i] += int32(sample)
		}
	case soft:
		for i, sample := range frame {
			s[i] += int32(sample) / softer
		}
	case off:
	}
}

func (s *sum) peak() (peak int32) {
	for _, sample := range s {
		peak = max(peak, sample, -sample)
	}
	return peak
}

const (
	// ceiling is the largest sample of a mix. It is 1 dB below full scale, and within the range of every codec.
	ceiling = 29000
	// recovery is how much of the full volume comes back with each frame. From half the volume, it takes half a second.
	recovery = 0.02
)

// limiter turns a sum down for as long as it would clip. It adds no delay, and leaves a sum
// that is not too loud exactly as it is. The zero value is ready for use.
type limiter struct {
	cut float32 // The part of the volume that was taken away at the end of the last frame, from 0 to 1.
}

// limit writes a sum to out. The gain changes gradually, because a step would click.
func (l *limiter) limit(s *sum, out *media.Samples) {
	from := 1 - l.cut
	to := min(from+recovery, 1)
	if peak := s.peak(); peak > 0 {
		to = min(to, ceiling/float32(peak))
	}
	l.cut = 1 - to
	ramp := s.samplesWithin(ceiling / from) // The new gain must be reached before the old gain would clip.
	for i := range ramp {
		gain := from + (to-from)*float32(i)/float32(ramp)
		out[i] = int16(gain * float32(s[i]))
	}
	for i := ramp; i < len(s); i++ {
		out[i] = int16(to * float32(s[i]))
	}
}

// samplesWithin returns how many samples come before the first that is larger than a limit.
func (s *sum) samplesWithin(limit float32) int {
	for i, sample := range s {
		if float32(max(sample, -sample)) > limit {
			return i
		}
	}
	return len(s)
}
