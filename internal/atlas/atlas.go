// Package atlas reads an MBTiles file of vector tiles. It names the place at a position, and draws the map around one.
package atlas

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/paulmach/orb/maptile"
	_ "modernc.org/sqlite" // the driver
)

const (
	// cachedTiles is enough for the surroundings of some twenty calls.
	cachedTiles = 128
	// maxConnections limits how many threads a hung disk can block.
	maxConnections = 4
)

// Atlas is an open MBTiles file. It is safe for concurrent use.
type Atlas struct {
	metadata
	db    *sql.DB
	tiles *lru.Cache[tileKey, *tile]
}

// Open reads the file's metadata and a sample tile. Its error says why the file cannot be used.
func Open(ctx context.Context, path string) (*Atlas, error) {
	file, err := filepath.Abs(path)
	if err == nil {
		err = checkSignature(file)
	}
	if err != nil {
		return nil, err
	}
	source := url.URL{Scheme: "file", Path: filepath.ToSlash(file), RawQuery: "mode=ro&immutable=1"}
	db, err := sql.Open("sqlite", source.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	a := &Atlas{db: db}
	a.tiles, _ = lru.New[tileKey, *tile](cachedTiles) // fails only for a size of 0
	if a.metadata, err = readMetadata(ctx, db); err != nil {
		a.Close()
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return a, nil
}

func checkSignature(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, 32))
	switch text := string(start); {
	case err != nil:
		return err
	case strings.HasPrefix(text, "SQLite format 3\x00"):
		return nil
	case strings.HasPrefix(text, "PMTiles"):
		return fmt.Errorf("%s is a PMTiles file; make an MBTiles file instead", path)
	case strings.Contains(text, "OSMHeader"):
		return fmt.Errorf("%s is raw OpenStreetMap data; make an MBTiles file of it with tilemaker", path)
	}
	return fmt.Errorf("%s is not an MBTiles file, or its start is damaged", path)
}

// Attribution returns whom the file credits, as plain text.
func (a *Atlas) Attribution() string { return a.attribution }

// Close releases the file.
func (a *Atlas) Close() { _ = a.db.Close() } // it was only read

// Verify decodes every tile, or as many as it can before ctx ends. Its error names the first damaged tile.
func (a *Atlas) Verify(ctx context.Context) error {
	err := a.decodeAll(ctx)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("is damaged: %w", err)
	}
	return nil
}

func (a *Atlas) decodeAll(ctx context.Context) error {
	rows, err := a.db.QueryContext(ctx, `SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var at maptile.Tile
		var data sql.RawBytes
		if err := rows.Scan(&at.Z, &at.X, &at.Y, &data); err != nil {
			return err
		}
		if _, err := a.schema.decode(data, tileKey{flipRow(at), forPictures}); err != nil {
			return err
		}
	}
	return rows.Err()
}

// flipRow converts a tile's row between the two conventions: maptile counts rows
// from the north, and MBTiles from the south.
func flipRow(t maptile.Tile) maptile.Tile {
	t.Y = 1<<t.Z - 1 - t.Y
	return t
}

// tile returns a decoded tile from the cache or the file. It returns nil if the file does not have the tile.
func (a *Atlas) tile(ctx context.Context, key tileKey) (*tile, error) {
	if t, cached := a.tiles.Get(key); cached {
		return t, nil
	}
	var t *tile
	var data []byte
	at := flipRow(key.Tile)
	err := a.db.QueryRowContext(ctx, `SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?`, at.Z, at.X, at.Y).Scan(&data)
	if err == nil {
		t, err = a.schema.decode(data, key)
	}
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return nil, err
	}
	a.tiles.Add(key, t)
	return t, nil
}
