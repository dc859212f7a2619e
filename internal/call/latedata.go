package call

import (
	"context"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// lateData records the data that a vehicle sends just after its dialog has ended. It keeps
// only what it needs for that, so that the rest of the call is freed at once.
type lateData struct {
	switchboard *Switchboard
	id          event.CallID
	queue       serial.Queue
	begins      <-chan struct{}      // when the call's loop has ended
	known       exchange.VehicleData // is the call's to write until then
}

func newLateData(c *call, key config.RouteKey) *lateData {
	e := &lateData{switchboard: c.switchboard, id: c.id, begins: c.loop.Done()}
	e.known = exchange.VehicleData{Dialled: key.Dialled, Kind: key.Kind, IsCallBack: c.isCallBack()}
	e.queue.Recover = e.recoverPanic
	return e
}

// take is for sip.Answer.Late.
func (e *lateData) take(data sip.Data) {
	e.queue.Do(func() {
		<-e.begins
		for _, news := range e.known.EventsOf(data) {
			if news.MSD != nil {
				news.Place = e.lookUp(news.MSD.Position)
			}
			e.learn(&news, true)
			e.switchboard.Publish(news.Stamp(e.id), nil)
		}
	})
}

// learn keeps what an event brings. A test may end without a person, so an MSD that makes it real afterwards flags it.
func (e *lateData) learn(news *event.Event, callIsOver bool) {
	news.Unattended = callIsOver && e.known.TurnsReal(news)
	e.known.Take(news)
}

func (e *lateData) lookUp(at msd.Position) event.Lookup {
	atlas := e.switchboard.Atlas()
	if atlas == nil {
		return event.Lookup{}
	}
	ctx, cancel := context.WithTimeout(context.Background(), defaultPlaceTimeout)
	defer cancel()
	place, _ := atlas.Place(ctx, at) // the call's page asks the map again
	return event.Lookup{Made: true, Place: place}
}

func (e *lateData) recoverPanic() {
	if fault := recover(); fault != nil {
		e.switchboard.Log.Error("panic after a call", "call", e.id, "panic", fault)
	}
}
