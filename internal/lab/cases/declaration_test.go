package cases

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestVehicleFiles(t *testing.T) {
	const full = "\uFEFFVIN: wm9vdsvdsya123456\r\nvehicle-type: l3E\r\npropulsion: Gasoline, electric\r\nposition: {latitude: -52.5, longitude: 5}"
	for file, want := range map[string]Declaration{
		"":   {},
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
		"vim: x":                                   "vim: unknown key; did you mean vin?",
	} {
		_, err := LoadDeclaration(testenv.WriteFile(t, t.TempDir(), "v.yaml", file))
		if got := fmt.Sprint(err); !strings.Contains(got, want) {
			t.Errorf("%q:\n got %s\nwant %s", file, got, want)
		}
	}
}
