// Package event is the vocabulary between a call and everything outside it.
// A call publishes events, and takes orders. The package imports neither sip nor media.
package event

import (
	"crypto/rand"
	"strings"
	"time"

	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
)

// CallID names a call on all nodes.
type CallID string

// ID names an event, so that an event that arrives twice counts once.
type ID string

// NodeID names one run of one node. A restart gives the node a new id.
type NodeID string

// NewID returns 80 random bits.
func NewID[T ~string]() T { return T(strings.ToLower(rand.Text()[:16])) }

// Type says what happened.
type Type string

// The types. Each comment lists the fields that an event of the type sets. docs/events.md says what each type means.
const (
	Answered          Type = "answered" // Codec; Origin and Kind, unless the call began with Calling
	Calling           Type = "calling"  // Origin, Kind, By. A call-back has begun.
	Refused           Type = "refused"  // Origin, Kind, Status, Error
	Data              Type = "data"     // Location, Address, Blocks, Warnings, Superseded
	Initiation        Type = "initiation"
	UplinkSync        Type = "uplink_sync" // Modulation, Inverted
	MSDReceived       Type = "msd"         // MSD, Place, Via, Kind, Elapsed, BitOrder, Superseded
	PlaceFound        Type = "place"       // Place. The map was too slow for the latest MSD's own event.
	MSDInvalid        Type = "msd_invalid" // Hex, Via, Error
	UplinkStopped     Type = "uplink_stopped"
	ModemError        Type = "modem_error"        // Error
	Fallback          Type = "fallback"           // Reason
	OperatorRinging   Type = "operator_ringing"   // Target; Callee, for a contact or a named colleague; Reason, for a Recall
	OperatorFailed    Type = "operator_failed"    // Target, Reason, Status, Cause, Error
	OperatorQueued    Type = "operator_queued"    // Target, Unconfirmed
	OperatorConnected Type = "operator_connected" // Target, Unconfirmed; By, at the console; Party, if it was one
	OperatorConfirmed Type = "operator_confirmed" // Target
	OperatorLeft      Type = "operator_left"      // Target, Reason, Cause. The call goes on.
	PartyRinging      Type = "party_ringing"      // Party, Callee, By
	PartyJoined       Type = "party_joined"       // Party, Callee
	PartyLeft         Type = "party_left"         // Party, Callee, Reason, Status, Cause, Error; By, if a user has dropped it
	Parked            Type = "parked"             // By
	Unparked          Type = "unparked"           // By; or Reason, if the operator's leg has ended
	AudioLost         Type = "audio_lost"         // Side, Target, Reason, Status, Error
	AudioRestored     Type = "audio_restored"     // Side, Target
	Waiting           Type = "waiting"            // Target. The caller waits behind others for a busy target.
	NoTarget          Type = "held"               // There is no target to ring.
	StatusChanged     Type = "status"             // CallStatus has changed, and no other event says so.
	TextBegan         Type = "text_began"         // The caller has real-time text.
	Typed             Type = "text"               // Side, Text
	Acted             Type = "action"             // Action, By; Party and Callee, for an action on a party
	RequestFailed     Type = "request_failed"     // Reason, Status, Error
	Handled           Type = "handled"            // By
	Noted             Type = "note"               // Text, By
	Closed            Type = "closed"             // Outcome, By
	Resumed           Type = "resumed"            // Target, if there is an operator. A call that was ended as NodeLost goes on.
	Ended             Type = "ended"              // Reason, Cause, Unattended, VoiceBlocked, Packets
)

// Types lists every Type.
var Types = []Type{
	Answered, Calling, Refused, Data, Initiation, UplinkSync, MSDReceived, PlaceFound, MSDInvalid, UplinkStopped, ModemError, Fallback,
	OperatorRinging, OperatorFailed, OperatorQueued, OperatorConnected, OperatorConfirmed, OperatorLeft,
	PartyRinging, PartyJoined, PartyLeft, Parked, Unparked,
	AudioLost, AudioRestored, Waiting, NoTarget, StatusChanged, TextBegan, Typed, Acted, RequestFailed, Handled, Noted, Closed, Resumed, Ended,
}

