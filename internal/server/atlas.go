package server

import (
	"context"
	"fmt"
	"time"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/call"
	"example.com/psap-sip/internal/config"
)

const (
	// mapVerifyTime is for how long Check reads a map's tiles. Reading all tiles of a country takes minutes, and a
	// check comes before each start.
	mapVerifyTime = 3 * time.Second
	// mapOpenTimeout is how long a map's file may take to open.
	mapOpenTimeout = 10 * time.Second
)

// openMap opens the map's file. It returns nil if the settings name no file.
func openMap(c *config.Config) (*atlas.Atlas, error) {
	if c.Map.File == "" {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), mapOpenTimeout)
	defer cancel()
	opened, err := atlas.Open(ctx, c.Map.File)
	if err != nil {
		return nil, fmt.Errorf("map.file: %w", err)
	}
	return opened, nil
}

func checkMap(c *config.Config) error {
	opened, err := openMap(c)
	if opened == nil {
		return err
	}
	defer opened.Close()
	ctx, cancel := context.WithTimeout(context.Background(), mapVerifyTime)
	defer cancel()
	if err := opened.Verify(ctx); err != nil {
		return fmt.Errorf("map.file: %s %w", c.Map.File, err)
	}
	return nil
}

// useMap replaces the map, with nil for none. A look-up that is under way in the former map finds no place.
func (s *Server) useMap(next *atlas.Atlas) {
	if former := s.atlas.Swap(next); former != nil {
		go former.Close() // Close would wait for a disk that hangs
	}
}

// gazetteer returns the map, or a nil interface if there is none.
func (s *Server) gazetteer() call.Gazetteer {
	if current := s.atlas.Load(); current != nil {
		return current
	}
	return nil
}
