package event

import "time"

// State is where a call stands.
type State string

// The states.
const (
	StateAnswered  State = "answered" // No operator has been rung yet.
	StateCalling   State = "calling"  // A call-back has begun, and no operator has been rung yet.
	StateRinging   State = "ringing"
	StateNoTarget  State = "held" // There is no target to ring.
	StateConnected State = "connected"
	StateEnded     State = "ended"
)

// Status is how far a call has come on its way to a person. Only the call itself works this out, and it
// sends it with each of its events. The records, the statistics, the metrics and the console copy it.
type Status struct {
	State State `json:"state"`
	// Operator is the target that was connected last.
	Operator string `json:"operator,omitempty"`
	// AnsweredBy is the last person who has had the caller at the console.
	AnsweredBy string `json:"answered_by,omitempty"`
	// Reached is when a person first had the caller. It is set once the caller has heard that person.
	Reached time.Time `json:"reached,omitzero"`

	// WaitingSince is zero unless the caller waits for a person.
	WaitingSince time.Time `json:"waiting_since,omitzero"`
	// Busy says that the caller is in the queue of a busy target, and that no phone rings.
	Busy bool `json:"busy,omitempty"`
	// Unconfirmed says that the connected leg has not shown yet that a person is on it.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// Doubt is why the connected leg may be dead.
	Doubt Reason `json:"doubt,omitempty"`
	// CallerLost says that no audio comes from the caller's trunk, and that this is a fault.
	CallerLost bool `json:"caller_lost,omitempty"`
	// RingsConsole says that the call rings in the browsers, including while an operator passes the call on.
	RingsConsole bool `json:"rings_console,omitempty"`
	// MayPickUp says that a person at the console may answer the call now.
	MayPickUp bool `json:"may_pick_up,omitempty"`
	// QueueRank is set while the caller waits, or while the call rings at the console.
	QueueRank QueueRank `json:"queue_rank,omitempty"`
}

// Waiting reports whether the caller waits for a person.
func (s *Status) Waiting() bool { return !s.WaitingSince.IsZero() }

// Final returns what remains of a status when its call ends.
func (s *Status) Final() Status {
	return Status{State: StateEnded, Operator: s.Operator, AnsweredBy: s.AnsweredBy, Reached: s.Reached}
}

// QueueRank is a call's position in the queue. The lowest rank goes first. Ranks compare across nodes,
// and a call's rank does not change as other calls come and go.
type QueueRank int64

// RankAt returns the rank of an emergency call that began at a time.
func RankAt(began time.Time) QueueRank { return QueueRank(began.UnixMicro()) }

// OfTestCall returns a rank behind the ranks of all emergency calls. A JavaScript number can still represent the result exactly.
func (r QueueRank) OfTestCall() QueueRank { return r + 1<<52 }
