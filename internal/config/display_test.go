package config

import (
	"testing"

	"example.com/psap-sip/internal/event"
)

func TestDisplay(t *testing.T) {
	car := DisplayValues{Kind: event.Automatic, Name: "{vin}", VIN: "WM9"}
	for _, c := range []struct {
		settings string
		call     DisplayValues
		want     string
	}{
		{"", car, "eCall automatic"},
		{"", DisplayValues{Kind: event.Voice, Name: "Anna"}, "Anna"},
		{"operator: {display: '{VIN} {place} {name}'}", car, "WM9 {vin}"},
		{"operator: {display: '{place}'}", car, "{vin}"},
		{"operator: {display: ''}", car, "{vin}"},
	} {
		if got := mustParse(t, c.settings).Operator.Display.For(c.call); got != c.want {
			t.Errorf("%q: got %q, want %q", c.settings, got, c.want)
		}
	}
}
