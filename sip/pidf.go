package sip

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// circle is a position in WGS 84, and how far from it the caller may be.
type circle struct {
	Latitude  float64
	Longitude float64
	Radius    float64 // in metres
	Method    string
}

func locationOf(root *element) (*circle, error) {
	l, err := coveringCircle(root)
	if err != nil {
		return nil, err
	}
	l.Method = printable(root.find("method").content())
	return l, nil
}

// parsePIDF returns a document's shape and its civic address. One of the two will do.
func parsePIDF(document []byte) (shape *circle, address string, err error) {
	root, err := parseXML(document)
	if err != nil {
		return nil, "", err
	}
	address = civicAddress(root.find("civicAddress"))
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

func civicAddress(address *element) string {
	var lines []string
	for _, names := range civicLines {
		var words []string
		for _, name := range names {
			words = append(words, strings.Fields(address.find(name).content())...)
		}
		if len(words) > 0 {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return printable(strings.Join(slices.Compact(lines), ", "))
}

// marshal returns a document with a point or a circle.
func (l *circle) marshal() []byte {
	decimal := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	const system = `srsName="urn:ogc:def:crs:EPSG::4326"`
	position := "<gml:pos>" + decimal(l.Latitude) + " " + decimal(l.Longitude) + "</gml:pos>"
	shape := "<gml:Point " + system + ">" + position + "</gml:Point>"
	if l.Radius > 0 {
		shape = "<gs:Circle " + system + ">" + position + `<gs:radius uom="urn:ogc:def:uom:EPSG::9001">` + decimal(l.Radius) + "</gs:radius></gs:Circle>"
	}
	method := ""
	if l.Method != "" {
		method = "<gp:method>" + escaped(l.Method) + "</gp:method>"
	}
	return fmt.Appendf(nil, `%s<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:vehicle@psap-sip.invalid">
<tuple id="vehicle"><status><gp:geopriv>
<gp:location-info>%s</gp:location-info>
<gp:usage-rules/>%s
</gp:geopriv></status><timestamp>%s</timestamp></tuple>
</presence>
`, xml.Header, shape, method, time.Now().UTC().Format(time.RFC3339))
}
