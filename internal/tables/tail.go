package tables

import (
	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

const otherTailNote = "ok, except for tail bits"

// differsOnlyInTail reports whether the tables send a payload as a vehicle's recording has it, apart from the tail bits.
// A tables file can put the tail bits in any order, but cannot give them other values.
func differsOnlyInTail(t *modem.Tables, recording []int16, payload *modem.Payload) bool {
	u := firstSync(t, recording)
	recorded, err := readSymbols(u, t.Params())
	if err != nil {
		return false
	}
	ours, err := readSymbols(firstSync(t, t.Uplink(payload, u.mode, convention.Versions)), t.Params())
	return err == nil && convention.EqualApartFromTail(t.Params(), recorded, ours)
}
