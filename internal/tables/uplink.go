package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

// Lengths in an uplink that the standard fixes.
const (
	toneSamples    = 512
	syncSamples    = 13 * modem.FrameSamples
	fragmentFrames = 4
)

var modes = [...]modem.Mode{modem.Fast, modem.Robust}

// uplink is a vehicle's recording, from the start of its sync frame.
type uplink struct {
	mode    modem.Mode
	samples []int16
	sign    int16 // -1 if the recording is inverted
}

// at returns n samples from an offset, with their sign corrected. It returns fewer at the end of the recording.
func (u *uplink) at(offset, n int) []int16 {
	part := slices.Clone(u.samples[min(offset, len(u.samples)):min(offset+n, len(u.samples))])
	for i := range part {
		part[i] *= u.sign
	}
	return part
}

// findUplink finds the first uplink in a recording. Each of the tables has another preamble, and the closest one decides.
func findUplink(recording []int16, tables []*modem.Tables) (best *uplink) {
	least := math.MaxInt
	for _, t := range tables {
		u := firstSync(t, recording)
		if u == nil {
			continue
		}
		// Of two preambles that are each other's negation, the one that was recorded wins.
		if d := 2*difference(u.at(toneSamples, syncSamples-toneSamples), t.Params().Preamble[:]) - int(u.sign); d < least {
			best = u
			least = d
		}
	}
	return best
}

func firstSync(t *modem.Tables, recording []int16) *uplink {
	monitor := modem.NewMonitor(t)
	for rest := recording; len(rest) >= modem.FrameSamples; rest = rest[modem.FrameSamples:] {
		for _, n := range monitor.Process((*modem.Frame)(rest), 0) {
			if n.Kind == modem.Synced && n.At >= 0 {
				u := &uplink{mode: n.Mode, samples: recording[n.At:], sign: 1}
				if n.Inverted {
					u.sign = -1
				}
				return u
			}
		}
	}
	return nil
}

// difference sums the distances between recorded samples and a waveform that repeats.
func difference(recorded, waveform []int16) (sum int) {
	for i, v := range recorded {
		sum += distance(v, waveform[i%len(waveform)])
	}
	return sum
}

func pulseOf(p *modem.Params, mode modem.Mode) []int16 {
	return [...][]int16{p.FastPulse[:], p.RobustPulse[:]}[mode]
}

func toneOf(p *modem.Params, mode modem.Mode) []int16 {
	return [...][]int16{p.FastTone[:], p.RobustTone[:]}[mode]
}

// slots returns the offset of each symbol of the eight redundancy versions.
func slots(layout modem.Layout, slot int) []int {
	offsets := make([]int, 0, convention.Versions*convention.VersionSymbols)
	at := syncSamples
	for range convention.Versions {
		for part, frames := range layout.Data {
			at += int(layout.Mute[part]) * modem.FrameSamples
			for end := at + int(frames)*modem.FrameSamples; at < end; at += slot {
				offsets = append(offsets, at)
			}
			at += fragmentFrames * modem.FrameSamples
		}
		at += int(layout.Mute[len(layout.Data)]) * modem.FrameSamples
	}
	return offsets
}

// symbols reads the uplink up to the first slot that holds no clean pulse. exact counts the slots that equal their pulse in every sample.
func (u *uplink) symbols(pulse []int16, layout modem.Layout) (symbols convention.Uplink, exact int) {
	const minLikeness = 0.95 // the squared correlation
	n := len(pulse)
	twice := slices.Concat(pulse, pulse)
	energy := dot(pulse, pulse)
	for _, offset := range slots(layout, n) {
		if offset+n > len(u.samples) {
			break
		}
		slot := u.samples[offset : offset+n]
		var symbol convention.Symbol
		var best float64
		for quarter := range 4 {
			if product := float64(u.sign) * dot(slot, twice[n-quarter*n/4:]); math.Abs(product) > math.Abs(best) {
				best = product
				symbol = convention.Symbol(quarter)
			}
		}
		recorded := dot(slot, slot)
		if best*best <= minLikeness*energy*recorded {
			break
		}
		if best < 0 {
			symbol += convention.Negative
		}
		if math.Abs(best) == energy && recorded == energy {
			exact++
		}
		symbols = append(symbols, symbol)
	}
	return symbols, exact
}

func dot(a, b []int16) float64 {
	var sum int64
	for i, v := range a {
		sum += int64(v) * int64(b[i])
	}
	return float64(sum)
}

// readSymbols returns the symbols of an uplink that has at least one whole redundancy version. u may be nil.
func readSymbols(u *uplink, p *modem.Params) (convention.Uplink, error) {
	if u == nil {
		return nil, errors.New("no sync frame in the recording")
	}
	symbols, _ := u.symbols(pulseOf(p, u.mode), p.Layouts[u.mode])
	if len(symbols) < convention.VersionSymbols {
		return nil, fmt.Errorf("the %v uplink has only %d clean symbols, and one version has %d", u.mode, len(symbols), convention.VersionSymbols)
	}
	return symbols, nil
}

// recordedLayout returns a value for each frame of the first redundancy version, which says whether that frame is silent.
func (u *uplink) recordedLayout() []int64 {
	frames := make([]int64, layoutArrays[u.mode].size)
	for i := range frames {
		frames[i] = truth(difference(u.at(syncSamples+i*modem.FrameSamples, modem.FrameSamples), []int16{0}) > 0)
	}
	return frames
}

// recordedPulse returns the uplink's first symbol, in the rotation and with the sign that is most like our pulse.
func (u *uplink) recordedPulse(layout modem.Layout) []int16 {
	ours := pulseOf(lab().Params(), u.mode)
	n := len(ours)
	slot := u.at(slots(layout, n)[0], n)
	if len(slot) < n {
		return nil
	}
	var forms [][]int16
	for quarter := range 4 {
		rotated := uplink{samples: slices.Concat(slot, slot)[quarter*n/4:]}
		for _, rotated.sign = range []int16{1, -1} {
			forms = append(forms, rotated.at(0, n))
		}
	}
	return slices.MaxFunc(forms, func(a, b []int16) int { return cmp.Compare(dot(a, ours), dot(b, ours)) })
}
