package atlas

import (
	"bytes"
	"context"
	"fmt"
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/maptile"
	"github.com/paulmach/orb/project"
)

// TileSize is the side of the world's square at zoom 0, in pixels.
const TileSize = 256

// View is a part of the map, in pixels.
type View struct {
	Centre        orb.Point // on the world's square
	Zoom          int
	Width, Height float64
}

// WorldSize returns the side of the world's square at the view's zoom, in pixels.
func (v View) WorldSize() float64 { return math.Ldexp(TileSize, v.Zoom) }

// Pixel returns where a point of the world's square is in the view.
// It wraps at the 180th meridian, to the side nearer the centre.
func (v View) Pixel(p orb.Point) orb.Point {
	return orb.Point{
		v.Width/2 + v.WorldSize()*math.Remainder(p.X()-v.Centre.X(), 1),
		v.Height/2 + v.WorldSize()*(p.Y()-v.Centre.Y()),
	}
}

func (v View) frame() orb.Bound { return orb.Bound{Max: orb.Point{v.Width, v.Height}} }

// area is what the view shows of the world's square, with a margin for the width of lines.
func (v View) area() orb.Bound {
	const margin = 16
	x := (v.Width/2 + margin) / v.WorldSize()
	y := (v.Height/2 + margin) / v.WorldSize()
	return orb.Bound{
		Min: orb.Point{v.Centre.X() - x, v.Centre.Y() - y},
		Max: orb.Point{v.Centre.X() + x, v.Centre.Y() + y},
	}
}

// roadOrder is the order of drawing, which puts major roads on top of minor roads.
var roadOrder = []class{trail, railway, service, street, secondary, primary, motorway}

// Draw returns a view as SVG. Its elements have classes and no styles. It returns when ctx ends, even if the disk hangs.
func (a *Atlas) Draw(ctx context.Context, v View) ([]byte, error) {
	return runCancellable(ctx, func() ([]byte, error) {
		shown, err := a.visible(ctx, v)
		if err != nil {
			return nil, err
		}
		var svg bytes.Buffer
		fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g">`, v.Width, v.Height)
		for _, theme := range []theme{woods, lakes, rivers, buildings} {
			writePath(&svg, "", shown[theme])
		}
		for _, style := range []string{"casing ", "road "} {
			for _, c := range roadOrder {
				writePath(&svg, style, ofClass(shown[roads], c))
			}
		}
		writeLabels(&svg, v, shown)
		svg.WriteString("</svg>")
		return svg.Bytes(), nil
	})
}

// visible returns the features of a view, in its pixels.
func (a *Atlas) visible(ctx context.Context, v View) (*tile, error) {
	shown := new(tile)
	zoom := min(max(maptile.Zoom(max(v.Zoom, 0)), a.minZoom), a.maxZoom)
	// The file's lowest zoom is so detailed that the view would need hundreds of tiles.
	if int(zoom) > v.Zoom+1 {
		return shown, nil
	}
	area := v.area()
	for at := range tilesIn(area, zoom) {
		t, err := a.tile(ctx, tileKey{at, forPictures})
		if err != nil {
			return nil, err
		}
		if t == nil {
			continue
		}
		for theme, features := range t {
			shown[theme] = append(shown[theme], v.clipFeatures(features, area)...)
		}
	}
	return shown, nil
}

// clipFeatures returns the parts of features that are inside area, in the view's pixels.
func (v View) clipFeatures(features []feature, area orb.Bound) (inside []feature) {
	for _, f := range features {
		if !f.bound.Intersects(area) {
			continue
		}
		if part := clip.Geometry(area, orb.Clone(f.geometry)); part != nil {
			f.geometry = project.Geometry(part, v.Pixel)
			inside = append(inside, f)
		}
	}
	return inside
}

func ofClass(features []feature, c class) (some []feature) {
	for _, f := range features {
		if f.class == c {
			some = append(some, f)
		}
	}
	return some
}

// writePath draws features of one class as one element.
func writePath(svg *bytes.Buffer, style string, features []feature) {
	if len(features) == 0 {
		return
	}
	fmt.Fprintf(svg, `<path class="%s%s" d="`, style, features[0].class)
	for _, f := range features {
		for _, line := range linesOf(f.geometry) {
			command := 'M'
			for _, p := range line {
				fmt.Fprintf(svg, "%c%.1f %.1f", command, p.X(), p.Y())
				command = 'L'
			}
		}
	}
	svg.WriteString(`"/>`)
}

// linesOf returns a geometry's lines, or the outlines of its areas.
func linesOf(g orb.Geometry) (lines []orb.LineString) {
	switch g := g.(type) {
	case orb.LineString:
		return []orb.LineString{g}
	case orb.MultiLineString:
		return g
	case orb.Polygon:
		for _, ring := range g {
			lines = append(lines, orb.LineString(ring))
		}
	case orb.MultiPolygon:
		for _, polygon := range g {
			lines = append(lines, linesOf(polygon)...)
		}
	}
	return lines
}
