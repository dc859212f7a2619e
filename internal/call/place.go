package call

import (
	"cmp"
	"context"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

// Gazetteer puts positions into words.
type Gazetteer interface {
	// Place returns nil for a position outside the map.
	Place(context.Context, msd.Position) (*event.Place, error)
}

const (
	// defaultPlaceTimeout is how long a call waits for the map. This is the only thing for which a call's loop ever waits.
	// After the timeout, the MSD is stored and the operator is rung without a place.
	defaultPlaceTimeout = 40 * time.Millisecond
	// latePlaceTimeout is how long the map may take for a place that follows its MSD.
	latePlaceTimeout = 10 * time.Second
)

// lookUpPlace asks the map where a position is. If the map is slow, the
// result has no place, and the place is posted to the loop later as placeFound.
func (b *Switchboard) lookUpPlace(id event.CallID, at msd.Position, loop *leg.Loop) event.Lookup {
	atlas := b.Atlas()
	if atlas == nil {
		return event.Lookup{}
	}
	found := make(chan *event.Place)
	timedOut := make(chan struct{})
	go func() {
		defer forwardPanic(loop)
		ctx, cancel := context.WithTimeout(context.Background(), latePlaceTimeout)
		defer cancel()
		place, err := atlas.Place(ctx, at)
		select {
		case found <- place:
		case <-timedOut:
			loop.Post(placeFound{at, place})
		}
		if err != nil {
			b.Log.Warn("map.file gave no place", "call", id, "error", err)
		}
	}()
	select {
	case place := <-found:
		return event.Lookup{Made: true, Place: place}
	case <-time.After(cmp.Or(b.PlaceTimeout, defaultPlaceTimeout)):
		close(timedOut)
		return event.Lookup{Made: true}
	}
}

// onPlaceFound records a place that has come late. It drops the place if a newer MSD has another position.
func (c *call) onPlaceFound(in placeFound) {
	if in.place != nil && c.exchange.Latest().Position == in.at {
		c.place = in.place
		c.emit(event.Event{Type: event.PlaceFound, Place: event.Lookup{Made: true, Place: in.place}})
	}
}
