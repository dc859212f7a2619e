package bench

import (
	"math"
	"slices"

	"example.com/psap-sip/modem"
)

// uplinkTracker finds the end of an uplink to within 50 ms, by comparing the audio with the signal that a
// vehicle sends for the decoded payload. The modem's receiver is not exact enough: it notices the end a second
// or two late, or too early if packets are lost.
type uplinkTracker struct {
	signal     []int16 // the sync frame, and all versions
	syncLength int
	origin     int // where the signal begins in the audio
	began      int // the first estimate of origin, before any drift
	next       int
	lastSeen   int
	unproven   int // how many further windows must match before the uplink counts as present again
}

const (
	versions   = 8
	windowSize = 400 // samples
	maxSlip    = 3   // samples in a window
	// minCorrelation is low enough for the signal to reach it after a codec, and too high for speech.
	minCorrelation = 0.3
	// doubtedWindows is how many matches do not count after a window that did not match.
	// The echo of our own messages has the same pulses as a sync fragment, and so may match for a window or two.
	doubtedWindows = 2
	// lostAfter is how long the signal may be absent before tracking stops.
	// It is longer than the uplink's own pauses plus a burst of packet loss.
	lostAfter = modem.SampleRate
)

// newUplinkTracker finds which redundancy version is being sent.
// A receiver that missed the sync frame may have miscounted by several versions.
func newUplinkTracker(t *modem.Tables, p *modem.Payload, mode modem.Mode, audio []int16, synced int) *uplinkTracker {
	f := &uplinkTracker{signal: t.Uplink(p, mode, versions), syncLength: len(t.Uplink(p, mode, 0)), next: len(audio), lastSeen: len(audio)}
	version := (len(f.signal) - f.syncLength) / versions
	best := -1.0
	for skipped := range versions {
		origin := synced - skipped*version
		var sum float64
		for at := max(len(audio)-modem.SampleRate, 0); at+windowSize <= len(audio); at += windowSize {
			match, _ := f.bestMatch(audio, at, origin)
			sum += match
		}
		if sum > best {
			best = sum
			f.origin = origin
		}
	}
	f.began = f.origin
	return f
}

// track follows the uplink through new audio. frames describes that audio.
func (f *uplinkTracker) track(audio []int16, frames []heardFrame) {
	for ; f.next+windowSize <= len(audio) && f.next < f.lastSeen+lostAfter; f.next += windowSize {
		match, origin := f.bestMatch(audio, f.next, f.origin)
		covered := frames[f.next/modem.FrameSamples : (f.next+windowSize-1)/modem.FrameSamples+1]
		switch {
		case match > minCorrelation && f.unproven > 0:
			f.unproven--
		case match > minCorrelation:
			f.origin = origin
			f.lastSeen = f.next + windowSize
		case slices.ContainsFunc(covered, func(h heardFrame) bool { return h.lost }), f.isMostlyMute(f.next - f.origin):
		default:
			f.unproven = doubtedWindows
		}
	}
}

// isMostlyMute reports whether the window of the signal that begins at an index has too few pulses to be recognised.
func (f *uplinkTracker) isMostlyMute(at int) bool {
	const leastPulses = 50 // samples that are not zero
	pulses := 0
	for _, v := range f.window(at) {
		if v != 0 {
			pulses++
		}
	}
	return pulses < leastPulses
}

// bestMatch returns a window's correlation with the signal, for the best origin near a given one.
func (f *uplinkTracker) bestMatch(audio []int16, at, near int) (best float64, origin int) {
	window := (*[windowSize]int16)(audio[at:])
	for o := near - maxSlip; o <= near+maxSlip; o++ {
		var product, heard, sent int64
		signal := f.window(at - o)
		for i := 1; i < windowSize; i++ {
			// Differences between samples favour the modem's pulses over speech.
			h := int64(window[i]) - int64(window[i-1])
			s := int64(signal[i]) - int64(signal[i-1])
			product += h * s
			heard += h * h
			sent += s * s
		}
		if match := math.Abs(float64(product)) / math.Sqrt(float64(heard)*float64(sent)+1); match > best {
			best = match
			origin = o
		}
	}
	return best, origin
}

// window returns the part of the signal that begins at an index.
func (f *uplinkTracker) window(at int) *[windowSize]int16 {
	if at >= 0 && at+windowSize <= len(f.signal) {
		return (*[windowSize]int16)(f.signal[at:])
	}
	var window [windowSize]int16
	for i := range window {
		window[i] = f.sample(at + i)
	}
	return &window
}

// sample returns the sample of the signal at an index.
// After the last redundancy version, the first version follows again.
func (f *uplinkTracker) sample(at int) int16 {
	if at >= len(f.signal) {
		at = f.syncLength + (at-f.syncLength)%(len(f.signal)-f.syncLength)
	}
	return f.signal[max(at, 0)]
}
