package sip

import (
	"cmp"

	"example.com/psap-sip/sip/internal/pidf"
)

// A Location is a point or a circle in WGS 84, as PIDF-LO carries it (RFC 5491).
// Any other shape in a received message is converted to a circle that covers it.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius,omitempty"` // in metres
	Method    string  `json:"method,omitempty"` // such as GPS or Cell
}

// readPIDF sets d.Location and d.Address from a PIDF-LO document. It keeps a value that an earlier document has set.
func (d *Data) readPIDF(document []byte) error {
	shape, address, err := pidf.Parse(document)
	d.Location = cmp.Or(d.Location, (*Location)(shape))
	d.Address = cmp.Or(d.Address, address)
	return err
}

func (l *Location) marshal() []byte { return (*pidf.Circle)(l).Marshal() }
