package modem

import (
	"example.com/psap-sip/modem/internal/kernel"
	"example.com/psap-sip/modem/internal/turbo"
)

// A symbol is one pulse, of either sign, at one of four positions in its slot. The detector estimates
// the pulse's height at each position with a linear filter, which it learns from the transfer itself
// (see training.go). It then turns the four heights into a likelihood for each symbol, using the noise
// of the neighbouring slots.

// filterReach is how many samples the filter looks to either side of a pulse position.
const filterReach = 16

// maxSlotSamples is the length of a slot in robust mode.
const maxSlotSamples = len(Params{}.RobustPulse)

// taps holds the filter's inputs or its weights. The inputs are the samples around a pulse position, followed
// by two values that are computed from the signal.
type taps = kernel.Vector

const (
	// matchedTap is the output of the matched filter. Only the matched filter accounts for a pulse wrapping
	// around within its slot.
	matchedTap = 2*filterReach + 1 + iota
	pitchTap   // the sample that a codec may have repeated from the past
	tapCount
)

// slot is one received symbol.
type slot struct {
	start      int32      // the slot's index in the transfer's samples
	matched    [4]float32 // the input of matchedTap at each position
	repeated   [4]float32 // the input of pitchTap at each position
	height     [4]float32 // the estimated height of a pulse at each position
	signal     float32    // the height of the pulse that was probably sent
	energy     float32    // the sum of the squared heights; 0 if the slot was lost
	noise      float32    // the variance of the heights in the neighbouring slots
	likelihood [8]float32 // the likelihood of each symbol; they sum to 1
}

func (s *slot) silent() bool { return s.matched == [4]float32{} }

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
func (d *detector) useMatchedFilter() { d.filter = taps{matchedTap: d.sign} }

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
	at := func(i int, offset Sample) slot { return d.newSlot(int(start+offset) + i*d.modulation.slot) }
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

// read converts the samples from index start on, and leaves the rest of window as it is if they end too early.
// It reports false if there is no sample at start.
func (d *detector) read(window []float32, start int) bool {
	if start < 0 || start >= len(d.samples) {
		return false
	}
	samples := d.samples[start:min(start+len(window), len(d.samples))]
	window = window[:len(samples)]
	for i, v := range samples {
		window[i] = float32(v)
	}
	return true
}

// newSlot returns the slot that begins at an index of the samples, measured with the present filter.
func (d *detector) newSlot(start int) slot {
	s := slot{start: int32(start)}
	var window [maxSlotSamples]float32
	d.read(window[:d.modulation.slot], start)
	for q, pulse := range d.modulation.matched {
		s.matched[q] = dot(pulse, window[:])
	}
	if d.trained > 0 { // The matched filter has no use for the repetition, which is costly.
		s.repeated = d.repetition(&s)
	}
	d.measure(&s)
	return s
}

// surroundings holds the samples of a slot, and filterReach more on either side.
type surroundings [maxSlotSamples + 2*filterReach]float32

func (d *detector) surround(window *surroundings, s *slot) {
	d.read(window[:d.modulation.slot+2*filterReach], int(s.start)-filterReach)
}

// inputs gathers the filter's inputs for the four pulse positions of a slot.
func (d *detector) inputs(in *[4]taps, s *slot) {
	var window surroundings
	d.surround(&window, s)
	for q, peak := range d.modulation.peaks {
		copy(in[q][:matchedTap], window[peak:])
		in[q][matchedTap] = s.matched[q]
		in[q][pitchTap] = s.repeated[q]
	}
}

// measure sets the heights, the signal and the energy of a slot, with the present filter.
func (d *detector) measure(s *slot) {
	if s.silent() {
		return
	}
	var window surroundings
	d.surround(&window, s)
	s.signal = 0
	s.energy = 0
	for q, peak := range d.modulation.peaks {
		h := dot(d.filter[:matchedTap], window[peak:]) + d.filter[matchedTap]*s.matched[q] + d.filter[pitchTap]*s.repeated[q]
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
	const steadiness = 60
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
		s.signal = expected[0]*s.height[0] + expected[1]*s.height[1] + expected[2]*s.height[2] + expected[3]*s.height[3]
	}
}

// setLikelihood sets the likelihood of each symbol in a slot. It models the noise as Student's t distribution,
// because a speech codec's errors are rare and large.
func (d *detector) setLikelihood(s *slot, gain float32) {
	const (
		freedom = 12 // with four heights, this makes the exponent -8
		floor   = 1e-4
		// crosstalk is how far a pulse pushes the other three heights the other way, as a share of its own height.
		// A voice path drops the lowest frequencies, and so leaves each slot with a mean near zero.
		crosstalk = 0.1
	)
	dip := crosstalk * gain
	squares := s.energy + gain*gain + 3*dip*dip // less twice a symbol's fit, this is the squared distance from it
	allHeights := s.height[0] + s.height[1] + s.height[2] + s.height[3]
	var sum float32
	scale := 1 / (freedom * s.noise)
	for symbol, q := range d.tables.params.Quarters {
		fit := gain*s.height[q] - dip*(allHeights-s.height[q])
		if symbol >= 4 {
			fit = -fit
		}
		p := 1 / (1 + (squares-2*fit)*scale)
		p *= p
		p *= p
		s.likelihood[symbol] = p*p + 1e-30
		sum += s.likelihood[symbol]
	}
	share := (1 - 8*floor) / sum
	for symbol := range s.likelihood {
		s.likelihood[symbol] = s.likelihood[symbol]*share + floor
	}
}

// expectedHeights returns the expected value of the height that was sent at each position of slot i. Where the
// symbol is certain, each value is 0 or ±1.
func (d *detector) expectedHeights(i int, known *turbo.Odds) (heights [4]float32) {
	indexes := &d.tables.bitIndexes[i]
	// The product of three odds may not fit into a float32.
	high, middle, low := float64(known[indexes[0]]), float64(known[indexes[1]]), float64(known[indexes[2]])
	priors := [4]float64{1, low, middle, middle * low}
	likelihood, quarters := &d.slots[i].likelihood, &d.tables.params.Quarters
	var signed [4]float64
	var sum float64
	for symbol, prior := range priors {
		positive := prior * float64(likelihood[symbol])
		negative := prior * high * float64(likelihood[symbol+4])
		signed[quarters[symbol]] += positive
		signed[quarters[symbol+4]] -= negative
		sum += positive + negative
	}
	scale := 1 / sum
	for q := range heights {
		heights[q] = float32(signed[q] * scale)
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
