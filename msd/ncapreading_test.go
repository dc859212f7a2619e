package msd

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"
)

func TestEuroNCAPIsShownAsItIsSetToBeRead(t *testing.T) {
	const whole, short = "0832d28480", "521a6b8c"
	for _, c := range []struct {
		oid          OID
		data         string
		reading      EuroNCAPReading
		want, absent string
	}{
		{"8.1", whole, EuroNCAPReading{Unit: KilometresPerHour}, "x -45, y 10 km/h", `"unit"`},
		{"8.1", whole, EuroNCAPReading{Unit: MetresPerSecond}, "x -45, y 10 m/s", "km/h"},
		{"8.1", whole, EuroNCAPReading{Unit: MilesPerHour}, `"delta_v_y":10,"unit":"mph"`, "km/h"},
		{"8.1", whole, EuroNCAPReading{Unit: UnknownUnit}, "y 10 in an unknown unit", "km/h"},
		{"8.1", whole, EuroNCAPReading{Undecoded: true}, "OID 8.1: " + whole, "impact"},
		{"8.1", short, EuroNCAPReading{Undecoded: true}, `"undecoded":true`, "could not be read"},
		{"8.1", short, EuroNCAPReading{Unit: MilesPerHour}, "could not be read", "mph"},
		{"1.4.2", "586380c0", EuroNCAPReading{Undecoded: true}, "crash: front", "undecoded"},
	} {
		data, _ := hex.DecodeString(c.data)
		sent := MSD{Version: V2, VehicleType: "M1", VIN: "WM9TESTCALL000001", Additional: &Additional{OID: c.oid, Data: data}}
		octets, err := sent.Encode()
		if err != nil {
			t.Fatal(err)
		}
		m, err := Decode(octets)
		if err != nil {
			t.Fatal(err)
		}
		m.SetEuroNCAPReading(c.reading)
		document, _ := json.Marshal(m)
		if shown := m.String() + string(document); !strings.Contains(shown, c.want) || strings.Contains(shown, c.absent) {
			t.Errorf("%+v gave\n%s\nwant %q and no %q", c.reading, shown, c.want, c.absent)
		}
		var again MSD
		if err := json.Unmarshal(document, &again); err != nil || again.String() != m.String() {
			t.Errorf("%s came back as\n%v%v", document, &again, err)
		}
	}
}
