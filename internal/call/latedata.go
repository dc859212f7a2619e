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
	loopEnded   <-chan struct{}      // It is closed when the call's loop has ended.
	data        exchange.VehicleData // Until then, only the call's loop writes this field.
}

func newLateData(c *call, key config.RouteKey) *lateData {
	d := &lateData{switchboard: c.switchboard, id: c.id, loopEnded: c.loop.Done()}
	d.data = exchange.VehicleData{
		Dialled:    key.Dialled,
		Kind:       key.Kind,
		IsCallBack: c.isCallBack(),
		EuroNCAP:   c.switchboard.Settings().Assume.EuroNCAP(),
	}
	d.queue.Recover = d.recoverPanic
	return d
}

// receive is the function for sip.Answer.Late.
func (d *lateData) receive(data sip.Data) {
	d.queue.Do(func() {
		<-d.loopEnded
		for _, e := range d.data.EventsOf(data) {
			if e.MSD != nil {
				e.Place = d.lookUp(e.MSD.Position)
			}
			d.remember(&e, true)
			d.switchboard.Publish(e.Stamp(d.id), nil)
		}
	})
}

// remember keeps the data that an event brings. A test call may end without a person.
// If an MSD afterwards shows that the call was real, its event therefore flags the call.
func (d *lateData) remember(e *event.Event, callIsOver bool) {
	e.Unattended = callIsOver && d.data.TurnsReal(e)
	d.data.Update(e)
}

func (d *lateData) lookUp(at msd.Position) event.Lookup {
	atlas := d.switchboard.Atlas()
	if atlas == nil {
		return event.Lookup{}
	}
	ctx, cancel := context.WithTimeout(context.Background(), defaultPlaceTimeout)
	defer cancel()
	place, _ := atlas.Place(ctx, at) // If this fails, the call's page asks the map again.
	return event.Lookup{Made: true, Place: place}
}

func (d *lateData) recoverPanic() {
	if fault := recover(); fault != nil {
		d.switchboard.Log.Error("panic after a call", "call", d.id, "panic", fault)
	}
}
