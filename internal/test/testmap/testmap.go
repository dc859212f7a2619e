// Package testmap makes map files for tests.
package testmap

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/mvt"
	"github.com/paulmach/orb/geojson"
	"github.com/paulmach/orb/maptile"
	"github.com/paulmach/orb/maptile/tilecover"
	_ "modernc.org/sqlite" // the driver

	"example.com/psap-sip/internal/test/testenv"
)

const minZoom, maxZoom maptile.Zoom = 12, 14

// Feature is a thing on a made-up map, in the OpenMapTiles schema.
type Feature struct {
	Layer, Class, Name, Ref string
	Geometry                orb.Geometry // in degrees
}

// Road returns the features of a road: one for the road itself, and one for its label if it has a name or a ref.
func Road(class, name, ref string, line ...orb.Point) []Feature {
	road := []Feature{{Layer: "transportation", Class: class, Geometry: orb.LineString(line)}}
	if name+ref != "" {
		road = append(road, Feature{"transportation_name", class, name, ref, orb.LineString(line)})
	}
	return road
}

// File writes an MBTiles file of an area, at zoom 12 to 14, and returns its path. Its tiles do not overlap,
// and only the tiles of zoom 14 have buildings and the names of roads.
func File(tb testing.TB, area orb.Bound, features []Feature) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "map.mbtiles")
	db, err := sql.Open("sqlite", path)
	testenv.Check(tb, err)
	defer db.Close()
	tx, err := db.BeginTx(tb.Context(), nil)
	testenv.Check(tb, err)
	_, err = tx.ExecContext(tb.Context(), `
		CREATE TABLE metadata (name text, value text);
		CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
		CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);
		INSERT INTO metadata VALUES ('attribution', '<a href="https://maps.example">&copy; A made-up map</a>')`)
	testenv.Check(tb, err)
	for zoom := minZoom; zoom <= maxZoom; zoom++ {
		for t := range tilecover.Bound(area, zoom) {
			_, err = tx.ExecContext(tb.Context(), `INSERT INTO tiles VALUES (?, ?, ?, ?)`, t.Z, t.X, 1<<t.Z-1-t.Y, encodeTile(tb, t, features))
			testenv.Check(tb, err)
		}
	}
	testenv.Check(tb, tx.Commit())
	return path
}

func encodeTile(tb testing.TB, t maptile.Tile, features []Feature) []byte {
	collections := map[string]*geojson.FeatureCollection{}
	for _, f := range features {
		shownAtThisZoom := t.Z == maxZoom || f.Layer == "place" || f.Layer == "transportation"
		if !shownAtThisZoom || !f.Geometry.Bound().Intersects(t.Bound()) {
			continue
		}
		if collections[f.Layer] == nil {
			collections[f.Layer] = geojson.NewFeatureCollection()
		}
		feature := geojson.NewFeature(orb.Clone(f.Geometry))
		feature.Properties = geojson.Properties{"class": f.Class, "name": f.Name, "ref": f.Ref}
		collections[f.Layer].Append(feature)
	}
	layers := mvt.NewLayers(collections)
	layers.ProjectToTile(t)
	layers.Clip(orb.Bound{Max: orb.Point{mvt.DefaultExtent, mvt.DefaultExtent}})
	data, err := mvt.MarshalGzipped(layers)
	testenv.Check(tb, err)
	return data
}
