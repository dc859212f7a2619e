package modem

// runOn follows an uplink that the receiver does not decode, only to spare a listener. A vehicle
// that misses our ACKs, or whose audio has stalled, goes on sending until its own timer ends.
type runOn struct {
	until     Sample   // the end of the search for another fragment
	muteTime  Sample   // for how long after each of its fragments the stream counts as the modem's
	reference preamble // that a fragment must resemble
	known     bool     // the model is the uplink's, and not a single fragment that speech may have imitated
}

// runOnLimit is the longest that a vehicle sends (T7 of EN 16062).
const runOnLimit = 20 * SampleRate

// muteTimeOf is three quarters of a version, which rides out one lost fragment.
func muteTimeOf(t *Tables, mode Mode) Sample { return t.uplink[mode].version * 3 / 4 }

// follow takes an uplink whose sync frame has been heard.
func (u *runOn) follow(t *Tables, origin preamble, mode Mode) {
	*u = runOn{until: origin.end + runOnLimit, muteTime: muteTimeOf(t, mode), reference: origin, known: true}
}

// expect takes a moment at which a vehicle may begin an uplink whose sync frame will never reach us.
func (u *runOn) expect(t *Tables, now Sample) {
	if !u.isPossibleAt(now) {
		*u = runOn{muteTime: muteTimeOf(t, Robust)}
	}
	u.until = now + runOnLimit
}

func (u *runOn) isPossibleAt(now Sample) bool { return now < u.until }

// continuesWith reports whether a fragment is the uplink's. A much weaker one is an echo, or speech.
// Of an uplink that is not known, it takes two alike in a row.
func (u *runOn) continuesWith(fragment preamble) bool {
	if fragment.sum == 0 || !u.isPossibleAt(fragment.end) {
		return false
	}
	resembles := u.reference.sum != 0 && fragment.level()/u.reference.level() > 0.5
	gap := fragment.end - u.reference.end
	isSecondInARow := resembles && fragmentSamples <= gap && gap <= u.muteTime
	if !u.known && !isSecondInARow {
		u.reference = fragment
		return false
	}
	if resembles {
		u.known = true
		u.until = fragment.end + runOnLimit
	}
	return resembles
}
