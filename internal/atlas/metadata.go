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

// The zoom levels that a file's most detailed tiles may have. Both schemas have all roads and their names from 14.
const minDetailZoom, maxDetailZoom maptile.Zoom = 14, 20

// metadata is what is known of a file as a whole.
type metadata struct {
	schema           *schema
	minZoom, maxZoom maptile.Zoom
	bounds           orb.Bound // in degrees
	attribution      string
}

// readMetadata takes from the tiles themselves what it can, as makers differ in what they declare.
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

// checkCoverage finds a file whose tiles are not where it says, as it would give no place.
func (m *metadata) checkCoverage(ctx context.Context, db *sql.DB) error {
	if math.IsInf(m.bounds.Max.X(), 0) {
		return nil
	}
	first, last := flipRow(tileAt(OnWorld(m.bounds.Min), m.maxZoom)), flipRow(tileAt(OnWorld(m.bounds.Max), m.maxZoom))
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

// findSchema looks for a schema's layer of roads, among those that the file declares and then in some tiles.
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

// parseBounds reads "west,south,east,north". Without those, the tiles alone say where the file's area ends.
func parseBounds(text string) (b orb.Bound) {
	_, err := fmt.Sscanf(strings.ReplaceAll(text, ",", " "), "%f %f %f %f", &b.Min[0], &b.Min[1], &b.Max[0], &b.Max[1])
	if hasArea := b.Min[0] < b.Max[0] && b.Min[1] < b.Max[1]; err != nil || !hasArea {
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
