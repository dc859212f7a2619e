package modem

// How many frames of history each task needs.
const (
	listeningFrames = 26  // a sync frame and the watch after it
	huntingFrames   = 140 // a sync frame, a robust version and a watch
)

// listener finds the sync frames in a stream. Both the IVS and the receiver are built on it.
//
// A sidelobe of a preamble can look like a weak preamble. So the listener does not report a preamble at once,
// but first waits for a better one. That wait is called the watch.
type listener struct {
	tables  *Tables
	history history
	scanner scanner
	watch   Sample   // how long to wait for a better preamble
	best    preamble // the position in the latest frame that fits best, however poorly
	pending preamble // the preamble whose watch is running
	latest  preamble // the preamble that listen returned last
}

// preamble is a position at which the stream fits the preamble, or the sync fragment, which is the preamble's
// last part. A sum of zero means that there is none.
type preamble struct {
	end Sample
	match
}

// sign returns 1, or -1 if the preamble is inverted.
func (p preamble) sign() float32 { return p.sum / abs(p.sum) }

func (l *listener) reset(t *Tables, watchFrames Sample) {
	*l = listener{tables: t, watch: watchFrames * FrameSamples}
	l.history.retain(listeningFrames)
}

// listen processes a frame. It returns a preamble once the watch has ended without a better one. By
// then the data fields of a control message have arrived too. If fragments is set, listen also
// prepares for loneFragment.
func (l *listener) listen(in *Frame, lost Loss, fragments bool) (found preamble, ok bool) {
	h := &l.history
	h.push(in, lost)
	l.scanner.scan(l.tables, h, fragments)
	end := l.scanner.preambleEnd
	m := l.tables.head.match(h, end).plus(l.tables.fragment.match(h, end))
	l.best = preamble{end, m}
	if abs(m.sum) > abs(l.pending.sum) && m.convincing(preambleScore, h, end, preambleSamples) {
		l.pending = preamble{end, m}
	}
	if l.pending.sum == 0 || h.end() < l.pending.end+l.watch {
		return preamble{}, false
	}
	l.latest = l.pending
	l.pending = preamble{}
	return l.latest, true
}

// announcedMode returns the mode that the tone before p announces. It reports false if there is no clear tone.
func (l *listener) announcedMode(p preamble) (Mode, bool) {
	const minPurity = 0.4
	for mode := range l.tables.uplink {
		if l.history.purity(p.end-syncSamples, len(l.tables.uplink[mode].tone)) > minPurity {
			return Mode(mode), true
		}
	}
	return 0, false
}

// dataFollows reports whether there is signal after p where a link-layer message would be mute. The test keeps
// a push message or an echo of START, whose data field is garbled, from passing as an uplink.
func (l *listener) dataFollows(p preamble) bool {
	const ringing = 40 // samples that a codec needs to fall silent
	h, field := &l.history, p.end+linkField
	mute := max(
		h.power(p.end+FrameSamples+ringing, field-ringing),
		h.power(field+fieldSamples+ringing, field+fieldSamples+FrameSamples-ringing))
	return mute > 0.5*h.power(field, field+fieldSamples) && mute > 0.003*p.level()*p.level()
}

// loneFragment returns the sync fragment that ends in the latest frame. It reports false if there is no clear
// fragment, or if the fragment is only the end of a whole preamble.
func (l *listener) loneFragment() (preamble, bool) {
	end := l.scanner.fragmentEnd
	m := l.tables.fragment.match(&l.history, end)
	if !m.convincing(fragmentScore, &l.history, end, fragmentSamples-fragmentZeros) {
		return preamble{}, false
	}
	f := preamble{end, m}
	return f, f.sign()*l.tables.head.match(&l.history, end).score() < expectedScore
}
