package atlas

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/maptile"
	"github.com/paulmach/orb/planar"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

// The greatest distances from a position at which a road and a town are still part of its place.
const (
	RoadReach event.Metres = 1_000
	TownReach event.Metres = 10_000
)

const (
	// namedRoadMargin applies when the nearest road has no name, such as a drive or a car park's aisle.
	// A named road is reported instead if it is at most this much farther away.
	namedRoadMargin event.Metres = 50
	// townZoom is the first level at which both schemas have all villages.
	townZoom maptile.Zoom = 12
)

// Place returns the road and the town nearest to a position, or nil outside the file's area. It returns when ctx ends, even if the disk hangs.
func (a *Atlas) Place(ctx context.Context, at msd.Position) (*event.Place, error) {
	degrees := orb.Point{at.Longitude.Degrees(), at.Latitude.Degrees()}
	if !at.Known() || !a.bounds.Contains(degrees) || math.Abs(degrees.Lat()) > maxLatitude {
		return nil, nil
	}
	centre := OnWorld(degrees)
	s := search{Atlas: a, centre: centre, metre: 1 / WorldWidth(centre)}
	return runCancellable(ctx, func() (*event.Place, error) { return s.place(ctx) })
}

// runCancellable runs work on a new goroutine, and returns its result.
// If ctx ends first, it returns at once, and work continues in the background.
func runCancellable[T any](ctx context.Context, work func() (T, error)) (none T, _ error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := work()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// search looks around one point of the world's square.
type search struct {
	*Atlas
	centre orb.Point
	metre  float64 // the length of one metre on the world's square, near centre
}

// match is the nearest feature so far, and its distance.
// Until a feature is found, feature is nil and distance is the search radius.
type match struct {
	*feature
	distance float64
}

func (s *search) place(ctx context.Context) (*event.Place, error) {
	var town match
	var townErr error
	// The town is searched concurrently with the road, because it needs other tiles.
	var townSearch sync.WaitGroup
	isTown := func(f *feature) bool { return f.class != quarter && f.name != "" }
	townSearch.Go(func() { town, townErr = s.nearest(ctx, towns, s.toWorldLength(TownReach), isTown) })
	if own, err := s.tile(ctx, tileKey{tileAt(s.centre, s.maxZoom), forRoads}); own == nil {
		return nil, err
	}
	road, roadErr := s.nearestRoad(ctx)
	townSearch.Wait()
	if err := errors.Join(roadErr, townErr); err != nil {
		return nil, err
	}
	p := new(event.Place)
	if road.feature != nil {
		p.Road = road.name
		p.Ref = road.ref
		p.RoadDistance = s.toMetres(road.distance)
	}
	if town.feature != nil {
		p.Town = town.name
		p.TownDistance = s.toMetres(town.distance)
	}
	return p, nil
}

// nearestRoad returns the nearest road for cars, with its name if possible.
// It searches two layers, because both schemas keep the names of roads in a separate layer.
func (s *search) nearestRoad(ctx context.Context) (match, error) {
	road, err := s.nearest(ctx, roads, s.toWorldLength(RoadReach), func(f *feature) bool { return f.class.isDrivable() })
	if err != nil || road.feature == nil {
		return road, err
	}
	isNamed := func(f *feature) bool {
		return f.class.isDrivable() && f.name+f.ref != "" && f.geometry.Dimensions() == 1
	}
	named, err := s.nearest(ctx, roadNames, road.distance+s.toWorldLength(namedRoadMargin), isNamed)
	if named.feature == nil {
		return road, err
	}
	return named, err
}

// nearest returns the nearest wanted feature within reach.
// It reads tiles from the centre outwards, until no further tile could contain a nearer feature.
func (s *search) nearest(ctx context.Context, theme theme, reach float64, wanted func(*feature) bool) (match, error) {
	zoom := s.maxZoom
	purpose := forRoads
	if theme == towns {
		zoom = max(townZoom, s.minZoom)
		purpose = forTowns
	}
	around := slices.SortedFunc(tilesIn(s.centre.Bound().Pad(reach), zoom), func(a, b maptile.Tile) int {
		return cmp.Compare(distanceToBound(s.centre, boundOf(a)), distanceToBound(s.centre, boundOf(b)))
	})
	best := match{distance: reach}
	for _, at := range around {
		if distanceToBound(s.centre, boundOf(at)) > best.distance {
			break
		}
		t, err := s.tile(ctx, tileKey{at, purpose})
		if err != nil {
			return match{}, err
		}
		if t != nil {
			best = s.nearer(best, t[theme], wanted)
		}
	}
	return best, nil
}

func (s *search) nearer(best match, features []feature, wanted func(*feature) bool) match {
	for i := range features {
		f := &features[i]
		if distanceToBound(s.centre, f.bound) >= best.distance || !wanted(f) {
			continue
		}
		if distance := planar.DistanceFrom(f.geometry, s.centre); distance < best.distance {
			best = match{f, distance}
		}
	}
	return best
}

func (s *search) toWorldLength(m event.Metres) float64 { return float64(m) * s.metre }

func (s *search) toMetres(length float64) *event.Metres {
	return new(event.Metres(math.Round(length / s.metre)))
}
