package bridge

import (
	"strings"

	"example.com/psap-sip/media"
)

// Press returns the RTP packets for a key that came by signalling.
func (b *Bridge) Press(key byte) []media.Event {
	b.presses++
	return media.Press(key, b.presses)
}

// Keypad follows the keys of one leg. The zero value is ready for use.
type Keypad struct {
	heard bool
	press uint32 // the last that was
	last  string // of the keys, as many as a code needs
}

// Begins reports whether a packet is the first to arrive of a key press.
func (k *Keypad) Begins(e media.Event) bool {
	if repeats := k.heard && e.Press == k.press; repeats || e.Key() == 0 {
		return false
	}
	k.heard = true
	k.press = e.Press
	return true
}

// Completes takes a key, and reports whether the last keys are a code. None are the code "".
func (k *Keypad) Completes(key byte, code string) bool {
	k.last = k.last[max(len(k.last)-len(code), 0):] + string(rune(key))
	return code != "" && strings.HasSuffix(k.last, code)
}
