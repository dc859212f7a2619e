package modem

import (
	"fmt"
	"math"

	"example.com/psap-sip/modem/internal/kernel"
)

// pattern is a run of the preamble's pulses.
type pattern struct {
	offsets []int32 // the position of each pulse, from the start of the preamble
	signs   []float32
	filter  kernel.Filter
}

func newPattern(preamble *[preambleSamples]int16, from, to int) (pattern, error) {
	var p pattern
	peak := abs(int(preamble[loudest(preamble[:])]))
	for i := from; i < to; i++ {
		if v := preamble[i]; 3*abs(int(v)) > 2*peak {
			p.offsets = append(p.offsets, int32(i))
			p.signs = append(p.signs, float32(v)/float32(peak))
		}
	}
	if n := len(p.offsets); n < 20 || n > 150 {
		return p, fmt.Errorf("the preamble has %d pulses between samples %d and %d; expected 20 to 150", n, from, to)
	}
	p.filter = kernel.NewFilter(p.offsets)
	return p, nil
}

// match is how well the signal fits a pattern. It sums over the pulses that were not lost.
type match struct {
	sum, squares, pulses float32
}

// match measures the pattern as part of a preamble that ends at end.
func (p *pattern) match(h *history, end Sample) (m match) {
	for k, offset := range p.offsets {
		if v := h.sharp(end - preambleSamples + Sample(offset)); v != 0 {
			m = m.plus(match{p.signs[k] * v, v * v, 1})
		}
	}
	return m
}

// near returns the best fit of the given sign within reach of end.
func (p *pattern) near(h *history, end, reach Sample, sign float32) preamble {
	best := preamble{end, p.match(h, end)}
	for at := end - reach; at <= end+reach; at++ {
		if m := p.match(h, at); sign*m.sum > sign*best.sum {
			best = preamble{at, m}
		}
	}
	return best
}

func (m match) plus(o match) match {
	return match{m.sum + o.sum, m.squares + o.squares, m.pulses + o.pulses}
}

// score returns the normalised correlation, whose sign is the polarity. At any level, noise reaches a score of
// t with a probability below exp(-t²/2). n clean pulses score √n, which is 8.3 for a preamble and 5.2 for a
// fragment. A lost pulse only lowers n.
func (m match) score() float32 { return m.sum / sqrt(max(m.squares, 1)) }

// level is the pulses' mean height, signed by the polarity.
func (m match) level() float32 { return m.sum / max(m.pulses, 1) }

// Thresholds for match.score.
const (
	preambleScore = 4.5 // for a preamble at any position
	fragmentScore = 3.8 // for a fragment at any position
	expectedScore = 2.8 // for either, at a position that is known beforehand
)

// convincing reports whether the score reaches the threshold, and the pulses also rise above the samples
// between them. When speech or music fits the signs by chance, there is no such rise. Pulses that rise far may
// have a lower score, so that a pattern still passes with half of its packets lost. The pattern ends at end,
// and has the given length.
func (m match) convincing(threshold float32, h *history, end, length Sample) bool {
	const (
		high     = 1.2 // the rise that is needed with the full score
		veryHigh = 3.5 // the rise that earns the rebate
		rebate   = 0.8 // how far the score may then fall short of the threshold
	)
	score := abs(m.score())
	if score < threshold-rebate {
		return false
	}
	rise := m.level() * m.level() / max(h.power(end-length, end), 1)
	return rise > veryHigh || rise > high && score > threshold
}

// scanner correlates the stream with the preamble at every sample.
type scanner struct {
	// sharp is the sharpened stream, which trails the history by sharpReach.
	sharp [2 * (preambleSamples + FrameSamples)]float32
	fill  int
	// The positions in the latest frame at which a preamble and a fragment most likely end.
	preambleEnd, fragmentEnd Sample
}

// scan correlates the history's latest frame, and sets s.preambleEnd. It sets s.fragmentEnd
// only if fragments is true.
func (s *scanner) scan(t *Tables, h *history, fragments bool) {
	const reach = preambleSamples - 1
	if s.fill == 0 {
		s.fill = reach
	} else if s.fill+FrameSamples > len(s.sharp) {
		s.fill = copy(s.sharp[:], s.sharp[s.fill-reach:s.fill])
	}
	if n := len(h.samples) - FrameSamples - 2*sharpReach; n >= 0 {
		in := (*[FrameSamples + 2*sharpReach]int16)(h.samples[n:])
		out := (*[FrameSamples]float32)(s.sharp[s.fill:])
		for i := range out {
			out[i] = sharpen(in[i], in[i+sharpReach], in[i+2*sharpReach])
		}
	}
	window := s.sharp[s.fill-reach : s.fill+FrameSamples]
	s.fill += FrameSamples

	var sums [FrameSamples]float32
	add := func(p *pattern) Sample {
		for i := 0; i < FrameSamples; i += kernel.BlockSize {
			p.filter.Add((*kernel.Block)(sums[i:]), window[i:], p.signs)
		}
		return h.end() - sharpReach - FrameSamples + 1
	}
	first := add(&t.fragment)
	if fragments {
		s.fragmentEnd = first + Sample(strongest(&sums))
	}
	s.preambleEnd = add(&t.head) + Sample(strongest(&sums))
}

// strongest returns the index of the sum with the largest magnitude.
func strongest(sums *[FrameSamples]float32) (at int) {
	var best uint32
	for i, v := range sums {
		// Without its sign, a float orders like the integer of its bits.
		if size := math.Float32bits(v) << 1; size > best {
			best = size
			at = i
		}
	}
	return at
}
