package atlas

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/xml"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/maptile"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/internal/test/testmap"
	"example.com/psap-sip/msd"
)

func position(p orb.Point) msd.Position {
	return msd.Position{Latitude: msd.Angle(p.Lat() * float64(msd.Degree)), Longitude: msd.Angle(p.Lon() * float64(msd.Degree))}
}

func open(tb testing.TB, path string) *Atlas {
	tb.Helper()
	a, err := Open(tb.Context(), path)
	testenv.Check(tb, err)
	tb.Cleanup(a.Close)
	return a
}

// liechtenstein opens a map that tilemaker has made.
// Others own the data, so the file is outside the repository, and the test skips without it.
func liechtenstein(tb testing.TB, schema string) *Atlas {
	path := "../../../shared/vectors/map/" + schema + ".mbtiles"
	if _, err := os.Stat(path); err != nil {
		tb.Skip(err)
	}
	return open(tb, path)
}

func TestPlacesInBothSchemas(t *testing.T) {
	for _, schema := range []string{"openmaptiles", "shortbread"} {
		a := liechtenstein(t, schema)
		testenv.Check(t, a.Verify(t.Context()))
		for want, at := range map[string]orb.Point{
			"Römerstrasse, Nendeln": {9.544364, 47.196139},
			"Tanzplatz, Schaan":     {9.509745, 47.160684},
			"Rätikonstrasse, Vaduz": {9.518962, 47.134934},
			"":                      {9.46, 47.16},
		} {
			place, err := a.Place(t.Context(), position(at))
			if err != nil || place.String() != want {
				t.Errorf("%s: got %q, %v; want %q", schema, place, err, want)
			}
			picture, err := a.Draw(t.Context(), View{OnWorld(at), 17, 560, 340})
			road, _, _ := strings.Cut(want, ",")
			if err != nil || !bytes.Contains(picture, []byte(road)) {
				t.Errorf("%s: %q is not drawn: %v", schema, road, err)
			}
		}
	}
}

// corner is where four tiles meet, at each zoom of a made-up map.
var corner = maptile.At(orb.Point{16.4, 48.2}, 12).Bound().Min

// nearCorner returns the point that is so many metres east and north of corner.
func nearCorner(east, north float64) orb.Point {
	return geo.PointAtBearingAndDistance(geo.PointAtBearingAndDistance(corner, 90, east), 0, north)
}

const markup = `<b>Rue d'A & B</b>`

func syntheticMap(tb testing.TB) string {
	return testmap.File(tb, geo.NewBoundAroundPoint(corner, 4000), slices.Concat(
		testmap.Road("primary", markup+"\r\n", "B1;E5", nearCorner(-20, -400), nearCorner(-20, 400)),
		testmap.Road("service", "", "", nearCorner(30, 90), nearCorner(30, 110)),
		testmap.Road("service", "", "", nearCorner(300, 0), nearCorner(300, 200)),
		testmap.Road("path", "Footpath", "", nearCorner(2, -400), nearCorner(2, 400)),
		[]testmap.Feature{
			{Layer: "place", Class: "village", Name: "Village", Geometry: nearCorner(-300, -400)},
			{Layer: "place", Class: "suburb", Name: "Suburb", Geometry: nearCorner(5, 5)},
		}))
}

func TestTheNearestRoadForACarIsFoundAcrossTileEdges(t *testing.T) {
	a := open(t, syntheticMap(t))
	near := func(got *event.Metres, want event.Metres) bool {
		return got == nil && want < 0 || got != nil && *got >= want-2 && *got <= want+2
	}
	for _, c := range []struct {
		at       orb.Point
		want     string
		distance event.Metres
	}{
		{nearCorner(2, 2), markup + " (B1/E5), Village", 22},
		{nearCorner(25, 100), "near " + markup + " (B1/E5), Village", 45}, // on a drive
		{nearCorner(290, 100), "near Village", 10},
		{nearCorner(2000, 2000), "near Village", -1},
	} {
		place, err := a.Place(t.Context(), position(c.at))
		testenv.Check(t, err)
		toTown := event.Metres(geo.Distance(c.at, nearCorner(-300, -400)))
		if place.String() != c.want || !near(place.RoadDistance, c.distance) || !near(place.TownDistance, toTown) {
			t.Errorf("got %q %+v, want %q at %d m", place, *place, c.want, c.distance)
		}
	}
	for _, at := range []msd.Position{position(nearCorner(9000, 0)), position(orb.Point{-180, 90}), {Latitude: msd.UnknownAngle}} {
		if place, err := a.Place(t.Context(), at); place != nil || err != nil {
			t.Errorf("%v: got %v, %v; want no place and no error", at, place, err)
		}
	}
}

