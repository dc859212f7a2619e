package tables

import (
	"math"
	"slices"

	"example.com/psap-sip/modem"
)

// maxLeadingZeros is how many zeros a preamble has room for before its 69 pulses.
const maxLeadingZeros = 71

// findUplinks returns every uplink in a clean recording. Each of the candidates has a preamble to look for.
//
// The modem's receiver is not used, because it takes a sync frame's start from the preamble's pulses. The number of
// zeros before those pulses is not confirmed, so here the tone gives the start.
func findUplinks(recording []int16, candidates ...*modem.Params) (uplinks []*uplink) {
	const stride = 80
	previous := 0 // where the last of the uplinks begins
	for at := 0; at+stride <= len(recording); at += stride {
		tone, found := toneAround(recording, at)
		if !found {
			continue
		}
		at = tone.end
		start, sign, found := tone.syncFrame(recording, candidates)
		if !found {
			continue
		}
		if n := len(uplinks); n > 0 {
			uplinks[n-1].samples = recording[previous:start]
		}
		uplinks = append(uplinks, &uplink{mode: tone.mode, samples: recording[start:], sign: sign})
		previous = start
		at = start + syncSamples
	}
	for _, u := range uplinks {
		u.removeOffset()
	}
	return uplinks
}

// toneRun is a stretch of a recording that repeats with the period of a mode's tone.
type toneRun struct {
	mode       modem.Mode
	start, end int
	low, high  int16
}

// toneAround returns the tone that includes a sample, if there is one.
func toneAround(recording []int16, at int) (toneRun, bool) {
	const (
		minSwing  = 200
		minLength = modem.FrameSamples // a tone with a hole in it still counts
	)
	for _, mode := range modes {
		n := toneArrays[mode].size
		period := recording[at : at+n]
		run := toneRun{mode, at, at, slices.Min(period), slices.Max(period)}
		swing := distance(run.low, run.high)
		if swing < minSwing {
			continue
		}
		repeats := func(i int) bool { return distance(recording[i], period[((i-at)%n+n)%n]) <= swing/16 }
		for run.start > 0 && repeats(run.start-1) {
			run.start--
		}
		for run.end < len(recording) && repeats(run.end) {
			run.end++
		}
		if run.end-run.start >= minLength {
			return run, true
		}
	}
	return toneRun{}, false
}

// syncFrame returns the start and the polarity of the sync frame that has this tone.
// It reports false if no uplink's preamble follows the tone.
func (t toneRun) syncFrame(recording []int16, candidates []*modem.Params) (start int, sign int16, ok bool) {
	const (
		reach       = maxLeadingZeros + 8 // the ends of a tone are uncertain too
		minLikeness = 0.5
	)
	from := max(t.end-reach, toneSamples-reach)
	to := max(t.end, t.start+toneSamples) + reach
	if to+preambleSamples > len(recording) {
		return 0, 0, false
	}
	following := recording[t.end:][:preambleSamples]
	offset := median(following)
	if middle := t.low/2 + t.high/2; distance(offset, middle) > distance(t.low, t.high)/4 {
		return 0, 0, false // only the preamble of a control message is lifted
	}
	var energy float64
	for _, v := range following {
		energy += math.Pow(float64(v)-float64(offset), 2)
	}
	best := minLikeness
	for _, p := range candidates {
		at, product := bestMatch(recording, offset, p.Preamble[:], from, to)
		likeness := product * product / dot(p.Preamble[:], p.Preamble[:]) / max(energy, 1)
		// Of two preambles that are each other's negation, the one that was recorded wins.
		if likeness > best || likeness == best && product > 0 {
			best = likeness
			start = at - toneSamples
			sign = int16(math.Copysign(1, product))
		}
	}
	if t.end-t.start >= toneSamples {
		start = min(max(start, t.start), t.end-toneSamples)
	}
	return start, sign, sign != 0 && start >= 0
}

// bestMatch returns the position between from and to at which a recording, less an offset, has the largest
// product with a preamble or with its negation.
func bestMatch(recording []int16, offset int16, preamble []int16, from, to int) (at int, product float64) {
	products := make([]float64, to-from)
	for i, pulse := range preamble {
		if pulse == 0 {
			continue
		}
		for lag := range products {
			products[lag] += float64(pulse) * (float64(recording[from+lag+i]) - float64(offset))
		}
	}
	for lag, p := range products {
		if math.Abs(p) > math.Abs(product) {
			at = from + lag
			product = p
		}
	}
	return at, product
}

func median(samples []int16) int16 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

// removeOffset subtracts the recording's DC offset, which shows between the preamble's pulses.
func (u *uplink) removeOffset() {
	offset := int(median(u.samples[min(toneSamples, len(u.samples)-1):min(syncSamples, len(u.samples))]))
	if offset == 0 {
		return
	}
	u.samples = slices.Clone(u.samples)
	for i, v := range u.samples {
		u.samples[i] = int16(min(max(int(v)-offset, math.MinInt16), math.MaxInt16))
	}
}
