package sip

// Event is something that happened to a Session: one of the types below.
type Event interface{ event() }

// Ringing says that the far end is being alerted.
type Ringing struct{}

// Progress gives each provisional response, 100 too, to an invitation with EarlyMedia.
type Progress struct{ Status Status }

// Answered says that our INVITE was accepted. MediaChanged comes before it.
type Answered struct {
	Data Data
	// TakesData says that the far end offered the eCall INFO package.
	TakesData bool
}

// MediaChanged gives the result of an offer and answer.
type MediaChanged struct{ Media Media }

// Unconfirmed says that our 200 to the first INVITE got no ACK in 32 s. The
// session stays up; whether anyone is still there is for its owner to judge.
type Unconfirmed struct{}

// Info brings the eCall data of an INFO request, or of any other message in the dialog.
type Info struct{ Data Data }

// Updated brings the data of a re-INVITE or an UPDATE that has an MSD. Its 200 waits up to 1 s for Session.Acknowledge.
type Updated struct{ Data Data }

// InfoFailed says that the far end refused what SendData sent, or never answered.
type InfoFailed struct{ Status Status }

// Key is a DTMF key press that came by INFO.
type Key struct{ Key byte }

// Referred asks for a transfer. It must be answered with Session.Transferred.
type Referred struct {
	Target URI
	// Headers belong in the INVITE to the target, such as Replaces.
	Headers []Header
}

// ReferRefused says that the far end has asked for a transfer, and that the session itself has refused it.
// A phone may hang up all the same, in the belief that it has passed the call on.
type ReferRefused struct {
	Status Status
	Err    error
}

// Redirected says that our INVITE now goes to an address that a 3xx has named.
type Redirected struct{ Target URI }

// Replaced says that another party has taken the far end's place, by an INVITE with Replaces.
// If the call was still ringing, Answered follows.
type Replaced struct{ From, Contact URI }

// Pinged gives the response to Session.Ping, or 0 if none came.
type Pinged struct{ Status Status }

// Ended is the last event of every session.
type Ended struct {
	Cause  Cause
	Status Status // of a Rejected call, or the response to the BYE of Session.Part
	Err    error  // of one that Failed
	Reason Reason // that came with the BYE or the rejection
	// Control is the control block of a rejection, or nil.
	Control *Control
}

// Cause is why a session ended.
type Cause string

// The causes.
const (
	HungUp    Cause = "hung_up"   // by the far end
	Cancelled Cause = "cancelled" // by the far end, before the answer
	Closed    Cause = "closed"    // by us
	Rejected  Cause = "rejected"
	Failed    Cause = "failed" // the far end could not be reached, or offered no usable audio
	Expired   Cause = "session_expired"
	Vanished  Cause = "vanished" // the far end no longer knows the dialog, or failed a probe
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
