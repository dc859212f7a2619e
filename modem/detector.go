package modem

import "example.com/psap-sip/modem/internal/turbo"

// A symbol is one pulse, of either sign, at one of four positions in its slot. The detector estimates
// the pulse's height at each position with a linear filter, which it learns from the transfer itself
// (see training.go). It then turns the four heights into a likelihood for each symbol, using the noise
// of the neighbouring slots.

// filterReach is how many samples the filter looks to either side of a pulse position.
const filterReach = 16

// taps holds the filter's inputs or its weights. The inputs are the samples around a pulse
// position, followed by the output of the matched filter. Only the matched filter accounts for a
// pulse wrapping around within its slot.
type taps [2*filterReach + 2]float32

// slot is one received symbol.
type slot struct {
	start      int32      // the slot's index in the transfer's samples
	height     [4]float32 // the estimated height of a pulse at each position
	signal     float32    // the height of the pulse that was probably sent
	energy     float32    // the sum of the squared heights; 0 if the slot was lost
	noise      float32    // the variance of the heights in the neighbouring slots
	likelihood [8]float32 // the likelihood of each symbol; they sum to 1
}

func (s *slot) erased() bool { return s.energy == 0 }

// detector turns the samples of one transfer into slots.
type detector struct {
	tables     *Tables
	modulation *modulation
	sign       float32
	filter     taps

	samples      []int16
	parts        []timing
	measuredWith []timing // the timing with which the slots of each part were measured
	arrived      int      // how many slots have arrived
	slots        []slot
	trained      int // the number of slots at the last training
}

func (d *detector) reset(t *Tables, mode Mode, sign float32) {
	*d = detector{
		tables:       t,
		modulation:   &t.uplink[mode],
		sign:         sign,
		parts:        make([]timing, 0, versions*partsPerVersion+1),
		measuredWith: make([]timing, versions*partsPerVersion+1),
		slots:        make([]slot, 0, versions*versionSlots),
	}
	d.useMatchedFilter()
}

// useMatchedFilter sets the filter to the plain matched filter, from which training starts.
func (d *detector) useMatchedFilter() { d.filter = taps{len(taps{}) - 1: d.sign} }

func (d *detector) load(samples []int16, parts []timing, slots int) {
	d.samples = samples
	d.parts = append(d.parts[:0], parts...)
	d.arrived = slots
}

// detect brings the slots up to date with the samples and their timing.
func (d *detector) detect() {
	valid := max(len(d.slots)-1, 0) // the last slot lacked the samples after it
	d.slots = d.slots[:d.arrived]
	for n, t := range d.parts {
		part := d.modulation.part(n)
		if t != d.measuredWith[n] {
			d.measuredWith[n] = t
			valid = min(valid, part.firstSlot)
		}
		end := min(part.firstSlot+part.slots, d.arrived)
		if end > max(valid, part.firstSlot) {
			d.measurePart(d.slots[part.firstSlot:end], max(valid-part.firstSlot, 0), preambleSamples+part.start, t)
		}
	}
	d.updateLikelihoods(max(valid-neighbours, 0), turbo.Even())
}

// measurePart measures the slots of one data part, from slots[from] on. If the timing moved during the part,
// measurePart changes from t.before to t.after at the slot where that gives the strongest pulses.
func (d *detector) measurePart(slots []slot, from int, start Sample, t timing) {
	at := func(i int, offset Sample) (s slot) {
		s.start = int32(start+offset) + int32(i*d.modulation.slot)
		d.measure(&s)
		return s
	}
	change := 0
	if t.before != t.after {
		var gain, best float32
		for i := range slots {
			gain += abs(at(i, t.before).signal) - abs(at(i, t.after).signal)
			if gain > best {
				best = gain
				change = i + 1
			}
		}
	}
	for i := from; i < len(slots); i++ {
		if i < change {
			slots[i] = at(i, t.before)
		} else {
			slots[i] = at(i, t.after)
		}
	}
}

// inputs gathers the filter's inputs for the four pulse positions of a slot. It reports
// false if the slot is silent.
func (d *detector) inputs(in *[4]taps, s *slot) bool {
	m := d.modulation
	var buffer [32 + 2*filterReach]float32
	window := buffer[:m.slot+2*filterReach]
	start := int(s.start) - filterReach
	if start < 0 || start >= len(d.samples) {
		return false
	}
	for i, v := range d.samples[start:min(start+len(window), len(d.samples))] {
		window[i] = float32(v)
	}
	silent := true
	for q := range in {
		copy(in[q][:2*filterReach+1], window[m.peaks[q]:])
		in[q][len(taps{})-1] = dot(m.matched[q], window[filterReach:])
		silent = silent && in[q][len(taps{})-1] == 0
	}
	return !silent
}

