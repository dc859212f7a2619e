package sip

import (
	"cmp"

	"example.com/psap-sip/sip/internal/pidf"
)

// Location is a point or a circle in WGS 84, as PIDF-LO carries it (RFC 5491). Any other shape is read as a circle that covers it.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius,omitempty"` // in metres
	Method    string  `json:"method,omitempty"` // such as GPS or Cell
}

// readPIDF takes a document's shape and its civic address, unless an earlier one has given them.
func (d *Data) readPIDF(document []byte) error {
	shape, address, err := pidf.Parse(document)
	d.Location = cmp.Or(d.Location, (*Location)(shape))
	d.Address = cmp.Or(d.Address, address)
	return err
}

func (l *Location) marshal() []byte { return (*pidf.Circle)(l).Marshal() }
