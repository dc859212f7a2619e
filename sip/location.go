package sip

import (
	"cmp"
	"slices"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
	"example.com/psap-sip/sip/internal/pidf"
	"example.com/psap-sip/sip/internal/xmltree"
)

// A Location is a point or a circle in WGS 84, as PIDF-LO carries it (RFC 5491).
// Any other shape in a received message is converted to a circle that covers it.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius,omitempty"` // in metres
	Method    string  `json:"method,omitempty"` // such as GPS or Cell
}

// readLocations reads a message's PIDF-LO parts: first those that Geolocation names, in that header's order.
// Once a place is known, a part without a name may describe another place, so it is not read.
// A part that adds nothing, or that cannot be read whole, is kept as a block.
func (d *Data) readLocations(parts []mime.Part, named references, warn func(format string, args ...any)) {
	slices.SortStableFunc(parts, func(a, b mime.Part) int { return named.indexOf(a) - named.indexOf(b) })
	for _, part := range parts {
		location, address := d.Location, d.Address
		var err error
		if isFirst := location == nil && address == ""; isFirst || named.purposeOf(part) != "" {
			err = d.readPIDF(part.Content)
		}
		if err != nil {
			warn(unreadablePart, pidfType, err)
		}
		if isUnused := d.Location == location && d.Address == address; isUnused || err != nil {
			d.keepAsBlock("further location", part)
		}
	}
	for _, r := range named {
		if r.purpose == pidfType && !slices.ContainsFunc(parts, r.names) {
			warn("Geolocation names the part %s, which the message does not have", r.id)
		}
	}
}

// readPIDF sets d.Location and d.Address from a PIDF-LO document, and adds the document's blocks.
// It keeps a value that an earlier document has set.
func (d *Data) readPIDF(content []byte) error {
	document, err := pidf.Parse(content)
	d.Location = cmp.Or(d.Location, (*Location)(document.Circle))
	d.Address = cmp.Or(d.Address, document.Address)
	for _, e := range document.Provided {
		if block := providedBlock(e); len(d.Blocks) < maxBlocks && !slices.Contains(d.Blocks, block) {
			d.Blocks = append(d.Blocks, block)
		}
	}
	return err
}

// providedBlock returns the block, or the reference to a block, that an element within provided-by is.
func providedBlock(e *xmltree.Element) Block {
	kindOf := func(name string) string {
		kind, _ := header.CutPrefixFold(name, dataPrefix)
		return blockKind(kind)
	}
	if url := e.Attribute("ref"); url != "" {
		return Block{Kind: kindOf(e.Attribute("purpose")), URL: url}
	}
	return Block{Kind: kindOf(e.Name.Local), XML: e.XML()}
}

func (l *Location) marshal() []byte { return (*pidf.Circle)(l).Marshal() }
