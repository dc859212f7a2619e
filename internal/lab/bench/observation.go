package bench

import (
	"fmt"
	"slices"
)

// Bearing says how an observation bears on one of our guesses.
type Bearing string

// The bearings.
const (
	Agrees    Bearing = "agrees"
	Disagrees Bearing = "disagrees"
	InDoubt   Bearing = "in doubt"
)

// Observation is what the device under test has shown about a value that we could not confirm against a standard.
type Observation struct {
	Setting string  `json:"setting"`
	Bearing Bearing `json:"bearing"`
	Text    string  `json:"text"`
}

// Observe records an observation. It replaces the case's earlier observation about the same setting.
func (b *Bench) Observe(bearing Bearing, setting, format string, args ...any) {
	if b.unjudged {
		return
	}
	b.result.Observations = slices.DeleteFunc(b.result.Observations, func(o Observation) bool { return o.Setting == setting })
	b.result.Observations = append(b.result.Observations, Observation{setting, bearing, fmt.Sprintf(format, args...)})
}
