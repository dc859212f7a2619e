// Package pidf reads and writes locations in PIDF-LO (RFC 4119, RFC 5491).
package pidf

import (
	"encoding/xml"
	"errors"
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

func locationOf(root *xmltree.Element) (*Circle, error) {
	l, err := coveringCircle(root)
	if err != nil {
		return nil, err
	}
	l.Method = header.Printable(root.Find("method").Content())
	return l, nil
}

// Parse returns a circle that covers a document's shape, and the document's civic address. The document needs only one of the two.
func Parse(document []byte) (shape *Circle, address string, err error) {
	root, err := xmltree.Parse(document)
	if err != nil {
		return nil, "", err
	}
	address = civicAddress(root.Find("civicAddress"))
	shape, err = locationOf(root)
	if errors.Is(err, errNoShape) && address != "" {
		err = nil
	}
	return shape, address, err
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
