package cluster

import (
	"context"
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// During an upgrade, some nodes run a release that knows neither parties nor parking. Such a node accepts an
// unknown action and does nothing. It also drops the party of an attend, which then confirms the operator's leg.

const (
	errOldHolder event.Refusal = "the node that holds the call runs an older release, which can neither add a party nor put a caller on hold"
	errOldSender event.Refusal = "this node runs an older release, which cannot say whether the operator or a party is to be confirmed; use an upgraded node"
)

// CheckUnderstands returns an error unless a node would understand an order.
func (r *Registry) CheckUnderstands(ctx context.Context, node event.NodeID, order event.Order) error {
	if order.Party == "" && order.Action != event.Park && order.Action != event.Unpark {
		return nil
	}
	list := r.List(ctx)
	i := slices.IndexFunc(list.Nodes, func(n Node) bool { return n.ID == node })
	switch {
	case list.Partial:
		return database.ErrUnavailable
	case i < 0:
		return ErrNoReply
	case !list.Nodes[i].KnowsParties:
		return errOldHolder
	}
	return nil
}

// isAmbiguous reports whether an order is an attend from which an older node may have dropped the party.
func (r *Relay) isAmbiguous(ctx context.Context, m message) bool {
	isUnconfirmed := func(p event.Party) bool { return p.State == event.PartyIsUnconfirmed }
	return m.Order.Action == event.Attend && !m.KnowsParties && slices.ContainsFunc(r.parties(ctx, m.Order.Call), isUnconfirmed)
}
