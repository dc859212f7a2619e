package event

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestAStoredMSDKeepsTheValuesThatWereShown(t *testing.T) {
	octets, err := msd.ParseText("0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010")
	testenv.Check(t, err)
	decoded, err := msd.Decode(octets)
	testenv.Check(t, err)
	today, err := json.Marshal(MSD{MSD: *decoded})
	testenv.Check(t, err)
	for _, c := range []struct {
		stored, vin string
		differs     bool
	}{
		{string(today), "WM9TESTCALL000001", false},
		{strings.Replace(string(today), "CALL000001", "CALL000009", 1), "WM9TESTCALL000009", true},
		{strings.Replace(string(today), `"hex":"0324`, `"hex":"7f`, 1), "WM9TESTCALL000001", true},
	} {
		var m MSD
		testenv.Check(t, json.Unmarshal([]byte(c.stored), &m))
		again, _ := json.Marshal(m)
		if m.VIN != c.vin || m.DecodesDifferently() != c.differs || string(again) != c.stored {
			t.Errorf("%s came back as %s, with VIN %s", c.stored, again, m.VIN)
		}
	}
	if json.Unmarshal([]byte(strings.Replace(string(today), `"hex":"03`, `"hex":"zz`, 1)), new(MSD)) == nil {
		t.Error("octets that are not hex were taken")
	}
}
