package console

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/msd"
)

// The map, in pixels of Web Mercator. console.html has the same size.
const (
	mapWidth, mapHeight = 560, 340
	tileSize            = 256
	maxZoom             = 17
	equator             = 40_075_017 // metres
)

// place is a position in degrees.
type place struct{ latitude, longitude float64 }

func placeOf(p msd.Position) place { return place{p.Latitude.Degrees(), p.Longitude.Degrees()} }

func whereIs(c *store.Call) (place, bool) {
	at, known := c.Position()
	return place{at.Latitude, at.Longitude}, known
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func (p place) String() string { return fmt.Sprintf("%.5f, %.5f", p.latitude, p.longitude) }

func radians(degrees float64) float64 { return degrees * math.Pi / 180 }

// metresTo is the haversine formula.
func (p place) metresTo(q place) float64 {
	half := func(angle float64) float64 { return math.Pow(math.Sin(radians(angle)/2), 2) }
	h := half(q.latitude-p.latitude) + math.Cos(radians(p.latitude))*math.Cos(radians(q.latitude))*half(q.longitude-p.longitude)
	return equator / math.Pi * math.Asin(math.Sqrt(min(h, 1)))
}

// pixel is a place on the map.
type pixel struct{ X, Y float64 }

func (p place) onMap() float64 { return radians(min(max(p.latitude, -85), 85)) }

// world returns the place on a map of the whole Earth.
func (p place) world(zoom int) pixel {
	size := math.Ldexp(tileSize, zoom)
	return pixel{size * (p.longitude + 180) / 360, size * (1 - math.Asinh(math.Tan(p.onMap()))/math.Pi) / 2}
}

// mapView is what the template draws, around the latest position.
type mapView struct {
	Tiles       []tile
	Attribution string
	Vehicle     bool
	Heading     *int
	Track       []pixel // from the vehicle backwards
	Earlier     []pixel // the positions of earlier MSDs
	Network     *pixel
	Radius      float64 // of the network's estimate
	Doubt       float64 // the radius of 150 m, for a position that is not trusted
	Scale       float64 // the length of the scale bar, and the grid's step
	ScaleLabel  string
}

type tile struct {
	pixel
	URL string
}

func newMapView(d *store.Detail, centre place, settings config.Map) *mapView {
	var track, earlier, network []place
	v := &mapView{Attribution: settings.Attribution, Vehicle: d.MSD != nil && d.MSD.Position.Known()}
	reach := 0.0
	if v.Vehicle {
		for _, p := range append([]msd.Position{d.MSD.Position}, d.MSD.Recent()...) {
			track = append(track, placeOf(p))
		}
		if degrees, ok := d.MSD.Direction.Degrees(); ok {
			v.Heading = &degrees
		}
		if !d.MSD.PositionTrusted {
			v.Doubt = 150
		}
	}
	for _, m := range d.MSDs {
		if m.Position.Known() && placeOf(m.Position) != centre {
			earlier = append(earlier, placeOf(m.Position))
		}
	}
	if l := d.Location; l != nil {
		network = []place{{l.Latitude, l.Longitude}}
		v.Radius = l.Radius
		if !v.Vehicle {
			reach = l.Radius
		}
	}
	for _, p := range slices.Concat(track, earlier, network) {
		reach = max(reach, v.Doubt, centre.metresTo(p))
	}

	zoom := maxZoom
	metresPerPixel := func() float64 { return equator * math.Cos(centre.onMap()) / math.Ldexp(tileSize, zoom) }
	for zoom > 1 && reach/metresPerPixel() > 0.42*mapHeight {
		zoom--
	}
	middle := centre.world(zoom)
	project := func(places []place) (all []pixel) {
		for _, p := range places {
			at := p.world(zoom)
			east := math.Remainder(at.X-middle.X, math.Ldexp(tileSize, zoom)) // the short way round
			all = append(all, pixel{math.Round(mapWidth/2 + east), math.Round(mapHeight/2 + at.Y - middle.Y)})
		}
		return all
	}
	v.Track, v.Earlier = project(track), project(earlier)
	if network != nil {
		v.Network = &project(network)[0]
	}
	v.Radius, v.Doubt = math.Round(v.Radius/metresPerPixel()), math.Round(v.Doubt/metresPerPixel())
	v.Scale, v.ScaleLabel = scaleBar(metresPerPixel())
	if settings.Tiles != "" {
		v.Tiles = tiles(settings.Tiles, middle, zoom)
	}
	return v
}

// scaleBar returns a round distance that takes about 100 pixels.
func scaleBar(metresPerPixel float64) (length float64, label string) {
	most := 130 * metresPerPixel
	metres := math.Pow(10, math.Floor(math.Log10(most)))
	for _, factor := range []float64{5, 2} {
		if factor*metres <= most {
			metres *= factor
			break
		}
	}
	label = decimal(metres) + " m"
	if metres >= 1000 {
		label = decimal(metres/1000) + " km"
	}
	return math.Round(10*metres/metresPerPixel) / 10, label
}

func tiles(template string, middle pixel, zoom int) (all []tile) {
	left := math.Round(middle.X - mapWidth/2)
	top := math.Round(middle.Y - mapHeight/2)
	count := 1 << zoom
	for x := int(math.Floor(left / tileSize)); float64(x*tileSize) < left+mapWidth; x++ {
		for y := max(int(top/tileSize), 0); float64(y*tileSize) < top+mapHeight && y < count; y++ {
			address := strings.NewReplacer("{z}", strconv.Itoa(zoom), "{x}", strconv.Itoa((x%count+count)%count), "{y}", strconv.Itoa(y)).Replace(template)
			all = append(all, tile{pixel{float64(x*tileSize) - left, float64(y*tileSize) - top}, address})
		}
	}
	return all
}
