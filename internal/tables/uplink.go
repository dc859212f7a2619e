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
	toneSamples     = 512
	syncSamples     = 13 * modem.FrameSamples
	preambleSamples = syncSamples - toneSamples
	fragmentFrames  = 4
)

var modes = [...]modem.Mode{modem.Fast, modem.Robust}

// uplink is a vehicle's recording, from the start of a sync frame to the next sync frame, without any DC offset.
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

// readSlot returns the symbol in the slot at an offset. It reports false if the slot holds no clean pulse.
// isExact says whether the slot equals the pulse in every sample. twice is the pulse, two times in a row.
func (u *uplink) readSlot(offset int, twice []int16) (symbol convention.Symbol, isExact, ok bool) {
	const minLikeness = 0.95 // the squared correlation
	n := len(twice) / 2
	if offset < 0 || offset+n > len(u.samples) {
		return 0, false, false
	}
	slot := u.samples[offset : offset+n]
	var best float64
	for quarter := range 4 {
		if product := float64(u.sign) * dot(slot, twice[n-quarter*n/4:]); math.Abs(product) > math.Abs(best) {
			best = product
			symbol = convention.Symbol(quarter)
		}
	}
	if best < 0 {
		symbol += convention.Negative
	}
	energy, recorded := dot(twice[:n], twice), dot(slot, slot)
	return symbol, math.Abs(best) == energy && recorded == energy, best*best > minLikeness*energy*recorded
}

// readSlots reads the slots at the offsets, each moved by slip, up to the first slot that holds no clean pulse.
// exact counts the slots that equal their pulse in every sample.
func (u *uplink) readSlots(pulse []int16, offsets []int, slip int) (symbols convention.Uplink, exact int) {
	twice := slices.Concat(pulse, pulse)
	for _, offset := range offsets {
		symbol, isExact, ok := u.readSlot(offset+slip, twice)
		if !ok {
			break
		}
		exact += int(truth(isExact))
		symbols = append(symbols, symbol)
	}
	return symbols, exact
}

// symbols reads the uplink's first clean stretch, as readSlots does.
func (u *uplink) symbols(pulse []int16, layout modem.Layout) (symbols convention.Uplink, exact int) {
	// After a slip of a quarter of a slot, a few slots can seem to hold another clean pulse.
	const doubtful = 16
	offsets := slots(layout, len(pulse))
	symbols, exact = u.readSlots(pulse, offsets, 0)
	if n := len(symbols); n > convention.VersionSymbols && n < len(offsets) && offsets[n]+len(pulse) <= len(u.samples) {
		for len(symbols) > n-doubtful && offsets[len(symbols)]-offsets[len(symbols)-1] == len(pulse) {
			symbols = symbols[:len(symbols)-1]
		}
	}
	return symbols, min(exact, len(symbols))
}

func dot(a, b []int16) float64 {
	var sum int64
	for i, v := range a {
		sum += int64(v) * int64(b[i])
	}
	return float64(sum)
}

// readSymbols returns the first clean stretch of an uplink, if that has at least one whole redundancy version.
func readSymbols(u *uplink, p *modem.Params) (convention.Uplink, error) {
	symbols, _ := u.symbols(pulseOf(p, u.mode), p.Layouts[u.mode])
	if len(symbols) < convention.VersionSymbols {
		return nil, fmt.Errorf("the %v uplink has only %d clean symbols, and one version has %d", u.mode, len(symbols), convention.VersionSymbols)
	}
	return symbols, nil
}

// cleanUplink is an uplink that begins with at least one whole redundancy version.
type cleanUplink struct {
	*uplink
	stretch convention.Uplink // the first clean stretch
}

// cleanUplinks returns those of a recording's uplinks that are clean. If there are none, the error says why.
func cleanUplinks(uplinks []*uplink, p *modem.Params) (clean []cleanUplink, err error) {
	err = errors.New("no sync frame in the recording")
	for _, u := range uplinks {
		var symbols convention.Uplink
		if symbols, err = readSymbols(u, p); err == nil {
			clean = append(clean, cleanUplink{u, symbols})
		}
	}
	if len(clean) == 0 {
		return nil, err
	}
	return clean, nil
}

// cleanSamples returns the uplink up to the end of its first clean stretch.
func (u cleanUplink) cleanSamples(p *modem.Params) []int16 {
	slot := len(pulseOf(p, u.mode))
	return u.samples[:slots(p.Layouts[u.mode], slot)[len(u.stretch)-1]+slot]
}

// recordedLayout returns a value for each frame of the first redundancy version, which says whether that frame is silent.
func (u *uplink) recordedLayout() []int64 {
	frames := make([]int64, layoutArrays[u.mode].size)
	for i := range frames {
		frames[i] = truth(difference(u.at(syncSamples+i*modem.FrameSamples, modem.FrameSamples), []int16{0}) > 0)
	}
	return frames
}

// recordedPulse returns the uplink's first symbol in its likeliest form. That form has a positive peak, does not
// wrap round the end of the slot, and has its peak nearest to ours.
func (u *uplink) recordedPulse(layout modem.Layout) []int16 {
	ours := pulseOf(lab().Params(), u.mode)
	slot := u.at(slots(layout, len(ours))[0], len(ours))
	if len(slot) < len(ours) {
		return nil
	}
	peak := func(pulse []int16) int { return slices.Index(pulse, slices.Max(pulse)) }
	distanceFromOurs := func(pulse []int16) int { return max(peak(pulse)-peak(ours), peak(ours)-peak(pulse)) }
	return slices.MinFunc(pulseForms(slot), func(a, b []int16) int {
		return cmp.Or(cmp.Compare(slices.Max(b), slices.Max(a)), cmp.Compare(width(a), width(b)), cmp.Compare(distanceFromOurs(a), distanceFromOurs(b)))
	})
}

// pulseForms returns a pulse in each rotation and with each sign, beginning with the pulse itself.
func pulseForms(pulse []int16) (forms [][]int16) {
	for _, sign := range []int16{1, -1} {
		twice := uplink{samples: slices.Concat(pulse, pulse), sign: sign}
		for quarter := range 4 {
			forms = append(forms, twice.at(quarter*len(pulse)/4, len(pulse)))
		}
	}
	return forms
}

// width returns the length of a pulse without the zeros at its ends.
func width(pulse []int16) int {
	for len(pulse) > 0 && pulse[len(pulse)-1] == 0 {
		pulse = pulse[:len(pulse)-1]
	}
	return len(pulse) - max(0, slices.IndexFunc(pulse, func(v int16) bool { return v != 0 }))
}
