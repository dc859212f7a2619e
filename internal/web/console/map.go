package console

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/response"
	"example.com/psap-sip/msd"
)

// The map, in pixels of Web Mercator. map.html has the same size.
const (
	mapWidth, mapHeight = 560, 340
	minZoom, maxZoom    = 1, 19
	initialZoom         = 17 // unless there is more to show than fits
)

// untrustedRadius is the radius in metres of the circle around a position that the vehicle does not trust.
const untrustedRadius = 150

// position is a point on the earth, in degrees.
type position struct{ latitude, longitude float64 }

func positionOf(p msd.Position) position {
	return position{p.Latitude.Degrees(), p.Longitude.Degrees()}
}

func callPosition(c *calls.Call) (position, bool) {
	at, known := c.Position()
	return position{at.Latitude, at.Longitude}, known
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func (p position) String() string { return fmt.Sprintf("%.5f, %.5f", p.latitude, p.longitude) }

func (p position) point() orb.Point { return orb.Point{p.longitude, p.latitude} }

func (p position) metresTo(q position) float64 { return geo.DistanceHaversine(p.point(), q.point()) }

// pixel is a point in the map's picture.
type pixel struct{ X, Y float64 }

// viewport is the part of the world that the map shows.
type viewport struct{ atlas.View }

// parseViewport reads "zoom x y", with the centre on the world's square.
func parseViewport(text string) (v viewport, ok bool) {
	v.Width = mapWidth
	v.Height = mapHeight
	_, err := fmt.Sscanf(text, "%d %g %g", &v.Zoom, &v.Centre[0], &v.Centre[1])
	v.Zoom = min(max(v.Zoom, minZoom), maxZoom)
	v.Centre = orb.Point{v.Centre.X() - math.Floor(v.Centre.X()), min(max(v.Centre.Y(), 0), 1)}
	return v, err == nil && !math.IsNaN(v.Centre.X()+v.Centre.Y())
}

func (v viewport) String() string {
	return fmt.Sprint(v.Zoom, " ", decimal(v.Centre.X()), " ", decimal(v.Centre.Y()))
}

// viewportAround returns the most detailed view, up to initialZoom, that shows reach metres around centre.
func viewportAround(centre position, reach float64) viewport {
	v := viewport{atlas.View{Centre: atlas.OnWorld(centre.point()), Zoom: initialZoom, Width: mapWidth, Height: mapHeight}}
	const maxReach = 0.42 * mapHeight // in pixels, which leaves a margin
	for v.Zoom > minZoom && reach/v.metresPerPixel() > maxReach {
		v.Zoom--
	}
	return v
}

func (v viewport) metresPerPixel() float64 { return atlas.WorldWidth(v.Centre) / v.WorldSize() }

func (v viewport) project(positions ...position) (all []pixel) {
	for _, p := range positions {
		at := v.Pixel(atlas.OnWorld(p.point()))
		all = append(all, pixel{math.Round(at.X()), math.Round(at.Y())})
	}
	return all
}

// mapOptions choose the background of the map, and the viewport if the user has moved the map.
type mapOptions struct {
	config.Map
	atlas *atlas.Atlas // or nil
	moved string       // a viewport, or ""
}

// mapView is what the template draws.
type mapView struct {
	Viewport    viewport
	Base        string // the query for the picture from the map file, if there is such a file
	Tiles       []tile
	Attribution string
	Vehicle     *pixel
	Heading     *int
	Track       []pixel // from the vehicle backwards
	Earlier     []pixel // the positions of earlier MSDs
	Network     *pixel
	Radius      float64 // the radius of the network's estimate, in pixels
	Doubt       float64 // untrustedRadius in pixels, for a position that is not trusted
	Scale       float64 // the length of the scale bar, and the grid's step
	ScaleLabel  string
}

type tile struct {
	pixel
	URL string
}

// marks are what a call puts on the map.
type marks struct {
	track, earlier, network []position
	doubt, radius           float64 // metres
}

func marksOf(d *calls.Detail, centre position) (m marks) {
	if d.MSD != nil && d.MSD.Position.Known() {
		for _, p := range append([]msd.Position{d.MSD.Position}, d.MSD.Recent()...) {
			m.track = append(m.track, positionOf(p))
		}
		if !d.MSD.PositionTrusted {
			m.doubt = untrustedRadius
		}
	}
	for _, earlier := range d.MSDs {
		if earlier.Position.Known() && positionOf(earlier.Position) != centre {
			m.earlier = append(m.earlier, positionOf(earlier.Position))
		}
	}
	if l := d.Location; l != nil {
		m.network = []position{{l.Latitude, l.Longitude}}
		m.radius = l.Radius
	}
	return m
}

// extent returns how far from the centre the marks extend.
func (m *marks) extent(centre position) float64 {
	reach := m.doubt
	if m.track == nil {
		reach = m.radius
	}
	for _, p := range slices.Concat(m.track, m.earlier, m.network) {
		reach = max(reach, centre.metresTo(p))
	}
	return reach
}

func newMapView(d *calls.Detail, centre position, o mapOptions) *mapView {
	m := marksOf(d, centre)
	view, moved := parseViewport(o.moved)
	if !moved {
		view = viewportAround(centre, m.extent(centre))
	}
	v := &mapView{
		Viewport: view,
		Track:    view.project(m.track...),
		Earlier:  view.project(m.earlier...),
		Radius:   math.Round(m.radius / view.metresPerPixel()),
		Doubt:    math.Round(m.doubt / view.metresPerPixel()),
	}
	v.Scale, v.ScaleLabel = scaleBar(view.metresPerPixel())
	if m.track != nil {
		v.Vehicle = &v.Track[0]
		if degrees, ok := d.MSD.Direction.Degrees(); ok {
			v.Heading = &degrees
		}
	}
	if m.network != nil {
		v.Network = &view.project(m.network...)[0]
	}
	switch {
	case o.atlas != nil && (o.Tiles == "" || d.Place != nil):
		v.Base = url.Values{"view": {view.String()}}.Encode()
		v.Attribution = cmp.Or(o.atlas.Attribution(), o.Attribution)
	case o.Tiles != "":
		v.Tiles = view.tiles(o.Tiles)
		v.Attribution = o.Attribution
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

func (v viewport) tiles(template string) (all []tile) {
	const size = atlas.TileSize
	left := math.Round(v.Centre.X()*v.WorldSize() - mapWidth/2)
	top := math.Round(v.Centre.Y()*v.WorldSize() - mapHeight/2)
	count := 1 << v.Zoom
	for x := int(math.Floor(left / size)); float64(x*size) < left+mapWidth; x++ {
		for y := max(int(top/size), 0); float64(y*size) < top+mapHeight && y < count; y++ {
			address := strings.NewReplacer("{z}", strconv.Itoa(v.Zoom), "{x}", strconv.Itoa((x%count+count)%count), "{y}", strconv.Itoa(y))
			all = append(all, tile{pixel{float64(x*size) - left, float64(y*size) - top}, address.Replace(template)})
		}
	}
	return all
}

// baseMap draws a picture from the map file. It is a separate request, so that a slow disk does not delay the page.
func (p *Pages) baseMap(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	const timeout = 5 * time.Second
	view, ok := parseViewport(r.URL.Query().Get("view"))
	file := p.Atlas()
	switch {
	case !ok:
		return response.BadRequest("view: is not a zoom and a centre, like 16 0.52 0.35")
	case file == nil:
		return response.WithStatus(http.StatusNotFound, "there is no map.file")
	}
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	picture, err := file.Draw(ctx, view.View)
	if err != nil {
		return response.WithStatus(http.StatusServiceUnavailable, "map.file: "+err.Error())
	}
	w.Header().Set("Content-Type", "image/svg+xml")
	_, _ = w.Write(picture) // a client that has gone needs no error
	return nil
}
