package modem

// A vehicle sends its sync frame once, and begins again only after a NACK. A
// receiver that missed it must therefore find the uplink by its fragments.

// maxInferredVersions limits a transfer whose preamble left no trace. The receiver may have joined such an
// uplink at a later version than it assumes, and then the transfer never decodes.
const maxInferredVersions = 3

// minLevelRatio is the lowest level that a preamble or fragment can have, relative to
// another of the same uplink.
const minLevelRatio = 0.4

// rescue looks for an uplink while there is no transfer. fragment is the sync fragment that ends in
// the latest frame, or zero.
func (r *receiver) rescue(fragment preamble) {
	if mode, ok := r.confirmUnclassified(); ok {
		r.begin(r.unclassified, mode)
		return
	}
	// A part of a fragment or preamble looks like a weak whole fragment, so wait for a stronger match.
	const watch = preambleSamples - fragmentSamples + FrameSamples
	if abs(fragment.sum) > abs(r.strayFragment.sum) {
		r.strayFragment = fragment
	}
	if r.strayFragment.sum == 0 || r.history.end() < r.strayFragment.end+watch {
		return
	}
	stray := r.strayFragment
	r.strayFragment = preamble{}
	for _, p := range []preamble{r.pending, r.latest} {
		off := abs(p.end - stray.end)
		overlaps := maxSlip < off && off < preambleSamples
		if overlaps && abs(p.sum) > 1.3*abs(stray.sum) {
			return // the fragment is a sidelobe of this preamble
		}
	}
	if origin, mode, found := r.traceBack(stray, r.stale); found {
		r.begin(origin, mode)
		head := r.tables.head.near(&r.history, origin.end, 1, origin.sign())
		r.transfer.inferred = origin.sign()*head.score() < expectedScore
	}
}

// confirmUnclassified reports whether r.unclassified began an uplink, and in which mode. It did if the latest
// frame has a fragment exactly where that uplink would have one.
func (r *receiver) confirmUnclassified() (Mode, bool) {
	if r.unclassified.sum == 0 {
		return 0, false
	}
	h := &r.history
	sign := r.unclassified.sign()
	for m := range r.tables.uplink {
		for n := 0; r.historyCovers(Mode(m), n); n++ {
			distance := r.tables.uplink[m].part(n).fragmentEnd
			end := r.unclassified.end + distance
			age := h.end() - end - 2*maxSlip
			inLatestFrame := 0 <= age && age < FrameSamples
			if !inLatestFrame || distance%messageSamples == 0 {
				continue
			}
			f := r.tables.fragment.near(h, end, 1, sign)
			isResidue := r.canceller != nil && f.level()/r.unclassified.level() < minLevelRatio
			if !isResidue && sign*f.sum > 0 && f.convincing(fragmentScore-0.3, h, f.end, fragmentSamples-fragmentZeros) {
				return Mode(m), true
			}
		}
	}
	return 0, false
}

// historyCovers reports whether the history is long enough for a sync frame, the uplink up to its n-th
// fragment, and a watch after that.
func (r *receiver) historyCovers(mode Mode, n int) bool {
	return r.tables.uplink[mode].part(n).fragmentEnd+syncSamples+preambleSamples < Sample(r.history.keep)
}

// traceBack finds the origin of an uplink whose sync frame was damaged, given f, one of its first fragments.
// The preamble or an earlier fragment must confirm f, at a distance that occurs only in an uplink of one mode.
// If needPreamble is set, a trace of the preamble must be found, which makes the redundancy version certain.
func (r *receiver) traceBack(f preamble, needPreamble bool) (origin preamble, mode Mode, ok bool) {
	t, h := r.tables, &r.history
	var best float32
	for m := range t.uplink {
		for n := 0; r.historyCovers(Mode(m), n); n++ {
			start := f.end - t.uplink[m].part(n).fragmentEnd
			var support float32
			confirm := func(p *pattern, end Sample) float32 {
				found := p.near(h, end, 1, f.sign())
				score := f.sign() * found.score()
				if found.level()/f.level() < minLevelRatio {
					return 0
				}
				// Control messages repeat their preamble, so a distance of whole messages
				// is no evidence of an uplink.
				if score > expectedScore && (f.end-end)%messageSamples != 0 {
					support += score
				}
				return score
			}
			if confirm(&t.head, start) < expectedScore && (needPreamble || n >= partsPerVersion) {
				continue
			}
			confirm(&t.fragment, start)
			for earlier := range n {
				confirm(&t.fragment, start+t.uplink[m].part(earlier).fragmentEnd)
			}
			if support > best {
				best = support
				origin = preamble{start, f.match}
				mode = Mode(m)
			}
		}
	}
	return origin, mode, best > 0
}
