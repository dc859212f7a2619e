package call

import (
	"cmp"
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

// Gazetteer names places. It returns nil outside its area.
type Gazetteer interface {
	Place(context.Context, msd.Position) (*event.Place, error)
}

const (
	// defaultPlaceTimeout is the one wait that a call allows itself. After it, the MSD is stored and the operator rung without a place.
	defaultPlaceTimeout = 40 * time.Millisecond
	// latePlaceTimeout is how long a place may take to follow.
	latePlaceTimeout = 10 * time.Second
)

// lookUp asks the map, if there is one, where the latest MSD's position is.
func (c *call) lookUp(at msd.Position) event.Lookup {
	atlas := c.switchboard.Atlas()
	if atlas == nil {
		return event.Lookup{}
	}
	found := make(chan *event.Place)
	impatient := make(chan struct{})
	go func() {
		defer forwardPanic(c.loop)
		ctx, cancel := context.WithTimeout(context.Background(), latePlaceTimeout)
		defer cancel()
		place, err := atlas.Place(ctx, at)
		select {
		case found <- place:
		case <-impatient:
			c.loop.Post(placeFound{at, place})
		}
		if err != nil {
			c.switchboard.Log.Warn("map.file gave no place", "call", c.id, "error", err)
		}
	}()
	select {
	case place := <-found:
		return event.Lookup{Made: true, Place: place}
	case <-time.After(cmp.Or(c.switchboard.PlaceTimeout, defaultPlaceTimeout)):
		close(impatient)
		return event.Lookup{Made: true}
	}
}

// placeLate drops a place if the vehicle has meanwhile said that it is elsewhere.
func (c *call) placeLate(at msd.Position, place *event.Place) {
	if place != nil && c.exchange.Latest().Position == at {
		c.place = place
		c.emit(event.Event{Type: event.Placed, Place: event.Lookup{Made: true, Place: place}})
	}
}
