package pidf

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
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

// centredShapes lists the shapes of RFC 5491 that have a centre, each with the elements that give its extent from the centre.
var centredShapes = []struct {
	shape   string
	lengths []string
}{
	{"Circle", []string{"radius"}},
	{"Sphere", []string{"radius"}},
	{"Ellipse", []string{"semiMajorAxis", "semiMinorAxis"}},
	{"Ellipsoid", []string{"semiMajorAxis", "semiMinorAxis"}},
	{"ArcBand", []string{"outerRadius"}},
	{"Point", nil},
}

// coveringCircle returns a circle that covers a document's shape.
func coveringCircle(root *xmltree.Element) (*Circle, error) {
	if outline := cmp.Or(root.Find("Prism"), root.Find("Polygon")); outline != nil {
		return coverPolygon(outline)
	}
	for _, r := range centredShapes {
		if shape := root.Find(r.shape); shape != nil {
			return coverAround(shape, r.lengths)
		}
	}
	return nil, errNoShape
}

func coverAround(shape *xmltree.Element, lengths []string) (*Circle, error) {
	if _, err := dimensions(shape); err != nil {
		return nil, err
	}
	l, err := parsePosition(strings.Fields(shape.Find("pos").Content()))
	if err != nil {
		return nil, err
	}
	for _, name := range lengths {
		if length := shape.Find(name); length != nil {
			metres, err := numberWithin(length.Content(), maxRadius)
			if err != nil {
				return nil, err
			}
			l.Radius = max(l.Radius, math.Abs(metres))
		}
	}
	return &l, nil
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
	const degrees, tenMillionths = 180 / math.Pi, 1e7
	l := &Circle{
		Latitude:  math.Round(math.Atan2(sum.z, math.Hypot(sum.x, sum.y))*degrees*tenMillionths) / tenMillionths,
		Longitude: math.Round(math.Atan2(sum.y, sum.x)*degrees*tenMillionths) / tenMillionths,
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

func parsePosition(numbers []string) (Circle, error) {
	if len(numbers) < 2 {
		return Circle{}, errOutOfRange
	}
	latitude, latitudeErr := numberWithin(numbers[0], 90)
	longitude, longitudeErr := numberWithin(numbers[1], 180)
	return Circle{Latitude: latitude, Longitude: longitude}, cmp.Or(latitudeErr, longitudeErr)
}

func numberWithin(text string, limit float64) (float64, error) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(v) || math.Abs(v) > limit {
		return 0, errOutOfRange
	}
	return v, nil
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
