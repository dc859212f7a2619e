package tables

import (
	"cmp"
	"errors"
	"slices"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

// Finding says what became of one array.
type Finding struct {
	Name, Result string
	IsWarning    bool
}

// outcome holds the facts about an optional array, once the values to use have been chosen.
type outcome struct {
	err        error // why the array could not be read
	isUsed     bool
	usedIsOurs bool
	isUnproved bool // whether no recording shows the array
}

func (o outcome) finding(r romArray) Finding {
	instead := "the recordings' values are used"
	if o.usedIsOurs {
		instead = "ours stays"
	}
	switch {
	case errors.Is(o.err, errAbsent):
		return Finding{r.name, "absent; " + instead, false}
	case o.err != nil:
		return Finding{r.name, "not used, as " + o.err.Error() + "; " + instead, true}
	case !o.isUsed && o.isUnproved:
		return Finding{r.name, "not used, as the recordings contradict its twin of the other mode; " + instead, true}
	case !o.isUsed:
		return Finding{r.name, "not used, as the recordings contradict it; " + instead, true}
	case o.usedIsOurs:
		return Finding{r.name, "agreed with ours", false}
	case o.isUnproved:
		return Finding{r.name, "differed from ours, and replaces it, but no recording proves it", true}
	}
	return Finding{r.name, "differed from ours, and replaces it", false}
}

// waveforms chooses the uplink's waveforms. Each can come from us, from the archive's source, or from the recordings
// themselves. The candidate that is closest to the recordings wins, and of equals the one that is named first here.
type waveforms struct {
	edition  *edition
	params   *modem.Params
	uplinks  [][]*uplink // by case
	findings []Finding
}

func chooseWaveforms(e *edition, cases []*testCase) *waveforms {
	w := &waveforms{edition: e, params: lab().Params()}
	preambles := []*modem.Params{lab().Params()}
	for _, r := range []romArray{syncFrame, syncSequence} {
		if p, err := e.waveform(r); err == nil && !slices.ContainsFunc(preambles, func(q *modem.Params) bool { return q.Preamble == p.Preamble }) {
			preambles = append(preambles, p)
		}
	}
	var byMode [len(modes)][]*uplink
	for _, c := range cases {
		found := findUplinks(c.uplinkSent, preambles...)
		w.uplinks = append(w.uplinks, found)
		for _, u := range found {
			byMode[u.mode] = append(byMode[u.mode], u)
		}
	}
	w.choosePreamble(preambles, slices.Concat(byMode[:]...))
	for _, mode := range modes {
		if len(byMode[mode]) > 0 {
			w.chooseSymbols(mode, byMode[mode])
			w.chooseTone(mode, byMode[mode])
		}
	}
	w.chooseFragment(slices.Concat(byMode[:]...))
	return w
}

// closest returns the first candidate with the least cost.
func closest(candidates []*modem.Params, cost func(*modem.Params) int) *modem.Params {
	costs := make([]int, len(candidates))
	for i, p := range candidates {
		costs[i] = cost(p)
	}
	return candidates[slices.Index(costs, slices.Min(costs))]
}

// candidates returns ours, the archive's if it is valid, and the recorded values if they are valid.
func (w *waveforms) candidates(r romArray, recorded []int64) []*modem.Params {
	all := []*modem.Params{lab().Params()}
	if p, err := w.edition.waveform(r); err == nil {
		all = append(all, p)
	}
	return append(all, validRecorded(r, recorded)...)
}

func validRecorded(r romArray, recorded []int64) []*modem.Params {
	if len(recorded) == r.size {
		if p, err := labWith(r, recorded); err == nil {
			return []*modem.Params{p}
		}
	}
	return nil
}

// agreed returns the n samples from an offset that most of the uplinks have in common, or nil.
// It needs at least two uplinks, so that it does not take the damage in one recording for a waveform.
func agreed(uplinks []*uplink, offset, n int) []int64 {
	for _, u := range uplinks[:min(len(uplinks), 3)] {
		part := u.at(offset, n)
		votes := 0
		for _, other := range uplinks {
			votes += int(truth(slices.Equal(part, other.at(offset, n))))
		}
		if votes > max(1, len(uplinks)/2) {
			return widen(part)
		}
	}
	return nil
}

func widen(samples []int16) (values []int64) {
	for _, v := range samples {
		values = append(values, int64(v))
	}
	return values
}

func (w *waveforms) choosePreamble(candidates []*modem.Params, uplinks []*uplink) {
	all := slices.Clone(candidates)
	for _, p := range candidates {
		all = append(all, advancedPreambles(p)...)
	}
	// A preamble is mostly zeros, and so noise that the recordings share is not taken for one.
	if recorded := agreed(uplinks, toneSamples, preambleSamples); len(nonZero(recorded)) < preambleSamples/2 {
		// The array syncFrame begins with the end of a tone, which differs between the modes and is not used.
		all = append(all, validRecorded(syncFrame, append(make([]int64, syncFrame.size-preambleSamples), recorded...))...)
	}
	best := closest(all, func(p *modem.Params) (sum int) {
		for _, u := range uplinks {
			sum += difference(u.at(toneSamples, len(p.Preamble)), p.Preamble[:])
		}
		return sum
	})
	w.params.Preamble = best.Preamble
	w.params.ControlPreamble = best.ControlPreamble
}

// advancedPreambles returns the valid variants of p that have fewer zeros before the preamble's first pulse.
func advancedPreambles(p *modem.Params) (variants []*modem.Params) {
	for rest := p.Preamble[:]; rest[0] == 0 && len(rest) > preambleSamples-maxLeadingZeros; {
		rest = rest[1:]
		variant := *p
		setPreamble(&variant, slices.Concat(rest, make([]int16, preambleSamples-len(rest))))
		if isValid(&variant) {
			variants = append(variants, &variant)
		}
	}
	return variants
}

func nonZero[T int16 | int64](values []T) []T {
	return slices.DeleteFunc(slices.Clone(values), func(v T) bool { return v == 0 })
}

func (w *waveforms) chooseTone(mode modem.Mode, uplinks []*uplink) {
	r := toneArrays[mode]
	best := closest(w.candidates(r, agreed(uplinks, 0, r.size)), func(p *modem.Params) (sum int) {
		for _, u := range uplinks {
			sum += difference(u.at(0, toneSamples), toneOf(p, mode))
		}
		return sum
	})
	copy(toneOf(w.params, mode), toneOf(best, mode))
}

// chooseSymbols chooses the layout and the pulse together, because neither can be checked without the other.
func (w *waveforms) chooseSymbols(mode modem.Mode, uplinks []*uplink) {
	longest := slices.MaxFunc(uplinks, func(a, b *uplink) int { return cmp.Compare(len(a.samples), len(b.samples)) })
	var pairs []*modem.Params
	for _, withLayout := range w.candidates(layoutArrays[mode], longest.recordedLayout()) {
		layout := withLayout.Layouts[mode]
		if slices.ContainsFunc(pairs, func(p *modem.Params) bool { return p.Layouts[mode] == layout }) {
			continue
		}
		for _, p := range w.candidates(pulseArrays[mode], widen(longest.recordedPulse(layout))) {
			p.Layouts[mode] = layout
			pairs = append(pairs, p)
		}
	}
	best := closest(pairs, func(p *modem.Params) (cost int) {
		for _, u := range uplinks {
			symbols, exact := u.symbols(pulseOf(p, mode), p.Layouts[mode])
			cost -= len(symbols)
			if exact > len(symbols)/2 { // a pulse that is copied from a noisy recording equals only its own slot
				cost -= exact
			}
		}
		return cost
	})
	w.params.Layouts[mode] = best.Layouts[mode]
	copy(pulseOf(w.params, mode), pulseOf(best, mode))
}

// alignModes handles a pulse that is not the source's. Recordings show such a pulse only up to its rotation and its
// sign. Both modes share one map from bits to symbols, so alignModes chooses the form under which that map fits both.
func (w *waveforms) alignModes(arrays *convention.Arrays) {
	const maxPairs = 2 // a second pair, in case a recording of the first is damaged
	var guessed []modem.Mode
	var byMode [len(modes)][]cleanUplink
	clean, _ := cleanUplinks(slices.Concat(w.uplinks...), w.params) // a later stage reports this error
	for _, mode := range modes {
		if p, err := w.edition.waveform(pulseArrays[mode]); err != nil || !slices.Equal(pulseOf(p, mode), pulseOf(w.params, mode)) {
			guessed = append(guessed, mode)
		}
		byMode[mode] = slices.DeleteFunc(slices.Clone(clean), func(u cleanUplink) bool { return u.mode != mode })
		slices.SortStableFunc(byMode[mode], func(a, b cleanUplink) int { return cmp.Compare(len(b.stretch), len(a.stretch)) })
	}
	if len(guessed) == 0 || len(byMode[modem.Fast]) == 0 || len(byMode[modem.Robust]) == 0 {
		return
	}
	mode := guessed[len(guessed)-1]
	turned, fixed := byMode[mode], byMode[1-mode]
	settles := func(uplinks ...convention.Uplink) bool {
		proof, err := convention.Settle(arrays, uplinks)
		return err == nil && !slices.Contains(proof.Proves, false)
	}
	for i := range min(maxPairs, max(len(turned), len(fixed))) {
		u, other := turned[i%len(turned)], fixed[i%len(fixed)].stretch
		for n, form := range pulseForms(pulseOf(w.params, mode)) {
			if symbols, _ := u.symbols(form, w.params.Layouts[mode]); settles(other, symbols) {
				copy(pulseOf(w.params, mode), form)
				return
			}
			if n == 0 && !settles(other) && !settles(u.stretch) {
				break // no form can help, as neither uplink fits by itself
			}
		}
	}
}

// conclude takes the arrays of a mode that is not proved from the archive, and says what became of each array.
// If the recordings contradict an array, we have probably misread its twin of the other mode too, and so ours stays.
func (w *waveforms) conclude(isProved [len(modes)]bool) {
	for _, twins := range []struct {
		arrays [len(modes)]romArray
		take   func(to, from *modem.Params, mode modem.Mode)
	}{
		{pulseArrays, func(to, from *modem.Params, mode modem.Mode) { copy(pulseOf(to, mode), pulseOf(from, mode)) }},
		{layoutArrays, func(to, from *modem.Params, mode modem.Mode) { to.Layouts[mode] = from.Layouts[mode] }},
		{toneArrays, func(to, from *modem.Params, mode modem.Mode) { copy(toneOf(to, mode), toneOf(from, mode)) }},
	} {
		uses := func(from *modem.Params, mode modem.Mode) bool {
			trial := *w.params
			twins.take(&trial, from, mode)
			return trial == *w.params
		}
		for i, mode := range modes {
			other := modes[1-i]
			p, err := w.edition.waveform(twins.arrays[mode])
			if !isProved[mode] {
				twins.take(w.params, lab().Params(), mode)
				if twin, twinErr := w.edition.waveform(twins.arrays[other]); err == nil && (twinErr != nil || uses(twin, other)) {
					twins.take(w.params, p, mode)
				}
			}
			o := outcome{err: err, isUsed: err == nil && uses(p, mode), usedIsOurs: uses(lab().Params(), mode), isUnproved: !isProved[mode]}
			w.findings = append(w.findings, o.finding(twins.arrays[mode]))
		}
	}
}

// syncFindings says what became of the two arrays that describe the sync frame. p has the final preambles.
func (e *edition) syncFindings(p *modem.Params) []Finding {
	ours := lab().Params()
	sequence, err := e.waveform(syncSequence)
	sameSigns := func(q *modem.Params) bool {
		return slices.EqualFunc(nonZero(q.Preamble[:]), nonZero(p.Preamble[:]), func(a, b int16) bool { return cmp.Compare(a, 0) == cmp.Compare(b, 0) })
	}
	findings := []Finding{outcome{err: err, isUsed: err == nil && sameSigns(sequence), usedIsOurs: sameSigns(ours)}.finding(syncSequence)}

	frame, err := e.waveform(syncFrame)
	o := outcome{err: err, isUsed: err == nil && frame.Preamble == p.Preamble, usedIsOurs: p.Preamble == ours.Preamble}
	if err == nil && frame.Preamble == ours.Preamble && frame.ControlPreamble != ours.ControlPreamble {
		o.isUsed = frame.ControlPreamble == p.ControlPreamble
		o.usedIsOurs = p.ControlPreamble == ours.ControlPreamble
	}
	return append(findings, o.finding(syncFrame))
}