// measure sets the heights, the signal and the energy of a slot, with the present filter.
func (d *detector) measure(s *slot) {
	var in [4]taps
	s.height = [4]float32{}
	s.signal = 0
	s.energy = 0
	if !d.inputs(&in, s) {
		return
	}
	for q := range in {
		h := dot(d.filter[:], in[q][:])
		s.height[q] = h
		s.signal = max(s.signal, abs(h))
		s.energy += h * h
	}
}

// neighbours is how many slots on either side are used to estimate a slot's gain and noise.
const neighbours = 4

// updateLikelihoods sets the noise, the likelihoods and the signal of the slots from d.slots[from] on.
func (d *detector) updateLikelihoods(from int, known *turbo.Odds) {
	// A few neighbours give an unsteady estimate of the noise, so the noise of the whole transfer is mixed in,
	// with the weight of this many slots.
	const steadiness = 30
	var all level
	for i := range d.slots {
		all.add(&d.slots[i], 1)
	}
	allGain, allNoise := all.estimate()
	relativeNoise := allNoise / max(allGain*allGain, 1e-20)

	for i := from; i < len(d.slots); i++ {
		s := &d.slots[i]
		if s.erased() {
			continue
		}
		var near level
		for j := max(i-neighbours, 0); j <= min(i+neighbours, len(d.slots)-1); j++ {
			near.add(&d.slots[j], 1-float32(abs(i-j))/(neighbours+1))
		}
		gain, noise := near.estimate()
		s.noise = (near.weight*noise + steadiness*relativeNoise*gain*allGain) / (near.weight + steadiness)
		s.noise = max(s.noise, 1e-3*gain*gain, 1e-20)
		d.setLikelihood(s, gain)
		expected := d.expectedHeights(i, known)
		s.signal = dot(expected[:], s.height[:])
	}
}

// setLikelihood sets the likelihood of each symbol in a slot. It models the noise as Student's t distribution,
// because a speech codec's errors are rare and large.
func (d *detector) setLikelihood(s *slot, gain float32) {
	const (
		freedom = 12 // with four heights, this makes the exponent -8
		floor   = 1e-4
	)
	var sum float32
	scale := 1 / (freedom * s.noise)
	for symbol, q := range d.tables.params.Quarters {
		h := s.height[q]
		if symbol >= 4 {
			h = -h
		}
		p := 1 / (1 + max(s.energy-2*gain*h+gain*gain, 0)*scale)
		p *= p
		p *= p
		s.likelihood[symbol] = p*p + 1e-30
		sum += s.likelihood[symbol]
	}
	for symbol := range s.likelihood {
		s.likelihood[symbol] = s.likelihood[symbol]*(1-8*floor)/sum + floor
	}
}

// expectedHeights returns the expected value of the height that was sent at each position of slot i. Where the
// symbol is certain, each value is 0 or ±1.
func (d *detector) expectedHeights(i int, known *turbo.Odds) (heights [4]float32) {
	indexes := &d.tables.bitIndexes[i]
	var odds [symbolBits][2]float32
	for b, index := range indexes {
		odds[b][0] = 1 / (1 + known[index])
		odds[b][1] = known[index] * odds[b][0]
	}
	var sum float32
	for symbol, q := range d.tables.params.Quarters {
		p := d.slots[i].likelihood[symbol] * odds[0][symbol>>2] * odds[1][symbol>>1&1] * odds[2][symbol&1]
		sum += p
		if symbol >= 4 {
			p = -p
		}
		heights[q] += p
	}
	for q := range heights {
		heights[q] /= sum
	}
	return heights
}

// level is a weighted sum over slots.
type level struct{ weight, signal, energy float32 }

func (l *level) add(s *slot, weight float32) {
	if !s.erased() {
		l.weight += weight
		l.signal += weight * s.signal
		l.energy += weight * s.energy
	}
}

// estimate returns the mean height of a pulse, and the variance of the height at each position.
func (l *level) estimate() (gain, noise float32) {
	if l.weight == 0 {
		return 0, 0
	}
	gain = max(l.signal/l.weight, 0)
	return gain, max(l.energy/l.weight-gain*gain, 0) / 4
}
