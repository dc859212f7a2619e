package pidf

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"example.com/psap-sip/sip/internal/xmltree"
)

const (
	earthRadius = 6371008.8 // metres
	maxRadius   = 1e7
)

var (
	errNoShape    = errors.New("it has no shape of RFC 5491")
	errOutOfRange = errors.New("its position or radius is not a number in range")
)

// shapeNames are the shapes of RFC 5491.
var shapeNames = []string{"Point", "Circle", "Sphere", "Ellipse", "Ellipsoid", "ArcBand", "Polygon", "Prism"}

// extents are the elements that say how far a shape reaches from its centre.
var extents = []string{"radius", "semiMajorAxis", "semiMinorAxis", "outerRadius"}

// coveringCircle returns a circle that covers a shape.
func coveringCircle(shape *xmltree.Element) (*Circle, error) {
	if shape.Is("Polygon") || shape.Is("Prism") {
		return coverPolygon(shape)
	}
	return coverAroundCentre(shape)
}

func coverAroundCentre(shape *xmltree.Element) (*Circle, error) {
	if _, err := dimensions(shape); err != nil {
		return nil, err
	}
	// RFC 5491 has gml:pos, and RFC 4119 has gml:coordinates. Some senders write the numbers straight into the shape.
	centre := cmp.Or(shape.Find("pos"), shape.Find("coordinates"), shape)
	l, err := parsePosition(splitPosition(centre.Content()))
	if err != nil {
		return nil, err
	}
	for _, name := range extents {
		if length := shape.Find(name); length != nil {
			metres, err := metresOf(length)
			if err != nil {
				return nil, err
			}
			l.Radius = max(l.Radius, math.Abs(metres))
		}
	}
	return &l, nil
}

// unitsOfLength gives the metres in each unit, by its EPSG code. RFC 5491 allows only the metre.
var unitsOfLength = map[string]float64{"": 1, "9001": 1, "m": 1, "9002": 0.3048, "ft": 0.3048, "9036": 1000, "km": 1000, "9093": 1609.344}

func metresOf(length *xmltree.Element) (float64, error) {
	unit := strings.ToLower(length.Attribute("uom"))
	code := unit[strings.LastIndexAny(unit, ":/#")+1:]
	if strings.HasPrefix(code, "met") {
		code = "m"
	}
	metresPerUnit, known := unitsOfLength[code]
	if !known {
		return 0, errors.New("its radius is in an unknown unit")
	}
	units, err := numberWithin(length.Content(), maxRadius/metresPerUnit)
	return units * metresPerUnit, err
}

// dimensions returns how many numbers make one of a shape's positions.
func dimensions(shape *xmltree.Element) (int, error) {
	switch system := shape.Attribute("srsName"); {
	case system == "" || strings.HasSuffix(system, "4326"):
		return 2, nil
	case strings.HasSuffix(system, "4979"):
		return 3, nil
	}
	return 0, errors.New("its coordinates are not in WGS 84")
}

func coverPolygon(shape *xmltree.Element) (*Circle, error) {
	corners, err := parseCorners(shape)
	if err != nil {
		return nil, err
	}
	var sum vector // Unlike a mean of degrees, a sum of vectors is correct across the 180th meridian.
	for _, c := range corners {
		sum = sum.plus(vectorOf(c))
	}
	const degrees = 180 / math.Pi
	l := &Circle{
		Latitude:  roundDegrees(math.Atan2(sum.z, math.Hypot(sum.x, sum.y)) * degrees),
		Longitude: roundDegrees(math.Atan2(sum.y, sum.x) * degrees),
	}
	for _, c := range corners {
		const flattening = 1.006 // No distance on the ellipsoid exceeds the distance on the sphere by a larger factor.
		l.Radius = max(l.Radius, math.Ceil(vectorOf(c).angleTo(vectorOf(*l))*earthRadius*flattening))
	}
	if l.Radius > maxRadius {
		return nil, errOutOfRange
	}
	return l, nil
}

func parseCorners(shape *xmltree.Element) (corners []Circle, err error) {
	size, err := dimensions(shape)
	ring := shape.Find("LinearRing")
	if err != nil || ring == nil {
		return nil, cmp.Or(err, errors.New("its polygon has no corners"))
	}
	var positions [][]string
	for _, child := range ring.Children {
		numbers := strings.Fields(child.Content())
		switch {
		case child.Is("pos"):
			positions = append(positions, numbers)
		case child.Is("coordinates"):
			for _, tuple := range numbers {
				positions = append(positions, splitPosition(tuple))
			}
		case child.Is("posList"):
			positions = slices.AppendSeq(positions, slices.Chunk(numbers, size))
		}
	}
	for _, numbers := range positions {
		corner, err := parsePosition(numbers)
		if err != nil {
			return nil, err
		}
		corners = append(corners, corner)
	}
	if len(corners) < 3 {
		return nil, errors.New("its polygon has fewer than three corners")
	}
	if corners[0] == corners[len(corners)-1] { // GML closes a ring by repeating its first corner.
		corners = corners[1:]
	}
	return corners, nil
}

// vector points from the earth's centre.
type vector struct{ x, y, z float64 }

func vectorOf(l Circle) vector {
	sinLatitude, cosLatitude := math.Sincos(l.Latitude * math.Pi / 180)
	sinLongitude, cosLongitude := math.Sincos(l.Longitude * math.Pi / 180)
	return vector{cosLatitude * cosLongitude, cosLatitude * sinLongitude, sinLatitude}
}

func (v vector) plus(w vector) vector { return vector{v.x + w.x, v.y + w.y, v.z + w.z} }

// angleTo returns the angle between two vectors of length 1, in radians.
func (v vector) angleTo(w vector) float64 {
	chord := math.Hypot(math.Hypot(v.x-w.x, v.y-w.y), v.z-w.z)
	return 2 * math.Asin(min(chord/2, 1))
}
