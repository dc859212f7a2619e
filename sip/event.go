package sip

// An Event is something that happened to a [Session]. Its concrete type is one of [Ringing], [Progress],
// [Answered], [MediaChanged], [Unconfirmed], [Info], [Updated], [InfoFailed], [Key], [Referred],
// [ReferRefused], [Redirected], [Replaced], [Pinged] and [Ended].
type Event interface{ event() }

// Ringing reports that the far end is being alerted: it has sent a provisional response other than 100.
type Ringing struct{}

// Progress reports a provisional response to our INVITE, including 100. It is sent only if [Invitation.EarlyMedia] is set.
type Progress struct{ Status Status }

// Answered reports that the far end accepted our INVITE. A [MediaChanged] event precedes it.
type Answered struct {
	Data Data
	// TakesData says that the far end accepts the eCall INFO package.
	TakesData bool
}

// MediaChanged reports the result of an SDP offer and answer. The result may be the same as the previous one.
type MediaChanged struct{ Media Media }

// Unconfirmed reports that our 200 to the initial INVITE got no ACK within 32 s.
// The session does not end. Its owner must decide whether the caller is still there.
type Unconfirmed struct{}

// Info delivers the data of an INFO request, or of any other message in the dialog.
type Info struct{ Data Data }

// Updated delivers the data of a re-INVITE or an UPDATE that has an MSD. The session delays its response until the owner calls
// [Session.Acknowledge], but for at most 1 s. Updated is sent only if [Answer.Acknowledges] or [Invitation.Acknowledges] is set.
type Updated struct{ Data Data }

// InfoFailed reports that the far end rejected an INFO from [Session.SendData]. Status is 0 if no response arrived.
type InfoFailed struct{ Status Status }

// Key reports a DTMF key press that arrived in an INFO request.
type Key struct{ Key byte }

// Referred reports that the far end asks us to transfer the call to Target (RFC 3515).
// The owner must report the outcome with [Session.Transferred].
type Referred struct {
	Target URI
	// Headers, such as Replaces, must be added to the INVITE to Target.
	Headers []Header
}

// ReferRefused reports that the far end asked for a transfer, and that the session refused it without asking the owner.
// A phone may hang up anyway, because it assumes that the transfer succeeded.
type ReferRefused struct {
	Status Status
	Err    error
}

// Redirected reports that our INVITE is being sent to an address from a 3xx response.
type Redirected struct{ Target URI }

// Replaced reports that another party has replaced the far end, by an INVITE with a Replaces header (RFC 3891).
// The session continues with the new party. If the call was still ringing, an [Answered] event follows.
type Replaced struct{ From, Contact URI }

// Pinged reports the result of [Session.Ping]. Status is 0 if no response arrived.
type Pinged struct{ Status Status }

// Ended is the last event of every session.
type Ended struct {
	Cause Cause
	// Status is the status of the rejection if Cause is Rejected.
	// After [Session.Part], it is the status of the response to our BYE.
	Status Status
	// Err is the error if Cause is Failed.
	Err error
	// Reason is the Reason header of the far end's BYE or rejection.
	Reason Reason
	// Control is the control block of a rejection, or nil.
	Control *Control
}

// A Cause says why a session ended.
type Cause string

// The causes of an [Ended] event.
const (
	HungUp    Cause = "hung_up"         // the far end sent BYE
	Cancelled Cause = "cancelled"       // the caller sent CANCEL before we answered
	Closed    Cause = "closed"          // the owner hung up or rejected the call
	Rejected  Cause = "rejected"        // the far end rejected our INVITE
	Failed    Cause = "failed"          // the far end could not be reached, or offered no usable audio
	Expired   Cause = "session_expired" // the session timer ran out (RFC 4028)
	Vanished  Cause = "vanished"        // the far end no longer knows the dialog, or failed a probe
)

func (Ringing) event()      {}
func (Progress) event()     {}
func (Pinged) event()       {}
func (Answered) event()     {}
func (MediaChanged) event() {}
func (Unconfirmed) event()  {}
func (Info) event()         {}
func (InfoFailed) event()   {}
func (Key) event()          {}
func (Referred) event()     {}
func (ReferRefused) event() {}
func (Updated) event()      {}
func (Redirected) event()   {}
func (Replaced) event()     {}
func (Ended) event()        {}
