package server

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"example.com/psap-sip/internal/call"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/web/phone"
)

// actions carries out the API's actions, on whichever node has the call.
type actions struct{ *Server }

// Do carries out an order in a live call. If another node has the call, Do sends the order to that node.
func (a actions) Do(ctx context.Context, order event.Order) (event.SDP, error) {
	answer, err := a.execute(order)
	if !errors.Is(err, event.ErrNotLive) {
		return answer, err
	}
	c, err := a.records.Calls.Get(ctx, order.Call)
	switch {
	case err != nil:
		return "", err
	case !c.Live() || c.Node == a.node:
		return "", event.ErrNotLive
	}
	if err := a.records.Nodes.CheckUnderstands(ctx, c.Node, order); err != nil {
		return "", err
	}
	return a.records.Relay.Send(ctx, c.Node, order)
}

// Colleagues returns the sorted names of the users who take calls at the console of any node.
func (a actions) Colleagues() []string {
	names := append(a.roster.People(), a.peers.Users()...)
	slices.Sort(names)
	return slices.Compact(names)
}

// execute carries out an order in a call of this node. For event.Answer it returns the SDP answer to the browser.
func (s *Server) execute(order event.Order) (event.SDP, error) {
	switch {
	case order.Action != event.Answer:
		return "", s.switchboard.Do(order)
	case !s.switchboard.IsLive(order.Call):
		return "", event.ErrNotLive
	}
	handset, answer, err := s.openHandset(order.Offer)
	if err != nil {
		return "", err
	}
	if err := s.switchboard.Answer(order.Call, order.By, handset); err != nil {
		handset.Close()
		return "", err
	}
	return answer, nil
}

func (s *Server) openHandset(offer event.SDP) (leg.Handset, event.SDP, error) {
	if s.options.OpenHandset != nil {
		return s.options.OpenHandset(offer)
	}
	return phone.Open(s.browserNetwork(), offer)
}

// browserNetwork returns the addresses for a browser's audio. The console's own address comes first, because a browser
// is most likely to reach that one.
func (s *Server) browserNetwork() phone.Network {
	c := s.config()
	n := phone.Network{Ports: s.ports, Listen: []netip.Addr{c.HTTP.Listen.Addr()}, Advertise: c.SIP.Advertise, Log: s.options.Log}
	for _, address := range c.SIP.Listen {
		n.Listen = append(n.Listen, address.AddrPort.Addr())
	}
	return n
}

// CallBack calls the caller of an ended call, unless any node is in a call with that number or is calling it back.
func (a actions) CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error) {
	c, err := a.records.Calls.Get(ctx, id)
	switch {
	case err != nil:
		return "", err
	case c.Live():
		return "", event.Refusal("the call is still in progress")
	}
	a.callingBack.Lock()
	defer a.callingBack.Unlock()
	release, granted := a.records.Leases.Acquire(ctx, "call back "+c.Caller)
	defer release()
	if !granted {
		return "", event.Refusal("this number is being called back now")
	}
	for _, other := range a.records.Calls.List(ctx, calls.Query{Number: c.Caller, Live: true, Limit: 10}).Calls {
		if other.Caller == c.Caller && other.Live() && !c.Anonymous() {
			return "", event.Refusal("this number is in call " + other.ID + " now")
		}
	}
	return a.switchboard.CallBack(call.EarlierCall{ID: id, Origin: c.Origin, Kind: c.Kind, Text: c.Text}, by)
}

// Handled clears a call's call-back flag.
func (a actions) Handled(ctx context.Context, id event.CallID, by string) error {
	c, err := a.records.Calls.Get(ctx, id)
	switch {
	case err != nil:
		return err
	case !c.NeedsCallBack:
		return event.Refusal("the call is not flagged")
	}
	a.publish(event.Event{Type: event.Handled, By: by}.Stamp(id), nil)
	return nil
}

// maxNotes is how many notes a call may have.
const maxNotes = 200

// annotateTimeout is how long Annotate waits for the database, and then again for the spool.
const annotateTimeout = time.Second

// Annotate adds a person's note or outcome to a call. It returns nil only when the event would survive a crash.
func (a actions) Annotate(ctx context.Context, id event.CallID, e event.Event) error {
	e = e.Stamp(id)
	c, err := a.records.Calls.Get(ctx, id)
	switch {
	case err != nil:
		return err
	case c.IsRepeatedNote(&e):
		if !a.records.Journal.Flush(ctx, annotateTimeout) { // the first copy may still be only in memory
			return database.ErrUnavailable
		}
		return nil
	case e.Type == event.Noted && len(c.Notes) >= maxNotes:
		return event.Refusal(fmt.Sprint("the call has ", maxNotes, " notes, which is the most"))
	}
	durable := make(chan struct{})
	a.publish(e, func() { close(durable) })
	if a.records.Journal.Flush(ctx, annotateTimeout) { // so that the next page shows it
		return nil
	}
	select {
	case <-durable:
		return nil
	case <-time.After(annotateTimeout):
		return database.ErrUnavailable
	}
}
