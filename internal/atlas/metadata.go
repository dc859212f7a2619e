package atlas

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/maptile"
	"golang.org/x/net/html"
)

// The range of zoom levels in which a file's most detailed tiles must be.
// Both schemas have all roads and their names from zoom 14.
const (
	minDetailZoom maptile.Zoom = 14
	maxDetailZoom maptile.Zoom = 20
)

// metadata is what is known of a file as a whole.
type metadata struct {
	schema           *schema
	minZoom, maxZoom maptile.Zoom
	bounds           orb.Bound // in degrees
	attribution      string
}

// readMetadata reads as much as it can from the tiles themselves, because the programs that make
// these files differ in what they declare.
func readMetadata(ctx context.Context, db *sql.DB) (m metadata, err error) {
	var bounds, attribution string
	var sample []byte
	var minZoom, maxZoom sql.Null[maptile.Zoom]
	err = db.QueryRowContext(ctx, `SELECT
		coalesce((SELECT value FROM metadata WHERE name = 'bounds'), ''),
		coalesce((SELECT value FROM metadata WHERE name = 'attribution'), ''),
		(SELECT zoom_level FROM tiles ORDER BY zoom_level LIMIT 1),
		(SELECT zoom_level FROM tiles ORDER BY zoom_level DESC LIMIT 1),
		(SELECT tile_data FROM tiles LIMIT 1)`).Scan(&bounds, &attribution, &minZoom, &maxZoom, &sample)
	switch {
	case err != nil && strings.Contains(err.Error(), "no such"):
		return m, fmt.Errorf("is a database, and not an MBTiles file: %w", err)
	case err != nil:
		return m, fmt.Errorf("is damaged or cut short: %w", err)
	case !maxZoom.Valid:
		return m, errors.New("holds no tiles")
	case isRaster(sample):
		return m, errors.New("holds raster tiles, which name no roads; make a file of vector tiles, or serve these through map.tiles")
	case maxZoom.V < minDetailZoom || maxZoom.V > maxDetailZoom:
		return m, fmt.Errorf("ends at zoom %d, and so lacks roads or their names; make it up to zoom %d", maxZoom.V, minDetailZoom)
	}
	m = metadata{minZoom: minZoom.V, maxZoom: maxZoom.V, bounds: parseBounds(bounds), attribution: plainText(attribution)}
	if err := m.checkCoverage(ctx, db); err != nil {
		return m, err
	}
	m.schema, err = findSchema(ctx, db, m.maxZoom)
	return m, err
}

// checkCoverage returns an error if the file has no detailed tile within its declared bounds.
// Such a file would never give a place.
func (m *metadata) checkCoverage(ctx context.Context, db *sql.DB) error {
	if math.IsInf(m.bounds.Max.X(), 0) {
		return nil
	}
	first := flipRow(tileAt(OnWorld(m.bounds.Min), m.maxZoom))
	last := flipRow(tileAt(OnWorld(m.bounds.Max), m.maxZoom))
	var covered bool
	err := db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM tiles WHERE zoom_level = ? AND tile_column BETWEEN ? AND ? AND tile_row BETWEEN ? AND ?)`,
		m.maxZoom, first.X, last.X, first.Y, last.Y).Scan(&covered)
	switch {
	case err != nil:
		return fmt.Errorf("is damaged: %w", err)
	case !covered:
		return errors.New("has no detailed tile within its own bounds; either those are wrong, or its rows count from the north")
	}
	return nil
}

func isRaster(tile []byte) bool {
	for _, signature := range []string{"\x89PNG", "\xff\xd8\xff", "RIFF", "GIF8"} {
		if bytes.HasPrefix(tile, []byte(signature)) {
			return true
		}
	}
	return false
}

// findSchema recognises the file's schema by its layer of roads.
// It looks in the declared layers first, and then in some tiles.
func findSchema(ctx context.Context, db *sql.DB, zoom maptile.Zoom) (*schema, error) {
	var declared string
	_ = db.QueryRowContext(ctx, `SELECT value FROM metadata WHERE name = 'json'`).Scan(&declared) // it may be missing
	for _, s := range schemas {
		if strings.Contains(declared, `"`+s.roadLayer+`"`) {
			return s, nil
		}
	}
	rows, err := db.QueryContext(ctx, `SELECT tile_data FROM tiles WHERE zoom_level = ? LIMIT 2000`, zoom)
	if err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var data sql.RawBytes
		if rows.Scan(&data) != nil {
			break
		}
		for _, s := range schemas {
			if layers, _ := s.split(data, forRoads); layers[roads] != nil {
				return s, nil
			}
		}
	}
	if err := rows.Err(); err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	return nil, errors.New("is in neither the OpenMapTiles nor the Shortbread schema: it has no layer transportation or streets")
}

// parseBounds parses "west,south,east,north".
// If the text is missing or invalid, the bounds are infinite, and only the tiles limit the file's area.
func parseBounds(text string) (b orb.Bound) {
	_, err := fmt.Sscanf(strings.ReplaceAll(text, ",", " "), "%f %f %f %f", &b.Min[0], &b.Min[1], &b.Max[0], &b.Max[1])
	hasArea := b.Min[0] < b.Max[0] && b.Min[1] < b.Max[1]
	if err != nil || !hasArea {
		return orb.Point{}.Bound().Pad(math.Inf(1))
	}
	return b
}

func plainText(markup string) string {
	var text strings.Builder
	tokens := html.NewTokenizer(strings.NewReader(markup))
	for kind := tokens.Next(); kind != html.ErrorToken; kind = tokens.Next() {
		if kind == html.TextToken {
			text.Write(tokens.Text())
		}
	}
	return oneLine(text.String())
}
