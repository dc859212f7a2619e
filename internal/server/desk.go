package server

import (
	"context"
	"errors"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
)

// desk carries out the API's actions, on whichever node holds the call.
type desk struct{ *Server }

func (d desk) Do(ctx context.Context, order event.Order) error {
	err := d.board.Do(order)
	if !errors.Is(err, event.ErrNotLive) {
		return err
	}
	c, err := d.store.Call(ctx, order.Call)
	switch {
	case err != nil:
		return err
	case !c.Live() || c.Node == d.node:
		return event.ErrNotLive
	}
	return d.store.Relay(ctx, c.Node, order)
}

func (d desk) CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error) {
	c, err := d.store.Call(ctx, id)
	switch {
	case err != nil:
		return "", err
	case c.Live():
		return "", event.Refusal("the call is still in progress")
	}
	d.callingBack.Lock()
	defer d.callingBack.Unlock()
	release, granted := d.store.Lease(ctx, "call back "+c.Caller)
	defer release()
	if !granted {
		return "", event.Refusal("this number is being called back now")
	}
	for _, other := range d.store.Calls(ctx, store.Query{Number: c.Caller, Live: true, Limit: 10}).Calls {
		if other.Caller == c.Caller && other.Live() && !c.Anonymous() {
			return "", event.Refusal("this number is in call " + other.ID + " now")
		}
	}
	return d.board.CallBack(id, c.Origin, c.Kind, by)
}

func (d desk) Handled(ctx context.Context, id event.CallID, by string) error {
	c, err := d.store.Call(ctx, id)
	switch {
	case err != nil:
		return err
	case !c.NeedsCallBack:
		return event.Refusal("the call is not flagged")
	}
	d.publish(event.Event{Type: event.Handled, By: by}.Stamp(id), nil)
	return nil
}
