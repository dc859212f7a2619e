package store

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// orderChannel is the notification channel of PostgreSQL on which nodes pass orders.
const orderChannel = "psap_orders"

// message is an order for another node, or the reply.
type message struct {
	ID    event.ID     `json:"id"`
	To    event.NodeID `json:"to"`
	From  event.NodeID `json:"from"`
	Order *event.Order `json:"order,omitempty"`
	// Expires is when its sender stops waiting, by the database's clock. The first release sends none.
	Expires int64         `json:"expires,omitempty"`
	Refusal event.Refusal `json:"refusal,omitempty"`
	Answer  event.SDP     `json:"answer,omitempty"`
}

// orderLife is for how long an order may be carried out. Its sender waits a second longer, so that a failure is final.
const orderLife = 2 * time.Second

// ErrNoReply says that an order may or may not have been carried out.
var ErrNoReply = errors.New("the node that holds the call did not reply")

// Relay has another node carry out an order. Its refusal comes back as an event.Refusal.
func (s *Store) Relay(ctx context.Context, node event.NodeID, order event.Order) (event.SDP, error) {
	if s.db.Postgres == nil {
		return "", ErrNoReply
	}
	ctx, cancel := context.WithTimeout(ctx, orderLife+time.Second)
	defer cancel()
	now, err := s.db.Clock(ctx)
	if err != nil {
		return "", database.ErrUnavailable
	}
	id := event.NewID[event.ID]()
	reply := make(chan message, 1)
	s.replies.Store(id, reply)
	defer s.replies.Delete(id)
	if s.send(ctx, message{ID: id, To: node, Order: &order, Expires: now + orderLife.Milliseconds()}) != nil {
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

// obey carries out another node's order, unless that has expired: this node may have been paused, and the call has gone on.
func (s *Store) obey(ctx context.Context, m message) {
	ctx, cancel := s.db.Bounded(ctx)
	defer cancel()
	asked := time.Now()
	now, err := s.db.Clock(ctx)
	if m.Expires != 0 && (err != nil || now+time.Since(asked).Milliseconds() > m.Expires) {
		s.Log.Warn("an order from another node came too late, and was dropped", "call", m.Order.Call, "action", m.Order.Action, "by", m.Order.By)
		return
	}
	reply := message{ID: m.ID, To: m.From}
	if reply.Answer, err = s.Obey(*m.Order); err != nil {
		reply.Refusal = event.Refusal(err.Error())
	}
	_ = s.send(ctx, reply) // the asker's wait ends by itself
}

func (s *Store) send(ctx context.Context, m message) error {
	m.From = s.Node
	payload, err := json.Marshal(m)
	if err == nil {
		_, err = s.db.Writer.ExecContext(ctx, `SELECT pg_notify($1, $2)`, orderChannel, string(payload))
	}
	return err
}

// listen hears the other nodes, and connects again after a break.
func (s *Store) listen(ctx context.Context) {
	for ctx.Err() == nil && s.db.Postgres != nil {
		s.Log.Debug("not listening to the other nodes", "error", s.hear(ctx))
		select {
		case <-time.After(heartbeat / 2):
		case <-ctx.Done():
		}
	}
}

func (s *Store) hear(ctx context.Context) error {
	briefly := func(f func(context.Context) error) error {
		ctx, cancel := s.db.Bounded(ctx)
		defer cancel()
		return f(ctx)
	}
	var conn *pgx.Conn
	if err := briefly(func(ctx context.Context) (err error) {
		conn, err = pgx.ConnectConfig(ctx, s.db.Postgres)
		return err
	}); err != nil {
		return err
	}
	defer func() { _ = briefly(conn.Close) }()
	for {
		// Saying it again finds a connection that has died in silence.
		if err := briefly(func(ctx context.Context) error {
			_, err := conn.Exec(ctx, "LISTEN "+database.EventChannel+"; LISTEN "+orderChannel)
			return err
		}); err != nil {
			return err
		}
		s.Journal.NotifyChanged()
		_ = briefly(func(wait context.Context) error {
			for {
				n, err := conn.WaitForNotification(wait)
				if err != nil {
					return err
				}
				s.notified(ctx, n.Channel, n.Payload)
			}
		})
	}
}

func (s *Store) notified(ctx context.Context, channel, payload string) {
	var m message
	switch {
	case channel == database.EventChannel:
		s.Journal.NotifyChanged()
	case json.Unmarshal([]byte(payload), &m) != nil || m.To != s.Node:
	case m.Order != nil:
		s.workers.Go(func() { s.obey(ctx, m) })
	default:
		if reply, ok := s.replies.LoadAndDelete(m.ID); ok {
			reply.(chan message) <- m
		}
	}
}
