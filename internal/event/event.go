// Package event is the vocabulary in which everything outside a call learns of
// it, and gives it orders.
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

// ID names an event, so that one which arrives twice counts once.
type ID string

// NodeID names one run of one endpoint.
type NodeID string

// NewID returns 80 random bits.
func NewID[T ~string]() T { return T(strings.ToLower(rand.Text()[:16])) }

// Type says what happened.
type Type string

// The types, with the fields that each sets.
const (
	Answered          Type = "answered"           // Codec; Origin and Kind, unless the call began with Calling
	Calling           Type = "calling"            // a call-back began: Origin, Kind, By
	Refused           Type = "refused"            // Origin, Kind, Status, Error
	Data              Type = "data"               // Location, Address, Blocks, Warnings, Superseded
	Initiation        Type = "initiation"         //
	UplinkSync        Type = "uplink_sync"        // Modulation, Inverted
	MSDReceived       Type = "msd"                // MSD, Place, Via, Kind, Elapsed, BitOrder, Superseded
	Placed            Type = "place"              // of the latest MSD, which the map was too slow for: Place
	MSDInvalid        Type = "msd_invalid"        // Hex, Via, Error
	UplinkStopped     Type = "uplink_stopped"     //
	ModemError        Type = "modem_error"        // Error
	Fallback          Type = "fallback"           // Reason
	OperatorRinging   Type = "operator_ringing"   // Target
	OperatorFailed    Type = "operator_failed"    // Target, Reason, Status, Cause, Error
	OperatorQueued    Type = "operator_queued"    // Target, Unconfirmed
	OperatorConnected Type = "operator_connected" // Target, Unconfirmed; By, at the console
	OperatorConfirmed Type = "operator_confirmed" // Target
	OperatorLeft      Type = "operator_left"      // and the call goes on: Target, Reason, Cause
	AudioLost         Type = "audio_lost"         // Side, Target, Reason, Status, Error
	AudioRestored     Type = "audio_restored"     // Side, Target
	Waiting           Type = "waiting"            // behind others, for a busy Target
	Held              Type = "held"               // there is no target to ring
	StatusChanged     Type = "status"             // CallStatus has, and no other event says so
	TextBegan         Type = "text_began"         // the caller has real-time text
	Typed             Type = "text"               // Side, Text
	Acted             Type = "action"             // Action, By
	RequestFailed     Type = "request_failed"     // Reason, Status, Error
	Handled           Type = "handled"            // By
	Noted             Type = "note"               // Text, By
	Closed            Type = "closed"             // Outcome, By
	Resumed           Type = "resumed"            // a call that was ended as NodeLost goes on: Target, if it has an operator
	Ended             Type = "ended"              // Reason, Cause, Unattended, VoiceBlocked, Packets
)

// Types lists every Type.
var Types = []Type{
	Answered, Calling, Refused, Data, Initiation, UplinkSync, MSDReceived, Placed, MSDInvalid, UplinkStopped, ModemError, Fallback,
	OperatorRinging, OperatorFailed, OperatorQueued, OperatorConnected, OperatorConfirmed, OperatorLeft,
	AudioLost, AudioRestored, Waiting, Held, StatusChanged, TextBegan, Typed, Acted, RequestFailed, Handled, Noted, Closed, Resumed, Ended,
}

// Kind is what set a call off.
type Kind string

// The kinds.
const (
	Automatic Kind = "automatic"
	Manual    Kind = "manual"
	Test      Kind = "test"
	Voice     Kind = "voice" // neither its address nor an MSD says more
)

// Codec is the caller's audio encoding, as the settings name it.
type Codec string

// CodecOf converts a codec's name in SDP, such as "PCMA".
func CodecOf[Name ~string](name Name) Codec { return Codec(strings.ToLower(string(name))) }

