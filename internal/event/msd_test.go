package event

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestAStoredMSDKeepsItsReadingOfEuroNCAP(t *testing.T) {
	for _, data := range []string{"\x08\x32\xd2\x84\x80", "\x52\x1a\x6b\x8c"} {
		for _, reading := range []msd.EuroNCAPReading{{}, {Undecoded: true}, {Unit: msd.MetresPerSecond}} {
			sent := msd.MSD{Version: msd.V2, VehicleType: "M1", VIN: "WM9TESTCALL000001", Additional: &msd.Additional{OID: "8.1", Data: []byte(data)}}
			octets, err := sent.Encode()
			testenv.Check(t, err)
			shown, err := msd.Decode(octets)
			testenv.Check(t, err)
			shown.SetEuroNCAPReading(reading)
			stored, err := json.Marshal(MSD{MSD: *shown})
			testenv.Check(t, err)
			var m MSD
			testenv.Check(t, json.Unmarshal(stored, &m))
			if m.DecodesDifferently() || m.String() != shown.String() {
				t.Errorf("%s came back as\n%v(decodes differently: %v), want\n%v", stored, &m.MSD, m.DecodesDifferently(), shown)
			}
		}
	}
}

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
