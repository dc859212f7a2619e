package modem

const (
	// trackingReach is how many samples a fragment may be from its expected position. The standard asks for
	// 240. Twice that also covers the jump of 40 or 60 ms at a handover between cells.
	trackingReach = 480
	maxMisses     = 4 // failed fragments in a row that end a transfer
)

// transfer follows one uplink from its sync frame on. It keeps the samples and
// their timing, and leaves all costly work to its Attempt.
type transfer struct {
	tables   *Tables
	mode     Mode
	origin   preamble
	inferred bool // the origin was inferred from fragments alone
	resumed  bool // the uplink continues after a stall, and its end has already been reported
	// tentative is set while the origin may still be that of a push message that was cut off. Such a transfer
	// is decoded like any other, but is neither reported nor answered.
	tentative bool
	samples   []int16 // from the start of the preamble; only ever appended to

	parts     []timing // the timing of each data part so far, the current part last
	confirmed int      // parts whose timing a fragment has confirmed
	support   float32  // the sum of the scores of those fragments
	stray     preamble // the best fragment near the expected one
	misses    int      // fragments in a row that were not found

	attempt  *Attempt // nil once the payload has been received
	running  bool     // the attempt has been handed out, and has not come back
	tried    int      // slots that the last attempt had
	retimed  bool     // a part's timing has changed since the last attempt
	progress Progress
}

// timing is the offset of a data part from the position that the preamble predicts, at the
// part's start and at its end.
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

// follow copies the history's new samples, and checks each fragment that is due. seen is the fragment that ends
// in the latest frame, or zero.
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

// checkFragment ends the current part. The position of the part's fragment gives the timing of the next part.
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
		x.support += sign * found.score()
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

// exhausted reports whether all eight redundancy versions have passed.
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

// dueAttempt returns the attempt, loaded with all that has arrived. It returns nil if too little is new since
// the last attempt, or if that attempt is still running.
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

// finish applies the result of the attempt, and returns the payload, or nil if the attempt did not find it.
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