// Via is the way that an MSD came.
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
	ConnectionLost Reason = "connection_lost" // the caller's side sent BYE with the cause of a failure
	OperatorHungUp Reason = "operator_hung_up"
	ClearedDown    Reason = "cleared_down"
	HandedBack     Reason = "handed_back"
	NoAudio        Reason = "no_audio"
	NoAnswer       Reason = "no_answer"
	RefusedByUs    Reason = "refused"
	Transferred    Reason = "transferred"
	Replaced       Reason = "replaced"  // by a leg that was attended, while this one was in doubt
	Withdrawn      Reason = "withdrawn" // as another leg was attended
	Silence        Reason = "silence"
	Undecodable    Reason = "undecodable" // RTP comes, and gives no audio
	ProbeFailed    Reason = "probe_failed"
	Unheard        Reason = "unheard" // the leg seems alive, and the caller has yet to hear it
	Shutdown       Reason = "shutdown"
	NodeLost       Reason = "node_lost" // the process died, or lost the database
)

// Outcome is what a person has decided that a call was.
type Outcome string

// Outcomes lists them all.
var Outcomes = []Outcome{"real", "false", "silent", "test", "duplicate"}

// Console is the target that rings people in their browsers.
const Console = "console"

// Side is one end of the bridge.
type Side string

// The sides.
const (
	CallerSide   Side = "caller"
	OperatorSide Side = "operator"
)

// Milliseconds is a duration as JSON has it.
type Milliseconds int64

// MillisecondsOf converts a duration.
func MillisecondsOf(d time.Duration) Milliseconds { return Milliseconds(d.Milliseconds()) }

// Duration converts back.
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
	Elapsed    Milliseconds `json:"elapsed_ms,omitempty"` // since the answer, or since the MSD was asked for
	Superseded bool         `json:"superseded,omitempty"` // a newer message has come before this one, and its data stay the call's
	BitOrder   string       `json:"bit_order,omitempty"`
	Hex        string       `json:"hex,omitempty"`
	Modulation string       `json:"modulation,omitempty"`
	Inverted   bool         `json:"inverted,omitempty"`

	Location *Location `json:"location,omitempty"`
	Address  string    `json:"address,omitempty"` // a civic one, from the network
	Blocks   []Block   `json:"blocks,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`

	Target string           `json:"target,omitempty"`
	Reason Reason           `json:"reason,omitempty"`
	Status telephony.Status `json:"status,omitempty"`
	Cause  string           `json:"cause,omitempty"` // of a Reason header, such as Q.850;cause=58
	Side   Side             `json:"side,omitempty"`
	Text   string           `json:"text,omitempty"`
	Error  string           `json:"error,omitempty"`
	Action Action           `json:"action,omitempty"`
	By     string           `json:"by,omitempty"`

	Outcome Outcome `json:"outcome,omitempty"`

	// CallStatus is nil in an event that does not come from the live call itself, and in those of earlier releases.
	CallStatus *Status `json:"call_status,omitempty"`

	Unconfirmed  bool         `json:"unconfirmed,omitempty"` // the bridged leg has yet to show that a person is on it
	Unattended   bool         `json:"unattended,omitempty"`  // no person had the caller when the call ended, or a test has turned real since
	VoiceBlocked Milliseconds `json:"voice_blocked_ms,omitempty"`
	Packets      Packets      `json:"packets,omitzero"`
}

// Origin is what a call's first event says of it.
type Origin struct {
	Node       NodeID        `json:"node,omitempty"`
	Caller     string        `json:"caller,omitempty"`
	Name       string        `json:"name,omitempty"`
	Dialled    string        `json:"dialled,omitempty"`
	Trunk      string        `json:"trunk,omitempty"`
	Mode       pushpull.Mode `json:"mode,omitempty"`
	CallBackOf CallID        `json:"call_back_of,omitempty"`

	PhoneContext string `json:"phone_context,omitempty"` // where Caller is valid, if that is a local number
	SIPCallID    string `json:"sip_call_id,omitempty"`   // of the trunk's INVITE
	Ref          string `json:"ref,omitempty"`           // the trunk's own label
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

// Packets counts the vehicle's RTP.
type Packets struct {
	Received uint64 `json:"received"`
	Lost     uint64 `json:"lost"`
}

// Stamp returns e as an event of a call that happens now.
func (e Event) Stamp(call CallID) Event { return e.StampAt(call, time.Now()) }

// StampAt is Stamp for one who keeps the time.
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

// IsAnnotation reports whether e is a person's remark on a call, which any node may add at any time.
func (e *Event) IsAnnotation() bool { return e.Type == Noted || e.Type == Closed || e.Type == Handled }
