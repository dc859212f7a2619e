package cases

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestVehicleFiles(t *testing.T) {
	const full = "\uFEFFVIN: wm9vdsvdsya123456\r\nvehicle-type: l3E\r\npropulsion: Gasoline, electric\r\nposition: {latitude: -52.5, longitude: 5}"
	for file, want := range map[string]Declaration{
		"": {},
		"msd_version: 1\nlimits: {T7: 30 s, clear-down: 1m, position: 20 m, margin: 0%}": {Version: msd.V1, Limits: Limits{
			Times:    map[Timer]time.Duration{T7: 30 * time.Second, ClearDown: time.Minute},
			Position: new(Metres(20)),
			Margin:   new(Percent(0)),
		}},
		full: {VIN: "WM9VDSVDSYA123456", VehicleType: "L3e", Propulsion: msd.Gasoline | msd.Electric, Position: new(msd.PositionAt(-52.5, 5))},
	} {
		got, err := LoadDeclaration(testenv.WriteFile(t, t.TempDir(), "v.yaml", file))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\n got %+v, %v\nwant %+v", file, got, err, want)
		}
	}
}

func TestMistakesInVehicleFiles(t *testing.T) {
	for file, want := range map[string]string{
		"vin: WM9VDSVDSYA12345O":                   `v.yaml: vin: "WM9VDSVDSYA12345O" is not 17 digits and capitals`,
		"vehicle_type: car":                        `vehicle_type: "car" is not one of [M1 `,
		"propulsion: [petrol]":                     `propulsion: "petrol" is not one of gasoline,`,
		"position: {latitude: 52.2}":               `position.longitude: "" is not degrees`,
		"position: {latitude: 95, longitude: 5}":   `position.latitude: "95" is not degrees from -90 to 90`,
		"position: {latitude: 52,2, longitude: 5}": "position.2: unknown key",
		"position: 52.2":                           "position: expected keys",
		"msd_version: 4":                           `msd_version: "4" is not 1, 2 or 3`,
		"limits: {t5: 5}":                          `limits.t5: "5" has no unit`,
		"limits: {t5: 0s}":                         `limits.t5: "0s" is not from 1s to 10m0s`,
		"limits: {stay: 1h}":                       `limits.stay: "1h" is not from`,
		"limits: {t9: 5s}":                         "limits.t9: unknown key",
		"limits: {position: NaN}":                  `limits.position: "NaN" is not from 1 m to 100000 m`,
		"limits: {margin: -1}":                     `limits.margin: "-1" is not from 0 % to 50 %`,
		"vim: x":                                   "vim: unknown key; did you mean vin?",
	} {
		_, err := LoadDeclaration(testenv.WriteFile(t, t.TempDir(), "v.yaml", file))
		if got := fmt.Sprint(err); !strings.Contains(got, want) {
			t.Errorf("%q:\n got %s\nwant %s", file, got, want)
		}
	}
}

func TestOnlyLimitsThatDifferAreChanges(t *testing.T) {
	d, err := LoadDeclaration(testenv.WriteFile(t, t.TempDir(), "v.yaml", "msd_version: 3\nlimits: {t5: 5s, t6: 8s, position: 150, margin: 10}"))
	testenv.Check(t, err)
	want := []Change{{"limits.t6", "8s", "5s"}, {"limits.margin", "10 %", "5 %"}, {"msd_version", "3", "2 or 3"}}
	if got := d.Changes(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