func TestANameIsMadeOneLine(t *testing.T) {
	for name, want := range map[string]string{
		"":                       "",
		"Rue de l'Église":        "Rue de l'Église",
		" a":                     "a",
		"a ":                     "a",
		"a  b":                   "a b",
		"a\r\nb\u00a0c\u202ed":   "a b c d",
		"a\xffb":                 "ab",
		strings.Repeat("é", 121): strings.Repeat("é", 120),
	} {
		if got := oneLine(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func TestNamesStayTextInThePicture(t *testing.T) {
	a := open(t, syntheticMap(t))
	picture, err := a.Draw(t.Context(), View{OnWorld(corner), 16, 560, 600})
	testenv.Check(t, err)
	var svg struct {
		Labels []string `xml:"text"`
	}
	testenv.Check(t, xml.Unmarshal(picture, &svg))
	if want := []string{"Village", markup, "B1/E5", "Suburb"}; !slices.Equal(svg.Labels, want) {
		t.Errorf("got the labels %q, want %q", svg.Labels, want)
	}
	if got, want := a.Attribution(), "© A made-up map"; got != want {
		t.Errorf("got the attribution %q, want %q", got, want)
	}
}

func TestAFileThatIsOfNoUseIsRefusedWithTheCause(t *testing.T) {
	execute := func(statement string) func(string) {
		return func(path string) {
			db, _ := sql.Open("sqlite", path)
			_, err := db.ExecContext(t.Context(), statement)
			testenv.Check(t, errors.Join(err, db.Close()))
		}
	}
	intact, err := os.ReadFile(syntheticMap(t))
	testenv.Check(t, err)
	for want, spoil := range map[string]func(path string){
		"no such file":           func(path string) { _ = os.Remove(path) },
		"not an MBTiles file, o": func(path string) { _ = os.Truncate(path, 0) },
		"damaged or cut short":   func(path string) { _ = os.Truncate(path, 9000) },
		"PMTiles":                func(path string) { _ = os.WriteFile(path, []byte("PMTiles\x03"), 0o600) },
		"is a database":          execute(`DROP TABLE tiles`),
		"no tiles":               execute(`DELETE FROM tiles`),
		"raster":                 execute(`UPDATE tiles SET tile_data = x'89504e470d0a'`),
		"ends at zoom 13":        execute(`DELETE FROM tiles WHERE zoom_level = 14`),
		"within its own bounds":  execute(`INSERT INTO metadata VALUES ('bounds', '0,0,1,1')`),
		"neither the":            execute(`UPDATE tiles SET tile_data = x''`),
		"damaged: tile 12/":      execute(`UPDATE tiles SET tile_data = substr(tile_data, 1, 15) WHERE zoom_level = 12`),
	} {
		path := testenv.WriteFile(t, t.TempDir(), "map.mbtiles", string(intact))
		spoil(path)
		a, err := Open(t.Context(), path)
		if err == nil {
			err = a.Verify(t.Context())
			a.Close()
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWorkThatHangsIsNotWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := make(chan *event.Place)
		defer close(disk)
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		defer cancel()
		began := time.Now()
		_, err := runCancellable(ctx, func() (*event.Place, error) { return <-disk, nil })
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != 30*time.Millisecond {
			t.Errorf("got %v after %v, want %v after 30ms", err, time.Since(began), context.DeadlineExceeded)
		}
	})
}

func FuzzTile(f *testing.F) {
	var seed []byte
	a := open(f, syntheticMap(f))
	testenv.Check(f, a.db.QueryRowContext(f.Context(), `SELECT tile_data FROM tiles ORDER BY length(tile_data) DESC`).Scan(&seed))
	seed, _ = unpack(seed)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		decoded, err := a.schema.decode(data, tileKey{purpose: forPictures})
		if err != nil {
			return
		}
		s := search{centre: orb.Point{.5, .5}}
		v := View{s.centre, 1, 560, 340}
		for theme, features := range decoded {
			if found := s.nearer(match{distance: 1}, features, func(*feature) bool { return true }); found.distance > 1 {
				t.Errorf("got a feature at distance %v, want at most 1", found.distance)
			}
			decoded[theme] = v.clipFeatures(features, v.area())
		}
		writeLabels(new(bytes.Buffer), v, decoded)
	})
}

// cityMap is far denser than Liechtenstein: each of its tiles has 1,500 named roads and 10,000 buildings.
func cityMap(b *testing.B) *Atlas {
	random := rand.New(rand.NewPCG(1, 2))
	var features []testmap.Feature
	for i := range 40_000 {
		at := nearCorner(3200*random.Float64()-1600, 3200*random.Float64()-1600)
		near := geo.NewBoundAroundPoint(at, 5+20*random.Float64())
		features = append(features, testmap.Feature{Layer: "building", Geometry: near.ToPolygon()})
		if i < 6000 {
			features = append(features, testmap.Road("minor", fmt.Sprint("Street ", i), "", near.ToRing()[:4]...)...)
		}
	}
	return open(b, testmap.File(b, geo.NewBoundAroundPoint(corner, 1000), features))
}

// millionTileMap returns a map with a million more tiles, about three times as many as Germany has.
func millionTileMap(b *testing.B) *Atlas {
	path := syntheticMap(b)
	db, _ := sql.Open("sqlite", path)
	_, err := db.ExecContext(b.Context(), `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 999999)
		INSERT OR IGNORE INTO tiles SELECT 14, 8400 + i / 1000, 10200 + i % 1000, x'' FROM n;
		INSERT INTO metadata VALUES ('json', '{"vector_layers": [{"id": "transportation"}]}')`)
	testenv.Check(b, errors.Join(err, db.Close()))
	return open(b, path)
}

// BenchmarkPlace looks up with an empty cache, as a call from a new spot does.
func BenchmarkPlace(b *testing.B) {
	vaduz := orb.Point{9.518962, 47.134934}
	for _, c := range []struct {
		name string
		open func(*testing.B) *Atlas
		at   orb.Point
	}{
		{"openmaptiles", func(b *testing.B) *Atlas { return liechtenstein(b, "openmaptiles") }, vaduz},
		{"shortbread", func(b *testing.B) *Atlas { return liechtenstein(b, "shortbread") }, vaduz},
		{"small", func(b *testing.B) *Atlas { return open(b, syntheticMap(b)) }, corner},
		{"million", millionTileMap, corner},
		{"city", cityMap, nearCorner(800, 800)},
	} {
		b.Run(c.name, func(b *testing.B) {
			a := c.open(b)
			for b.Loop() {
				a.tiles.Purge()
				if place, err := a.Place(b.Context(), position(c.at)); place == nil {
					b.Fatal(err)
				}
			}
		})
	}
}
