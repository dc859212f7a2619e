package sip

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Location is a point or a circle in WGS 84, as PIDF-LO carries it (RFC 5491).
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius,omitempty"` // in metres
	Method    string  `json:"method,omitempty"` // such as GPS or Cell
}

func parseLocation(document []byte) (*Location, error) {
	root, err := parseXML(document)
	if err != nil {
		return nil, err
	}
	shape := cmp.Or(root.find("Circle"), root.find("Point"))
	if shape == nil {
		return nil, errors.New("it has neither a point nor a circle")
	}
	if system := shape.attribute("srsName"); system != "" && !strings.HasSuffix(system, "4326") && !strings.HasSuffix(system, "4979") {
		return nil, errors.New("its coordinates are not in WGS 84")
	}
	within := func(text string, limit float64) float64 {
		v, parseErr := strconv.ParseFloat(text, 64)
		if parseErr != nil || !(math.Abs(v) <= limit) {
			err = errors.New("its position or radius is not a number in range")
		}
		return v
	}
	position := append(strings.Fields(shape.find("pos").content()), "", "")
	l := &Location{Latitude: within(position[0], 90), Longitude: within(position[1], 180), Method: printable(root.find("method").content())}
	if radius := shape.find("radius"); radius != nil {
		l.Radius = math.Abs(within(radius.content(), 1e7))
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Location) marshal() []byte {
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
