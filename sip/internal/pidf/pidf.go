// Package pidf reads and writes locations in PIDF-LO (RFC 4119, RFC 5491).
package pidf

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/xmltree"
)

// Circle is a position in WGS 84, and how far from it the caller may be.
type Circle struct {
	Latitude  float64
	Longitude float64
	Radius    float64 // in metres
	Method    string
}

// Document is what we keep of a PIDF-LO document.
type Document struct {
	Circle  *Circle // covers the document's first readable shape, or is nil
	Address string  // the first civic address, as one line
	// Provided are the blocks of additional data, and the references to such blocks, within provided-by (RFC 7852, 6.2).
	Provided []*xmltree.Element
}

// Parse reads a document, which needs a shape or a civic address. If it returns an error, the rest of the result is still valid.
func Parse(document []byte) (d Document, err error) {
	root, err := xmltree.Parse(document)
	if err != nil {
		return d, err
	}
	d.Address = civicAddress(root.Find("civicAddress"))
	d.Provided = providedBlocks(root)
	d.Circle, err = firstLocation(root)
	if d.Circle == nil && err == nil && d.Address == "" {
		err = errNoShape
	}
	return d, err
}

// firstLocation returns the first shape that can be read, with the method of its own geopriv element.
// The error is that of the first shape that was skipped.
func firstLocation(root *xmltree.Element) (_ *Circle, skipped error) {
	locations := root.FindAll("geopriv")
	if len(locations) < 2 { // A sender with one location may put its method anywhere.
		locations = []*xmltree.Element{root}
	}
	for _, location := range locations {
		for _, shape := range location.FindAll(shapeNames...) {
			circle, err := coveringCircle(shape)
			if err == nil {
				circle.Method = header.Printable(location.Find("method").Content())
				return circle, skipped
			}
			skipped = cmp.Or(skipped, err)
		}
	}
	return nil, skipped
}

func providedBlocks(root *xmltree.Element) (blocks []*xmltree.Element) {
	for _, providedBy := range root.FindAll("provided-by") {
		for _, child := range providedBy.Children {
			if child.Is("EmergencyCallDataValue") {
				blocks = append(blocks, child.Children...)
			} else {
				blocks = append(blocks, child)
			}
		}
	}
	return blocks
}

// civicLines are the elements of RFC 5139, in the order of a postal address.
var civicLines = [][]string{
	{"NAM"}, {"LMK"}, {"LOC"}, {"BLD", "UNIT", "FLR", "ROOM", "SEAT"},
	{"PRM", "PRD", "RD", "A6", "STS", "POD", "POM", "HNO", "HNS"}, {"RDSEC", "RDBR", "RDSUBBR"},
	{"A5"}, {"A4"}, {"PC", "A3"}, {"PCN"}, {"A2"}, {"A1"}, {"country"},
}

func civicAddress(address *xmltree.Element) string {
	var lines []string
	for _, names := range civicLines {
		var words []string
		for _, name := range names {
			words = append(words, strings.Fields(address.Find(name).Content())...)
		}
		if len(words) > 0 {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return header.Printable(strings.Join(slices.Compact(lines), ", "))
}

// Marshal returns a document with a point or a circle.
func (l *Circle) Marshal() []byte {
	decimal := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	const system = `srsName="urn:ogc:def:crs:EPSG::4326"`
	position := "<gml:pos>" + decimal(l.Latitude) + " " + decimal(l.Longitude) + "</gml:pos>"
	shape := "<gml:Point " + system + ">" + position + "</gml:Point>"
	if l.Radius > 0 {
		shape = "<gs:Circle " + system + ">" + position + `<gs:radius uom="urn:ogc:def:uom:EPSG::9001">` + decimal(l.Radius) + "</gs:radius></gs:Circle>"
	}
	method := ""
	if l.Method != "" {
		method = "<gp:method>" + xmltree.Escaped(l.Method) + "</gp:method>"
	}
	return fmt.Appendf(nil, `%s<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:vehicle@psap-sip.invalid">
<tuple id="vehicle"><status><gp:geopriv>
<gp:location-info>%s</gp:location-info>
<gp:usage-rules/>%s
</gp:geopriv></status><timestamp>%s</timestamp></tuple>
</presence>
`, xml.Header, shape, method, time.Now().UTC().Format(time.RFC3339))
}
