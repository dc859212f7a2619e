package cases

import (
	"fmt"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func TestVehicleFiles(t *testing.T) {
	for file, want := range map[string]string{
		"": "{  0 <nil>}",
		"\uFEFFVIN: wm9vdsvdsya123456\r\nvehicle-type: l3E\r\npropulsion: Gasoline, electric\r\nposition: {latitude: -52.5, longitude: 5}": "{WM9VDSVDSYA123456 L3e 17 -52.5,5}",
		"vin: WM9VDSVDSYA12345O":                   `v.yaml: vin: "WM9VDSVDSYA12345O" is not 17 digits and capitals`,
		"vehicle_type: car":                        `vehicle_type: "car" is not one of [M1 `,
		"propulsion: [petrol]":                     `propulsion: "petrol" is not one of gasoline,`,
		"position: {latitude: 52.2}":               `position.longitude: "" is not degrees`,
		"position: {latitude: 95, longitude: 5}":   `position.latitude: "95" is not degrees from -90 to 90`,
		"position: {latitude: 52,2, longitude: 5}": "position.2: unknown key",
		"position: 52.2":                           "position: expected keys",
		"vim: x":                                   "vim: unknown key; did you mean vin?",
	} {
		d, err := LoadDeclaration(testenv.WriteFile(t, t.TempDir(), "v.yaml", file))
		got := fmt.Sprint(d)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q:\n got %s\nwant %s", file, got, want)
		}
	}
}
