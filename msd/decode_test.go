package msd

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const sampleHex = "0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"

// values are an MSD's raw fields as the vector files give them.
type values struct {
	Version     Version     `json:"version"`
	MessageID   uint8       `json:"message_id"`
	Automatic   bool        `json:"automatic_activation"`
	TestCall    bool        `json:"test_call"`
	Trusted     bool        `json:"position_trusted"`
	VehicleType VehicleType `json:"vehicle_type"`
	VIN         string      `json:"vin"`
	Propulsion  []string    `json:"propulsion"`
	Timestamp   Timestamp   `json:"timestamp"`
	Latitude    Angle       `json:"latitude_mas"`
	Longitude   Angle       `json:"longitude_mas"`
	Direction   Direction   `json:"direction_raw"`
	Recent      [][2]int16  `json:"recent"`
	Occupants   *Occupants  `json:"occupants"`
	OID         OID         `json:"additional_oid"`
	Additional  string      `json:"additional_hex"`
}

func valuesOf(m *MSD) values {
	v := values{
		m.Version, m.MessageID, m.Automatic, m.TestCall, m.PositionTrusted, m.VehicleType, m.VIN,
		m.Propulsion.Names(), m.Timestamp, m.Position.Latitude, m.Position.Longitude, m.Direction,
		[][2]int16{}, &m.Occupants, "", "",
	}
	slices.Sort(v.Propulsion)
	for _, d := range []*Delta{m.N1, m.N2} {
		if d != nil {
			v.Recent = append(v.Recent, [2]int16{d.North, d.East})
		}
	}
	if m.Additional != nil {
		v.OID = m.Additional.OID
		v.Additional = hex.EncodeToString(m.Additional.Data)
	}
	return v
}

type vector struct {
	Name, Hex string
	Expected  values
}

func readVectors(tb testing.TB, path string) (vectors []vector) {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &vectors)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return vectors
}

