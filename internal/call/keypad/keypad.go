// Package keypad follows the DTMF keys that an operator presses.
package keypad

import (
	"slices"
	"strings"

	"example.com/psap-sip/media"
)

// Times in frames.
const (
	second = media.SampleRate / media.FrameSamples

	// codeTimeout is for how long the first keys of a code wait for the next.
	codeTimeout = 3 * second
	// keyInterval keeps the keys that were held back apart.
	keyInterval = second / 5
	// copyWindow is for how long after a key its copy may come by the other path.
	copyWindow = 2 * second
)

// KeyPath is the way in which a key comes.
type KeyPath uint8

// The paths.
const (
	ByRTP KeyPath = iota
	ByINFO
)

// press is what the RTP packets of one key press have in common. A sender that has stalled may give two keys the same timestamp.
type press struct {
	timestamp uint32
	key       byte
}

func pressOf(e media.Event) press { return press{e.Press, e.Key()} }

// Keypad follows the keys of one leg, and keeps those of the request code from the caller. The zero value is ready for use.
type Keypad struct {
	presses []press // the latest, as their packets may be repeated late
	relayed bool    // the packets of the last press go on as they come
	last    string  // of the keys, as many as a code needs

	withheld string // keys that may be the beginning of the code
	released string // keys that were not, and have yet to be sent
	waited   int    // frames since the last key came or left

	path     KeyPath // of the last key that was no copy
	pathHeld int     // frames for which the same key on the other path is a copy
}

// IsCopy reports whether a key must be passed over. Some phones send each key both by RTP and by INFO.
func (k *Keypad) IsCopy(key byte, path KeyPath) bool {
	if k.pathHeld > 0 && path != k.path && strings.IndexByte(k.last, key) >= 0 {
		return true
	}
	k.path = path
	k.pathHeld = copyWindow
	return false
}

// Begins reports whether a packet is the first to arrive of a key press.
func (k *Keypad) Begins(e media.Event) bool {
	const remembered = 4
	if e.Key() == 0 || slices.Contains(k.presses, pressOf(e)) {
		return false
	}
	k.presses = append(k.presses[max(len(k.presses)+1-remembered, 0):], pressOf(e))
	k.relayed = false
	return true
}

// Take takes a key, and reports whether the last keys are the code. None are the code "".
func (k *Keypad) Take(key byte, code string) (completes bool) {
	k.last = k.last[max(len(k.last)-len(code), 0):] + string(rune(key))
	completes = code != "" && strings.HasSuffix(k.last, code)
	keys := k.withheld + string(rune(key))
	kept := keys
	for !strings.HasPrefix(code, kept) {
		kept = kept[1:]
	}
	k.waited = 0
	k.relayed = len(keys) == 1 && kept == "" && k.released == "" && !completes
	switch {
	case completes:
		k.released += keys[:max(len(keys)-len(code), 0)]
		k.withheld = ""
	case !k.relayed:
		k.released += strings.TrimSuffix(keys, kept)
		k.withheld = kept
	}
	return completes
}

// Discard keeps all keys so far from the caller. They still count towards the code.
func (k *Keypad) Discard() {
	k.relayed = false
	k.withheld = ""
	k.released = ""
}

// Relayed reports whether the last key goes to the caller as it comes. Any other that is for the caller comes from Tick.
func (k *Keypad) Relayed() bool { return k.relayed }

// Relays is Relayed for one packet, which may be of an earlier press.
func (k *Keypad) Relays(e media.Event) bool {
	return k.relayed && slices.Index(k.presses, pressOf(e)) == len(k.presses)-1
}

// Tick counts a frame, and returns a key that is now to be sent to the caller, or 0.
func (k *Keypad) Tick() (key byte) {
	k.pathHeld = max(k.pathHeld-1, 0)
	k.waited++
	if k.waited >= codeTimeout {
		k.released += k.withheld
		k.withheld = ""
	}
	if k.released == "" || k.waited < keyInterval {
		return 0
	}
	key = k.released[0]
	k.released = k.released[1:]
	k.waited = 0
	return key
}
