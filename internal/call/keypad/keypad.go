// Package keypad follows the DTMF keys that an operator presses.
package keypad

import (
	"slices"
	"strings"

	"example.com/psap-sip/media"
)

// These times are in frames.
const (
	second = media.SampleRate / media.FrameSamples

	// codeTimeout is for how long the first keys of a code wait for the next.
	codeTimeout = 3 * second
	// keyInterval is the pause between two keys that are sent to the caller late.
	keyInterval = second / 5
	// copyWindow is for how long after a key a copy of it may arrive by the other path.
	copyWindow = 2 * second
)

// Path is the way by which a key arrives.
type Path uint8

// The paths.
const (
	ByRTP Path = iota
	ByINFO
)

// pressID is what the RTP packets of one key press have in common. A sender that has stalled may give two keys the same timestamp.
type pressID struct {
	timestamp uint32
	key       byte
}

func pressIDOf(e media.Event) pressID { return pressID{e.Press, e.Key()} }

// Keypad follows the keys of one operator's leg. It recognises the code that asks for a new MSD,
// and keeps the keys of that code from the caller. The zero value is ready for use.
type Keypad struct {
	presses  []pressID // The latest presses. Their packets may be repeated late.
	relayed  bool      // The packets of the last press go to the caller as they arrive.
	lastKeys string    // The latest keys, as many as the code needs.

	withheld string // The keys that may be the beginning of the code.
	released string // The keys that were withheld, are not part of the code, and have not been sent yet.
	waited   int    // The frames since a key last arrived or was sent.

	path           Path // The path of the last key that was not a copy.
	copyWindowLeft int  // The frames for which the same key on the other path still counts as a copy.
}

// IsCopy reports whether a key must be ignored. Some phones send each key both by RTP and by INFO.
func (k *Keypad) IsCopy(key byte, path Path) bool {
	if k.copyWindowLeft > 0 && path != k.path && strings.IndexByte(k.lastKeys, key) >= 0 {
		return true
	}
	k.path = path
	k.copyWindowLeft = copyWindow
	return false
}

// BeginsPress reports whether a packet is the first to arrive of a key press.
func (k *Keypad) BeginsPress(e media.Event) bool {
	const remembered = 4
	if e.Key() == 0 || slices.Contains(k.presses, pressIDOf(e)) {
		return false
	}
	if len(k.presses) == remembered {
		k.presses = k.presses[1:]
	}
	k.presses = append(k.presses, pressIDOf(e))
	k.relayed = false
	return true
}

// Press handles a key, and reports whether the latest keys form the code. An empty code never matches.
func (k *Keypad) Press(key byte, code string) (completes bool) {
	k.lastKeys = k.lastKeys[max(len(k.lastKeys)-len(code), 0):] + string(rune(key))
	completes = code != "" && strings.HasSuffix(k.lastKeys, code)
	keys := k.withheld + string(rune(key))
	kept := keys // The longest end of keys with which the code begins.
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

// RelaysLastKey reports whether the last key goes to the caller at once. Tick returns the keys that go to the caller later.
func (k *Keypad) RelaysLastKey() bool { return k.relayed }

// RelaysPacket reports whether a packet goes to the caller at once. A late packet of an earlier press does not.
func (k *Keypad) RelaysPacket(e media.Event) bool {
	return k.relayed && slices.Index(k.presses, pressIDOf(e)) == len(k.presses)-1
}

// Tick counts a frame, and returns a key that is now to be sent to the caller, or 0.
func (k *Keypad) Tick() (key byte) {
	k.copyWindowLeft = max(k.copyWindowLeft-1, 0)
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
