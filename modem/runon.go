package modem

// runOn follows an uplink that the receiver does not decode, only to keep its sound from a person who listens.
// A vehicle that misses our ACKs, or whose audio has stalled, goes on sending until its own timer ends.
type runOn struct {
	until     Sample   // the end of the search for another fragment
	muteTime  Sample   // how long after each fragment the stream counts as modem signal
	reference preamble // the preamble or fragment whose level the next fragment must resemble
	known     bool     // reference belongs to the uplink, and is not one fragment that speech may have imitated
}

// runOnLimit is the longest that a vehicle sends (T7 of EN 16062).
const runOnLimit = 20 * SampleRate

// muteTimeOf returns three quarters of a redundancy version, which is long enough to bridge one lost fragment.
func muteTimeOf(t *Tables, mode Mode) Sample { return t.uplink[mode].version * 3 / 4 }

// follow starts to follow an uplink whose sync frame was received.
func (u *runOn) follow(t *Tables, origin preamble, mode Mode) {
	*u = runOn{until: origin.end + runOnLimit, muteTime: muteTimeOf(t, mode), reference: origin, known: true}
}

// expect notes that a vehicle may begin an uplink now, and that its sync frame may never reach us.
func (u *runOn) expect(t *Tables, now Sample) {
	if !u.isPossibleAt(now) {
		*u = runOn{muteTime: muteTimeOf(t, Robust)}
	}
	u.until = now + runOnLimit
}

func (u *runOn) isPossibleAt(now Sample) bool { return now < u.until }

// continuesWith reports whether a fragment belongs to the uplink. A much weaker fragment is an echo, or speech.
// If the uplink's sync frame was not received, two similar fragments in a row are needed.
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
