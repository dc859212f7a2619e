package modem

// runOn follows an uplink that the receiver no longer decodes, only to spare a listener. A vehicle
// that misses our ACKs, or whose audio has stalled, goes on sending until its own timer ends.
type runOn struct {
	origin preamble // of the uplink; its level and its sign
	hold   Sample   // for how long after each of its fragments the stream counts as the modem's
	until  Sample   // the end of the search for another fragment
}

// runOnLimit is the longest that a vehicle sends (T7 of EN 16062).
const runOnLimit = 20 * SampleRate

// newRunOn holds for three quarters of a version, which rides out one lost fragment.
func newRunOn(t *Tables, origin preamble, mode Mode) runOn {
	return runOn{origin: origin, hold: t.uplink[mode].version * 3 / 4, until: origin.end + runOnLimit}
}

func (u *runOn) isPossibleAt(now Sample) bool { return now < u.until }

// continuesWith reports whether a fragment is the uplink's. A much weaker one is an echo, or speech.
func (u *runOn) continuesWith(fragment preamble) bool {
	return fragment.sum != 0 && u.isPossibleAt(fragment.end) && fragment.level()/u.origin.level() > 0.5
}
