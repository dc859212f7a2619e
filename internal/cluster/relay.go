package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// orderChannel is the notification channel of PostgreSQL on which nodes pass orders.
const orderChannel = "psap_orders"

// message is an order for another node, or the reply to an order.
type message struct {
	ID    event.ID     `json:"id"`
	To    event.NodeID `json:"to"`
	From  event.NodeID `json:"from"`
	Order *event.Order `json:"order,omitempty"`
	// Expires is the time after which the order must not be carried out, in milliseconds by the database's clock. The
	// first release does not set it.
	Expires int64         `json:"expires,omitempty"`
	Refusal event.Refusal `json:"refusal,omitempty"`
	Answer  event.SDP     `json:"answer,omitempty"`
	// KnowsParties is as in the sender's NodeStatus.
	KnowsParties bool `json:"knows_parties,omitempty"`
}

// orderLifetime is how long an order may be carried out after it was sent. Its sender waits a second longer, so that an
// order is not carried out after the sender has reported a failure.
const orderLifetime = 2 * time.Second

// ErrNoReply means that an order may or may not have been carried out.
var ErrNoReply = errors.New("the node that holds the call did not reply")

// RelayOptions set up a Relay. All of them are required.
type RelayOptions struct {
	DB   *database.DB
	Node event.NodeID
	Log  *slog.Logger
	// Execute carries out an order that another node has sent.
	Execute func(event.Order) (event.SDP, error)
	// Parties returns the parties of a call of this node.
	Parties func(context.Context, event.CallID) []event.Party
	// OnCommit is called when any node may have stored events.
	OnCommit func()
}

// Relay passes orders between nodes, as notifications of PostgreSQL. It is safe for concurrent use.
type Relay struct {
	db       *database.DB
	self     event.NodeID
	log      *slog.Logger
	execute  func(event.Order) (event.SDP, error)
	parties  func(context.Context, event.CallID) []event.Party
	onCommit func()

	replies   sync.Map // of event.ID to chan message
	executing sync.WaitGroup
}

// NewRelay returns a relay. It receives neither orders nor replies until Listen is called.
func NewRelay(o RelayOptions) *Relay {
	return &Relay{db: o.DB, self: o.Node, log: o.Log, execute: o.Execute, parties: o.Parties, onCommit: o.OnCommit}
}

// Send has another node carry out an order, and returns that node's SDP answer, if there is one. If that node fails or
// refuses, the error is an event.Refusal.
func (r *Relay) Send(ctx context.Context, node event.NodeID, order event.Order) (event.SDP, error) {
	if r.db.Postgres == nil {
		return "", ErrNoReply
	}
	ctx, cancel := context.WithTimeout(ctx, orderLifetime+time.Second)
	defer cancel()
	now, err := r.db.Clock(ctx)
	if err != nil {
		return "", database.ErrUnavailable
	}
	id := event.NewID[event.ID]()
	reply := make(chan message, 1)
	r.replies.Store(id, reply)
	defer r.replies.Delete(id)
	if r.notify(ctx, message{ID: id, To: node, Order: &order, Expires: now + orderLifetime.Milliseconds()}) != nil {
		return "", database.ErrUnavailable
	}
	select {
	case m := <-reply:
		if m.Refusal != "" {
			return "", m.Refusal
		}
		return m.Answer, nil
	case <-ctx.Done():
		return "", ErrNoReply
	}
}

// executeAndReply carries out another node's order, unless the order has expired. This node may have been paused, and
// the call may have changed since.
func (r *Relay) executeAndReply(ctx context.Context, m message) {
	ctx, cancel := r.db.WithTimeout(ctx)
	defer cancel()
	asked := time.Now()
	now, err := r.db.Clock(ctx)
	mayHaveExpired := err != nil || now+time.Since(asked).Milliseconds() > m.Expires
	if m.Expires != 0 && mayHaveExpired {
		r.log.Warn("an order from another node came too late, and was dropped", "call", m.Order.Call, "action", m.Order.Action, "by", m.Order.By)
		return
	}
	reply := message{ID: m.ID, To: m.From}
	if r.isAmbiguous(ctx, m) {
		reply.Refusal = errOldSender
	} else if reply.Answer, err = r.execute(*m.Order); err != nil {
		reply.Refusal = event.Refusal(err.Error())
	}
	_ = r.notify(ctx, reply) // if this fails, the sender gets ErrNoReply
}

func (r *Relay) notify(ctx context.Context, m message) error {
	m.From = r.self
	m.KnowsParties = true
	payload, err := json.Marshal(m)
	if err == nil {
		_, err = r.db.Writer.ExecContext(ctx, `SELECT pg_notify($1, $2)`, orderChannel, string(payload))
	}
	return err
}

// Listen receives orders, replies and the notifications of commits until ctx ends. It connects again after a break.
// With SQLite it returns at once.
func (r *Relay) Listen(ctx context.Context) {
	defer r.executing.Wait()
	for ctx.Err() == nil && r.db.Postgres != nil {
		r.log.Debug("not listening to the other nodes", "error", r.receive(ctx))
		select {
		case <-time.After(heartbeatInterval / 2):
		case <-ctx.Done():
		}
	}
}

// receive connects to PostgreSQL, and dispatches its notifications until the connection fails.
func (r *Relay) receive(ctx context.Context) error {
	withTimeout := func(f func(context.Context) error) error {
		ctx, cancel := r.db.WithTimeout(ctx)
		defer cancel()
		return f(ctx)
	}
	var conn *pgx.Conn
	if err := withTimeout(func(ctx context.Context) (err error) {
		conn, err = pgx.ConnectConfig(ctx, r.db.Postgres)
		return err
	}); err != nil {
		return err
	}
	defer func() { _ = withTimeout(conn.Close) }()
	for {
		// LISTEN is repeated after each timeout, which detects a connection that has died in silence.
		if err := withTimeout(func(ctx context.Context) error {
			_, err := conn.Exec(ctx, "LISTEN "+database.EventChannel+"; LISTEN "+orderChannel)
			return err
		}); err != nil {
			return err
		}
		r.onCommit() // a notification may have been missed
		_ = withTimeout(func(wait context.Context) error {
			for {
				n, err := conn.WaitForNotification(wait)
				if err != nil {
					return err
				}
				r.dispatch(ctx, n.Channel, n.Payload)
			}
		})
	}
}

func (r *Relay) dispatch(ctx context.Context, channel, payload string) {
	if channel == database.EventChannel {
		r.onCommit()
		return
	}
	var m message
	if json.Unmarshal([]byte(payload), &m) != nil || m.To != r.self {
		return
	}
	if m.Order != nil {
		r.executing.Go(func() { r.executeAndReply(ctx, m) })
	} else if reply, ok := r.replies.LoadAndDelete(m.ID); ok {
		reply.(chan message) <- m
	}
}
