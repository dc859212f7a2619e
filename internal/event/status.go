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
	// RingsUser is the one person in whose browser the call rings, because of a pass or a recall.
	RingsUser string `json:"rings_user,omitempty"`
	// PassedBy is the person or target that is passing the call to the console, or that has passed it to the present operator.
	PassedBy string `json:"passed_by,omitempty"`
	// QueueRank is set while the caller waits, or while the call rings in any browser.
	QueueRank QueueRank `json:"queue_rank,omitempty"`

	// ConnectedSince is when the present operator answered. It is zero if no operator is connected.
	ConnectedSince time.Time `json:"connected_since,omitzero"`
	// ParkedSince is zero unless the operator has put the caller on hold. After the park timeout, the caller also waits.
	ParkedSince time.Time `json:"parked_since,omitzero"`
	// Parties are the people who have been added to the call, or are being rung for that.
	Parties Parties `json:"parties,omitzero"`
}

// Parked reports whether the operator has put the caller on hold.
func (s *Status) Parked() bool { return !s.ParkedSince.IsZero() }

// IsOfferedTo reports whether a person may answer the call in the browser now, as its operator or as a party.
func (s *Status) IsOfferedTo(user string) bool {
	_, ringsAsParty := s.Parties.Ringing(user)
	return s.MayPickUp || ringsAsParty || s.RingsUser != "" && s.RingsUser == user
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
