package modem

const (
	// trackingReach is how far a fragment may stray from its place. The
	// standard asks for 240; twice that rides out a handover's 40 or 60 ms.
	trackingReach = 480
	maxMisses     = 4 // failed fragments in a row that end a transfer
)

// transfer follows one uplink from its sync frame on. It keeps the samples and
// their timing, and leaves all costly work to its Attempt.
type transfer struct {
	tables   *Tables
	mode     Mode
	origin   preamble
	inferred bool    // the origin was inferred from fragments alone
	resumed  bool    // after a stall, for which its end has been reported
	samples  []int16 // from the start of the preamble; only ever appended to

	parts     []timing // of the data parts so far, the current one last
	confirmed int      // parts whose timing a fragment has confirmed
	stray     preamble // the best fragment near the expected one
	misses    int

	attempt  *Attempt // nil once the payload is in
	running  bool
	tried    int // slots that the last attempt had
	retimed  bool
	progress Progress
}

// timing is how far a data part is from where the preamble puts it, at its start and at its end.
type timing struct{ before, after Sample }

func newTransfer(t *Tables, h *history, origin preamble, mode Mode) *transfer {
	const maxParts = versions*partsPerVersion + 1
	x := &transfer{
		tables:  t,
		mode:    mode,
		origin:  origin,
		samples: make([]int16, 0, preambleSamples+versions*t.uplink[mode].version+2*trackingReach),
		parts:   make([]timing, 1, maxParts),
		attempt: newAttempt(t, mode, origin.sign()),
	}
	x.follow(h, preamble{})
	return x
}

func (x *transfer) layout(part int) partLayout { return x.tables.uplink[x.mode].part(part) }

// expectedFragment returns where the current part's fragment should end.
func (x *transfer) expectedFragment() Sample {
	n := len(x.parts) - 1
	return x.origin.end + x.layout(n).fragmentEnd + x.parts[n].before
}

// follow takes the history's new samples, and any fragment seen in them.
func (x *transfer) follow(h *history, seen preamble) {
	start := x.origin.end - preambleSamples
	for at := start + Sample(len(x.samples)); at < h.end() && len(x.samples) < cap(x.samples); at++ {
		x.samples = append(x.samples, h.at(at))
	}
	sign := x.origin.sign()
	if abs(seen.end-x.expectedFragment()) <= trackingReach && sign*seen.sum > sign*x.stray.sum {
		x.stray = seen
	}
	for h.end() >= x.expectedFragment()+trackingReach && !x.exhausted() {
		x.checkFragment(h)
	}
}

// checkFragment ends the current part, and times the next by its fragment.
func (x *transfer) checkFragment(h *history) {
	sign := x.origin.sign()
	expected := x.expectedFragment()
	found := x.tables.fragment.near(h, expected, maxSlip, sign)
	// A fragment away from the expected position must also be loud, or it may be an echo of the downlink.
	strayIsClear := x.stray.level()/x.origin.level() > 0.5 && sign*x.stray.score() > fragmentScore
	if sign*found.score() < fragmentScore && strayIsClear && sign*x.stray.sum > 1.3*sign*found.sum {
		found = x.stray
	}
	offset := x.parts[len(x.parts)-1].before
	switch {
	case sign*found.score() > expectedScore:
		offset += found.end - expected
		for i := x.confirmed; i < len(x.parts); i++ {
			x.parts[i].after = offset
		}
		x.retimed = x.retimed || found.end != expected
		x.confirmed = len(x.parts)
		x.misses = 0
	case h.lostShare(expected-fragmentSamples, expected) < 0.5:
		x.misses++
	}
	x.parts = append(x.parts, timing{offset, offset})
	x.stray = preamble{}
}

// yieldsTo reports whether the sync frame of p replaces this transfer. While the transfer is going well,
// a much weaker sync frame is only an echo.
func (x *transfer) yieldsTo(p preamble) bool {
	return x.misses > 0 || abs(p.level()/x.origin.level()) > 0.5
}

func (x *transfer) exhausted() bool { return len(x.parts) > versions*partsPerVersion }

// slots returns how many symbols have arrived, and whether they end a data part.
func (x *transfer) slots() (n int, endsPart bool) {
	last := len(x.parts) - 1
	part := x.layout(last)
	if x.exhausted() {
		return part.firstSlot, true
	}
	arrived := Sample(len(x.samples)) - preambleSamples - part.start - x.parts[last].before
	n = min(max(int(arrived)/x.tables.uplink[x.mode].slot, 0), part.slots)
	return part.firstSlot + n, n == 0 || n == part.slots
}

// dueAttempt returns the attempt, loaded with all that has arrived, if enough of that is new.
func (x *transfer) dueAttempt() *Attempt {
	// Even a short MSD needs most of the first version. Later, a try is worth
	// its cost for every 3 % more data.
	const firstTry, minStep = versionSlots * 3 / 4, 10
	slots, endsPart := x.slots()
	fresh := slots - x.tried
	worthTrying := x.retimed || fresh >= max(minStep, x.tried/32) || fresh != 0 && endsPart
	if x.attempt == nil || x.running || slots < firstTry || !worthTrying {
		return nil
	}
	x.running = true
	x.tried = slots
	x.retimed = false
	x.attempt.load(x.samples, x.parts, slots, endsPart)
	return x.attempt
}

// finish takes an attempt's result, and returns the payload if it found one.
func (x *transfer) finish() *Payload {
	a := x.attempt
	x.running = false
	x.progress = a.progress()
	if !a.found {
		return nil
	}
	x.attempt = nil
	return new(a.payload)
}
