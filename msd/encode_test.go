package msd

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func randomMSD(r *rand.Rand) *MSD {
	m := &MSD{
		Version: V1 + Version(r.IntN(3)), MessageID: uint8(r.Uint32()),
		Automatic: r.IntN(2) == 0, TestCall: r.IntN(2) == 0, PositionTrusted: r.IntN(2) == 0,
		Timestamp: Timestamp(r.Uint32()), Direction: Direction(r.IntN(180)), Occupants: Occupants(r.Uint32()),
		Position: Position{Angle(r.IntN(178*int(Degree))) - 89*Degree, Angle(r.IntN(360*int(Degree))) - 180*Degree},
	}
	l, _ := m.Version.layout()
	m.VehicleType = l.types[r.IntN(len(l.types))]
	m.Propulsion = Propulsion(r.IntN(1 << l.fuels))
	for range vinLength {
		m.VIN += string(vinAlphabet[r.IntN(len(vinAlphabet))])
	}
	for _, d := range []**Delta{&m.N1, &m.N2} {
		if l.optionalDeltas && r.IntN(3) == 0 {
			break
		}
		*d = &Delta{int16(r.IntN(1024) - 512), int16(r.IntN(1024) - 512)}
	}
	if r.IntN(2) == 0 {
		m.Additional = &Additional{OID(fmt.Sprintf("%d.%d", 9+r.IntN(300), r.Uint32())), make([]byte, r.IntN(90))}
		for i := range m.Additional.Data {
			m.Additional.Data[i] = byte(r.Uint32())
		}
	}
	return m
}

func TestRoundTripThroughOctetsAndJSON(t *testing.T) {
	r := rand.New(rand.NewPCG(15722, 0))
	for range 2000 {
		want := randomMSD(r)
		var err error
		if want.Octets, err = want.Encode(); err != nil {
			t.Fatal(err)
		}
		if got := mustDecode(t, want.Octets); !reflect.DeepEqual(got, want) {
			t.Fatalf("octets: got\n%vwant\n%v", got, want)
		}
		text, _ := json.Marshal(want)
		var got MSD
		if err := json.Unmarshal(text, &got); err != nil || !reflect.DeepEqual(&got, want) {
			t.Fatalf("%s: got the error %v and\n%vwant\n%v", text, err, &got, want)
		}
	}
}

func TestEncodeGivesTheSampleBack(t *testing.T) {
	want := unhex(t, sampleHex)
	if got, err := mustDecode(t, want).Encode(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %x, %v, want %x", got, err, want)
	}
}

func TestUnknownValuesAreNull(t *testing.T) {
	m := MSD{
		Version: V3, Position: Position{-1, UnknownAngle}, Direction: 200,
		N1: &Delta{}, N2: &Delta{}, Occupants: UnknownOccupants,
	}
	text, _ := json.Marshal(m)
	for _, want := range []string{`"time":null`, `"position":null`, `"heading":null`, `"recent":[]`, `"occupants":null`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
}

func TestEncodeErrorsNameTheKey(t *testing.T) {
	for change, want := range map[string]string{
		`"vin":"WM9TESTCALLO00001"`:          "vin:",
		`"version":2,"vehicle_type":"SC"`:    "vehicle_type:",
		`"version":1,"propulsion":["other"]`: "propulsion:",
		`"propulsion":["coal"]`:              "propulsion:",
		`"heading":400`:                      "heading:",
		`"time":"25.01.2026"`:                "time:",
		`"occupants":300`:                    "occupants:",
		`"position":{"latitude":1}`:          "position:",
		`"colour":"red"`:                     "colour",
		`"additional":{"oid":"a","hex":""}`:  "additional.oid:",
		`"position":{"latitude":1,"longitude":1},"recent":[{"latitude":2,"longitude":1}]`: "recent:",
		`"additional":{"oid":"9","hex":"` + strings.Repeat("00", 110) + `"}`:              "limit is 140",
	} {
		var m MSD
		err := json.Unmarshal([]byte(`{"vin":"WM9TESTCALL000001","vehicle_type":"M1",`+change+`}`), &m)
		if err == nil {
			_, err = m.Encode()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error about %q", change, err, want)
		}
	}
}

func TestSpellingsOfATime(t *testing.T) {
	for _, text := range []string{"2026-01-25T22:45:31Z", "2026-01-25 22:45:31z", "2026-01-25T23:45:31.2+0100"} {
		if got, err := parseTime(&text); err != nil || got != 1769381131 {
			t.Errorf("%s: got %d, %v, want 1769381131", text, got, err)
		}
	}
}