// Kind says what triggered a call.
type Kind string

// The kinds.
const (
	Automatic Kind = "automatic"
	Manual    Kind = "manual"
	Test      Kind = "test"
	Voice     Kind = "voice" // Neither the dialled address nor an MSD shows that the call is an eCall.
)

// Codec is the caller's audio encoding, as the settings name it.
type Codec string

// CodecOf converts a codec's name in SDP, such as "PCMA".
func CodecOf[Name ~string](name Name) Codec { return Codec(strings.ToLower(string(name))) }

// Via says how an MSD arrived.
type Via string

// The ways.
const (
	InBand Via = "inband"
	BySIP  Via = "sip"
)

// Reason is why something ended. The values of pushpull.Reason are reasons too.
type Reason string

// The reasons for which a leg's signalling ends. Each has the value of a sip.Cause.
const (
	HungUp     Reason = "hung_up"   // The far end sent BYE.
	Cancelled  Reason = "cancelled" // The far end sent CANCEL.
	ClosedByUs Reason = "closed"
	Rejected   Reason = "rejected"
	Failed     Reason = "failed" // The far end could not be reached, or offered no usable audio.
	Expired    Reason = "session_expired"
	Vanished   Reason = "vanished" // The far end no longer knows the dialog, or failed a probe.
)

// The reasons that a call finds by itself.
const (
	CallerHungUp   Reason = "caller_hung_up"
	ConnectionLost Reason = "connection_lost" // The caller's side sent BYE with the cause of a failure.
	OperatorHungUp Reason = "operator_hung_up"
	ClearedDown    Reason = "cleared_down"
	HandedBack     Reason = "handed_back"
	NoAudio        Reason = "no_audio"
	NoAnswer       Reason = "no_answer"
	RefusedByUs    Reason = "refused"
	Transferred    Reason = "transferred"
	Replaced       Reason = "replaced"  // The leg was in doubt, and another leg was attended.
	Withdrawn      Reason = "withdrawn" // We ended a leg that was not needed: another was attended, a transfer was cancelled, or a test call turned real.
	Silence        Reason = "silence"
	Undecodable    Reason = "undecodable" // RTP arrives, but cannot be decoded.
	ProbeFailed    Reason = "probe_failed"
	Unheard        Reason = "unheard"    // The leg seems alive, but the caller has not heard it yet.
	Dropped        Reason = "dropped"    // A user has ended a party's leg.
	Recall         Reason = "recall"     // A parked caller is rung back to the operator who has parked the caller.
	CallEnded      Reason = "call_ended" // A party's leg has ended with its call.
	Shutdown       Reason = "shutdown"
	NodeLost       Reason = "node_lost" // The process died, or lost the database.
)

// Outcome is what a person has decided that a call was.
type Outcome string

// Outcomes lists every Outcome.
var Outcomes = []Outcome{"real", "false", "silent", "test", "duplicate"}

// Console is the target that rings people in their browsers.
const Console = "console"

// Side is the caller's or the operator's end of a call.
type Side string

// The sides.
const (
	CallerSide   Side = "caller"
	OperatorSide Side = "operator"
)

// Milliseconds is a duration in the form that JSON uses.
type Milliseconds int64

// MillisecondsOf converts a duration.
func MillisecondsOf(d time.Duration) Milliseconds { return Milliseconds(d.Milliseconds()) }

// Duration converts to a time.Duration.
func (m Milliseconds) Duration() time.Duration { return time.Duration(m) * time.Millisecond }

