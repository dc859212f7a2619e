package tables

import (
	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

const otherTailNote = "ok, except for tail bits"

// differsOnlyInTail reports whether the tables send a payload as the uplink has it, apart from the tail bits.
// A tables file can put the tail bits in any order, but cannot give them other values.
func (u cleanUplink) differsOnlyInTail(t *modem.Tables, payload *modem.Payload) bool {
	p := t.Params()
	ours, err := cleanUplinks(findUplinks(t.Uplink(payload, u.mode, convention.Versions), p), p)
	return err == nil && convention.EqualApartFromTail(p, u.stretch, ours[0].stretch)
}
