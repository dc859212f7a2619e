package call

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

// placePatience is the one wait that a call allows itself. After it, the MSD is stored and the operator rung without a place.
const placePatience = 40 * time.Millisecond

// lookUp asks the map, if there is one, where an MSD's position is.
func (c *call) lookUp(at msd.Position) event.Lookup {
	atlas := c.switchboard.Atlas()
	if atlas == nil {
		return event.Lookup{}
	}
	ctx, cancel := context.WithTimeout(context.Background(), placePatience)
	defer cancel()
	place, err := atlas.Place(ctx, at)
	if err != nil {
		go c.switchboard.Log.Warn("map.file gave no place", "call", c.id, "error", err) // a log may block
	}
	return event.Lookup{Made: true, Place: place}
}