func unhex(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(text)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func mustDecode(tb testing.TB, data []byte) *MSD {
	tb.Helper()
	m, err := Decode(data)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func checkVectors(t *testing.T, path string) {
	for _, v := range readVectors(t, path) {
		t.Run(v.Name, func(t *testing.T) {
			if v.Expected.Occupants == nil {
				v.Expected.Occupants = new(UnknownOccupants)
			}
			data := unhex(t, v.Hex)
			if got := valuesOf(mustDecode(t, data)); !reflect.DeepEqual(got, v.Expected) {
				t.Errorf("got  %+v\nwant %+v", got, v.Expected)
			}
			padded := make([]byte, MaxSize)
			copy(padded, data)
			if got := valuesOf(mustDecode(t, padded)); !reflect.DeepEqual(got, v.Expected) {
				t.Errorf("padded: got  %+v\nwant %+v", got, v.Expected)
			}
		})
	}
}

func TestGeneratedVectors(t *testing.T) { checkVectors(t, "testdata/generated.json") }

func TestPublishedVectors(t *testing.T) {
	const path = "../../shared/vectors/msd/published.json"
	if _, err := os.Stat(path); err != nil {
		t.Skip("the published vectors belong to others and are not part of this repository")
	}
	checkVectors(t, path)
}

func TestTruncatedInputFailsOrWarns(t *testing.T) {
	for _, v := range readVectors(t, "testdata/generated.json") {
		data := unhex(t, v.Hex)
		whole := mustDecode(t, data)
		for n := range data {
			m, err := Decode(data[:n])
			if err != nil {
				continue
			}
			if len(m.Warnings) == 0 || m.Position != whole.Position || m.Occupants != whole.Occupants {
				t.Errorf("%s cut to %d octets: got\n%vwant a warning, and the position and occupants of\n%v", v.Name, n, m, whole)
			}
		}
	}
}

func TestDecodeErrors(t *testing.T) {
	for input, want := range map[string]string{
		"":                              "empty",
		"04" + sampleHex[2:]:            "version 4",
		sampleHex[:40]:                  "cut short",
		"0324101afb" + sampleHex[10:]:   "vehicle type 31",
		"0324101a07ff" + sampleHex[12:]: "VIN character 1",
		"03c0":                          "fragmented",
	} {
		if _, err := Decode(unhex(t, input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%s) = %v, want an error about %q", input, err, want)
		}
	}
}

func TestLongLengthInOneOctet(t *testing.T) {
	for size := 88; size <= 96; size++ {
		m := mustDecode(t, unhex(t, sampleHex))
		m.Version = V2
		m.Additional = &Additional{OID: "9", Data: bytes.Repeat([]byte{7}, size)}
		data, err := m.Encode()
		if err != nil || data[1] != 0x80 {
			continue
		}
		got := mustDecode(t, slices.Delete(data, 1, 2))
		if !reflect.DeepEqual(valuesOf(got), valuesOf(m)) || len(got.Warnings) != 1 {
			t.Errorf("%d octets of data: got\n%vwant one warning, and the values of\n%v", size, got, m)
		}
	}
}

func TestAdditionalData(t *testing.T) {
	for _, c := range []struct {
		version   Version
		oid       OID
		hex, want string
	}{
		{V1, "1.4.1", "50c701", "severity (ASI15) 0.99; crash: front; coordinates in WGS84"},
		{V2, "1.4.2", "586380c0", "severity (ASI15) 0.99; crash: front; coordinates in PZ-90"},
		{V2, "1.4.1", "586380c0", "severity (ASI15) 0.99; crash: front; coordinates in PZ-90"},
		{V2, "1.4.1", "50c701", "severity (ASI15) 0.99; crash: front; coordinates in WGS84"},
		{V2, "1.4.2", "24000020", "faults: mic connection"},
		{V3, "8.1", "0832d28480", "impact: front; change of speed x -45, y 10 km/h (sensor limit 125)"},
		{V3, "8.1", "0832d2", "Warning     the Euro NCAP data could not be read: cut short"},
		{V2, "1.4.2", "58", "Warning     the ERA-GLONASS data could not be read"},
	} {
		m := mustDecode(t, unhex(t, sampleHex))
		m.Version = c.version
		m.Additional = &Additional{c.oid, unhex(t, c.hex)}
		data, err := m.Encode()
		if err != nil {
			t.Fatal(err)
		}
		if got := mustDecode(t, data); !strings.Contains(got.String(), c.want) || got.Position != m.Position {
			t.Errorf("%s %s: got\n%vwant %q, and the position %v", c.oid, c.hex, got, c.want, m.Position)
		}
	}
}

func TestParseText(t *testing.T) {
	for _, text := range []string{
		"03240aFF", "03 24 0A ff\r\n", "03:24:0a:ff", "0x03240aff", "{0x3, 0x24, 0XA, 0xff}", "0x030x240x0a0xff",
		"\ufeff03-24-0a-ff", `"03240aff"`, "AyQK/w==", "AyQK\n_w",
	} {
		if got, err := ParseText(text); err != nil || hex.EncodeToString(got) != "03240aff" {
			t.Errorf("ParseText(%q) = %x, %v, want 03240aff", text, got, err)
		}
	}
	for text, want := range map[string]string{" ": "no MSD", "03240": "odd", "03z4": `digit 3 is 'z'`} {
		if _, err := ParseText(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("ParseText(%q) = %v, want an error about %q", text, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range readVectors(f, "testdata/generated.json") {
		f.Add(unhex(f, v.Hex))
		f.Add([]byte(v.Hex))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if octets, err := ParseText(string(data)); err == nil {
			data = octets
		}
		m, err := Decode(data)
		if err != nil {
			return
		}
		if _, err := json.Marshal(m); err != nil {
			t.Fatal(err)
		}
		if again := mustDecode(t, m.Octets); again.String() != m.String() {
			t.Fatalf("its own octets give\n%vnot\n%v", again, m)
		}
		encoded, err := m.Encode()
		if err != nil {
			return
		}
		if got, want := valuesOf(mustDecode(t, encoded)), valuesOf(m); !reflect.DeepEqual(got, want) {
			t.Fatalf("%x encodes to %x:\ngot  %+v\nwant %+v", data, encoded, got, want)
		}
	})
}
