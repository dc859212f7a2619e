package demo

import (
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/sip"
)

const (
	ambulanceUser   = "ambulance"
	interpreterUser = "interpreter"
	// contactRing is long enough to see and hear that a contact rings.
	contactRing = 3 * time.Second
	// tuneLength is how long a contact repeats its tune. After that time, the contact sends silence.
	tuneLength = 10 * time.Minute
)

// contactSettings returns the settings of the contacts, whose phones are at a station.
func contactSettings(phones *sim.Station) string {
	return fmt.Sprintf(`
contacts:
  - {name: Ambulance, uri: %q, takes_calls: true}
  - {name: Interpreter, uri: %q}`, phones.URI(ambulanceUser), phones.URI(interpreterUser))
}

// answerAsContact gives each contact a tune of its own, so that a listener can tell who is on the line.
func answerAsContact(in *sip.Incoming) sim.Profile {
	if in.Dialled.User() == ambulanceUser {
		return playing(400*time.Millisecond, 440, 585, 440, 585) // a siren
	}
	return playing(140*time.Millisecond, 785, 990, 1175) // three rising notes
}

// playing returns a phone that repeats a tune, with a pause in which the others can be heard.
func playing(noteLength time.Duration, notes ...sim.Sound) sim.Profile {
	const pause = 3 * time.Second
	var tune []int16
	for _, note := range notes {
		tune = append(tune, note.Lasting(noteLength)...)
	}
	tune = append(tune, sim.Silence.Lasting(pause)...)
	period := time.Duration(len(notes))*noteLength + pause
	return sim.Profile{Ring: contactRing, Recording: slices.Repeat(tune, int(tuneLength/period))}
}
