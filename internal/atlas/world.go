package atlas

import (
	"iter"
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/maptile"
)

// The world's square is Web Mercator from 0 to 1, with its origin in the north-west.

const (
	equator     = 40_075_017 // metres
	maxLatitude = 85
)

// OnWorld returns where a position, as longitude and latitude, is on the world's square.
func OnWorld(degrees orb.Point) orb.Point {
	latitude := min(max(degrees.Lat(), -maxLatitude), maxLatitude) * math.Pi / 180
	return orb.Point{(degrees.Lon() + 180) / 360, (1 - math.Asinh(math.Tan(latitude))/math.Pi) / 2}
}

// WorldWidth returns how many metres the side of the square stands for at a point on it.
func WorldWidth(at orb.Point) float64 { return equator / math.Cosh(math.Pi*(1-2*at.Y())) }

// tileAt returns the tile that contains p. For a point outside the world's square, it returns the nearest tile.
func tileAt(p orb.Point, zoom maptile.Zoom) maptile.Tile {
	count := math.Ldexp(1, int(zoom))
	index := func(v float64) uint32 { return uint32(min(max(v*count, 0), count-1)) }
	return maptile.New(index(p.X()), index(p.Y()), zoom)
}

// tilesIn returns the tiles that a part of the square touches.
func tilesIn(area orb.Bound, zoom maptile.Zoom) iter.Seq[maptile.Tile] {
	first, last := tileAt(area.Min, zoom), tileAt(area.Max, zoom)
	return func(yield func(maptile.Tile) bool) {
		for x := first.X; x <= last.X; x++ {
			for y := first.Y; y <= last.Y; y++ {
				if !yield(maptile.New(x, y, zoom)) {
					return
				}
			}
		}
	}
}

func boundOf(t maptile.Tile) orb.Bound {
	size := math.Ldexp(1, -int(t.Z))
	return orb.Bound{
		Min: orb.Point{size * float64(t.X), size * float64(t.Y)},
		Max: orb.Point{size * float64(t.X+1), size * float64(t.Y+1)},
	}
}

// distanceToBound returns the distance from p to a rectangle, which is 0 if p is inside.
func distanceToBound(p orb.Point, b orb.Bound) float64 {
	return math.Hypot(max(b.Min.X()-p.X(), p.X()-b.Max.X(), 0), max(b.Min.Y()-p.Y(), p.Y()-b.Max.Y(), 0))
}
