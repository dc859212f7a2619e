package atlas

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// Sizes for the layout of labels, in pixels.
const (
	letterWidth  = 6.6
	lineHeight   = 15
	markerRadius = 22 // kept free around the middle of the view, where the vehicle is
)

// labeller writes each name once, at a position where it overlaps no other label.
type labeller struct {
	svg     *bytes.Buffer
	frame   orb.Bound
	taken   []orb.Point // points along the labels that have been written
	written map[string]bool
}

func writeLabels(svg *bytes.Buffer, v View, shown *tile) {
	l := labeller{svg: svg, frame: v.frame().Pad(-lineHeight / 2), written: map[string]bool{}}
	for _, c := range []class{town, village} {
		l.labelSettlements(ofClass(shown[towns], c))
	}
	// Roads near the vehicle are labelled first. In a wide view, major roads are labelled first.
	const streetZoom = 15
	middle := l.frame.Center()
	names := shown[roadNames]
	slices.SortStableFunc(names, func(a, b feature) int {
		if v.Zoom < streetZoom {
			return cmp.Compare(slices.Index(roadOrder, b.class), slices.Index(roadOrder, a.class))
		}
		return cmp.Compare(planar.DistanceFrom(a.geometry, middle), planar.DistanceFrom(b.geometry, middle))
	})
	for _, f := range names {
		if f.class.isDrivable() {
			l.labelRoad(&f)
		}
	}
	l.labelSettlements(ofClass(shown[towns], quarter))
}

func widthOf(text string) float64 { return letterWidth * float64(utf8.RuneCountInString(text)) }

func (l *labeller) labelSettlements(features []feature) {
	const larger = 1.3
	for _, f := range features {
		at := f.geometry.Bound().Center()
		for _, down := range []float64{0, -2 * markerRadius, 2 * markerRadius} {
			l.write(f.name, "place "+string(f.class), orb.Point{at.X(), at.Y() + down}, 0, larger*widthOf(f.name))
		}
	}
}

// labelRoad writes a road's name and number. It tries positions from the middle of each line string outwards.
func (l *labeller) labelRoad(f *feature) {
	spots := []float64{.5, .4, .6, .3, .7, .2, .8, .1, .9}
	for _, line := range linesOf(f.geometry) {
		for _, spot := range spots {
			l.labelAlong(f.name, line, spot)
		}
		for _, spot := range spots {
			l.write(f.ref, "ref", pointAt(line, spot*planar.Length(line)), 0, widthOf(f.ref)+letterWidth)
		}
	}
}

// labelAlong writes a name at the fraction spot of a line string, if the road there is long
// and straight enough for most of the name.
func (l *labeller) labelAlong(name string, line orb.LineString, spot float64) {
	const carried = 0.75
	width := widthOf(name)
	middle := spot * planar.Length(line)
	from, to := pointAt(line, middle-width/2), pointAt(line, middle+width/2)
	chord := orb.MultiPoint{from, to}.Bound().Center()
	if planar.Distance(from, to) >= carried*width && planar.Distance(chord, pointAt(line, middle)) < lineHeight/2 {
		l.write(name, "name", chord, math.Atan((to.Y()-from.Y())/(to.X()-from.X())), width)
	}
}

// write adds a label, unless it is empty, has been written before, or has no room.
func (l *labeller) write(text, style string, at orb.Point, angle, width float64) {
	if text == "" || l.written[style+text] {
		return
	}
	var covered []orb.Point
	for offset := -width / 2; offset <= width/2; offset += letterWidth {
		covered = append(covered, orb.Point{at.X() + offset*math.Cos(angle), at.Y() + offset*math.Sin(angle)})
	}
	if slices.ContainsFunc(covered, l.isOccupied) {
		return
	}
	l.taken = append(l.taken, covered...)
	l.written[style+text] = true
	fmt.Fprintf(l.svg, `<text class="%s" transform="translate(%.1f %.1f) rotate(%.0f)">%s</text>`,
		style, at.X(), at.Y(), angle*180/math.Pi, html.EscapeString(text))
}

func (l *labeller) isOccupied(p orb.Point) bool {
	if !l.frame.Contains(p) || planar.Distance(p, l.frame.Center()) < markerRadius {
		return true
	}
	return slices.ContainsFunc(l.taken, func(q orb.Point) bool { return planar.Distance(p, q) < lineHeight })
}

// pointAt returns the point at a distance along a line string. For a distance beyond either end, it returns that end.
func pointAt(line orb.LineString, distance float64) (at orb.Point) {
	for i, next := range line {
		step := planar.Distance(at, next)
		switch {
		case i == 0:
		case distance < step:
			part := max(distance, 0) / max(step, 1e-9)
			return orb.Point{at.X() + part*(next.X()-at.X()), at.Y() + part*(next.Y()-at.Y())}
		default:
			distance -= step
		}
		at = next
	}
	return at
}
