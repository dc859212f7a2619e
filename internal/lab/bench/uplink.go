package bench

import (
	"math"

	"example.com/psap-sip/modem"
)

// uplinkTracker finds the end of an uplink to 50 ms, by comparing the audio with what a vehicle sends for its
// payload. The receiver notices that end only a second or two later, and sooner if packets are lost.
type uplinkTracker struct {
	signal     []int16 // the sync frame, and all versions
	syncLength int
	origin     int // where the signal begins in the audio
	next       int
	lastSeen   int
}

const (
	versions   = 8
	windowSize = 400 // samples
	maxSlip    = 3   // samples in a window
	// minCorrelation is a correlation that a codec leaves, and that speech does not reach.
	minCorrelation = 0.3
	// lostAfter is longer than the uplink's own pauses, with a burst of loss.
	lostAfter = modem.SampleRate
)

// newUplinkTracker finds which version is being sent, as a receiver that missed the sync frame may be some versions off.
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
	return f
}

func (f *uplinkTracker) track(audio []int16) {
	for ; f.next+windowSize <= len(audio) && f.next < f.lastSeen+lostAfter; f.next += windowSize {
		if match, origin := f.bestMatch(audio, f.next, f.origin); match > minCorrelation {
			f.origin = origin
			f.lastSeen = f.next + windowSize
		}
	}
}

// bestMatch returns a window's correlation with the signal, for the best origin near a given one.
func (f *uplinkTracker) bestMatch(audio []int16, at, near int) (best float64, origin int) {
	for o := near - maxSlip; o <= near+maxSlip; o++ {
		var product, heard, sent float64
		for i := at + 1; i < at+windowSize; i++ {
			// Steps favour the modem's pulses over speech.
			h := float64(audio[i]) - float64(audio[i-1])
			s := f.sample(i-o) - f.sample(i-1-o)
			product += h * s
			heard += h * h
			sent += s * s
		}
		if match := math.Abs(product) / math.Sqrt(heard*sent+1); match > best {
			best = match
			origin = o
		}
	}
	return best, origin
}

// sample returns the signal at a place. After the last version the first follows again.
func (f *uplinkTracker) sample(at int) float64 {
	if at >= len(f.signal) {
		at = f.syncLength + (at-f.syncLength)%(len(f.signal)-f.syncLength)
	}
	return float64(f.signal[max(at, 0)])
}
