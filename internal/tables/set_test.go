package tables

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/modem"
)

func TestAFixedBitOrderIsTheOnlyOneThatIsAccepted(t *testing.T) {
	octets, _ := hex.DecodeString("0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010")
	lab := Lab()
	for _, set := range []*Set{lab, {Tables: lab.Tables, Source: Source{Name: "a"}}} {
		for order, other := range map[BitOrder]BitOrder{HighFirst: LowFirst, LowFirst: HighFirst} {
			v := assumed.Defaults()
			v.BitOrder = assumed.BitOrder(order)
			fixed := set.With(v)
			if _, got, err := fixed.Decode(fixed.Payload(octets)); got != order {
				t.Errorf("%v with %s read its own payload as %q, %v", set, order, got, err)
			}
			_, _, err := fixed.Decode(other.Payload(octets))
			if want := "valid only as " + string(other); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v with %s: got %v, want %s", set, order, err, want)
			}
		}
	}
}

func TestTheOtherHalvesChangeNothingElse(t *testing.T) {
	lab := Lab()
	v := assumed.Defaults()
	v.PushCodeword = 0b0001
	other := lab.With(v).WithOtherHalves()
	for name, pair := range map[string][2][]int16{
		"0010, swapped once":  {other.Control(modem.Hlack(0b0010)), lab.Control(modem.Hlack(0b1000))},
		"0010, swapped twice": {other.WithOtherHalves().Control(modem.Hlack(0b0010)), lab.Control(modem.Hlack(0b0010))},
		"the push message":    {other.Control(modem.Push), lab.Control(modem.Nack)},
	} {
		if !slices.Equal(pair[0], pair[1]) {
			t.Errorf("%s has the wrong waveform", name)
		}
	}
}