// Event is one thing that happened in a call.
type Event struct {
	Time time.Time `json:"time"`
	Call CallID    `json:"call"`
	Type Type      `json:"type"`
	ID   ID        `json:"id"`
	Origin
	Kind  Kind  `json:"kind,omitempty"`
	Codec Codec `json:"codec,omitempty"`

	MSD        *MSD         `json:"msd,omitempty"`
	Place      Lookup       `json:"place,omitzero"`
	Via        Via          `json:"via,omitempty"`
	Elapsed    Milliseconds `json:"elapsed_ms,omitempty"` // The time since the answer, since the request for the MSD, or since the caller began to wait.
	Superseded bool         `json:"superseded,omitempty"` // A newer message arrived earlier, and the call keeps that message's data.
	BitOrder   string       `json:"bit_order,omitempty"`
	Hex        string       `json:"hex,omitempty"`
	Modulation string       `json:"modulation,omitempty"`
	Inverted   bool         `json:"inverted,omitempty"`

	Location *Location `json:"location,omitempty"`
	Address  string    `json:"address,omitempty"` // A civic address from the network.
	Blocks   []Block   `json:"blocks,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`

	Target string           `json:"target,omitempty"`
	Reason Reason           `json:"reason,omitempty"`
	Status telephony.Status `json:"status,omitempty"`
	Cause  string           `json:"cause,omitempty"` // The content of a Reason header, such as Q.850;cause=58.
	Side   Side             `json:"side,omitempty"`
	Text   string           `json:"text,omitempty"`
	Error  string           `json:"error,omitempty"`
	Action Action           `json:"action,omitempty"`
	By     string           `json:"by,omitempty"`

	Party PartyID `json:"party,omitempty"`
	Callee

	Outcome Outcome `json:"outcome,omitempty"`

	// CallStatus is nil in an event that does not come from the live call itself, and in the events of earlier releases.
	CallStatus *Status `json:"call_status,omitempty"`

	Unconfirmed  bool         `json:"unconfirmed,omitempty"` // The bridged leg has not shown yet that a person is on it.
	Unattended   bool         `json:"unattended,omitempty"`  // The call needs a call-back. docs/calls.md says when.
	VoiceBlocked Milliseconds `json:"voice_blocked_ms,omitempty"`
	Packets      Packets      `json:"packets,omitzero"`
}

// Origin is what a call's first event says about the call.
type Origin struct {
	Node       NodeID        `json:"node,omitempty"`
	Caller     string        `json:"caller,omitempty"`
	Name       string        `json:"name,omitempty"`
	Dialled    string        `json:"dialled,omitempty"`
	Trunk      string        `json:"trunk,omitempty"`
	Mode       pushpull.Mode `json:"mode,omitempty"`
	CallBackOf CallID        `json:"call_back_of,omitempty"`

	PhoneContext string `json:"phone_context,omitempty"` // Where Caller is valid, if Caller is a local number.
	SIPCallID    string `json:"sip_call_id,omitempty"`   // The Call-ID of the trunk's INVITE.
	Ref          string `json:"ref,omitempty"`           // The trunk's own label for the call.
}

// Anonymous reports whether the caller's number is unknown.
func (o Origin) Anonymous() bool {
	return telephony.IsAnonymous(o.Caller)
}

// Block is additional data about a call (RFC 7852), given by value or by reference.
type Block struct {
	Kind string `json:"kind"` // such as ProviderInfo, or Geolocation
	XML  string `json:"xml,omitempty"`
	URL  string `json:"url,omitempty"`
}

// Packets counts the caller's RTP.
type Packets struct {
	Received uint64 `json:"received"`
	Lost     uint64 `json:"lost"`
}

// Stamp returns the event with the call's id, a new id of its own, and the present time.
func (e Event) Stamp(call CallID) Event { return e.StampAt(call, time.Now()) }

// StampAt is like Stamp, but uses the given time.
func (e Event) StampAt(call CallID, now time.Time) Event {
	e.Time = StoredTime(now)
	e.Call = call
	e.ID = NewID[ID]()
	return e
}

// StoredTime returns a time as the records keep it.
func StoredTime(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }

// IsFirst reports whether e is the first event of its call.
func (e *Event) IsFirst() bool { return e.Node != "" }

// BringsLatestMSD reports whether the event's MSD is the one to show from now on.
func (e *Event) BringsLatestMSD() bool { return e.MSD != nil && !e.Superseded }

// IsAnnotation reports whether e is a user's remark on a call. Any node may add such an event at any time.
func (e *Event) IsAnnotation() bool { return e.Type == Noted || e.Type == Closed || e.Type == Handled }
