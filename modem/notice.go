package modem

// Kind says what a Notice is about.
type Kind string

// The kinds of notice, with the fields that each sets.
const (
	Initiated     Kind = "initiated"      // a vehicle asks to send; once for a run of push messages
	Synced        Kind = "synced"         // an uplink began, heard or sent: Mode, Inverted
	Received      Kind = "received"       // a payload passed its checks: Payload, Mode, Progress
	UplinkStopped Kind = "uplink stopped" // the vehicle fell silent after its payload was received
	Failed        Kind = "failed"         // a transfer or a lock was given up: Fault, Progress
	Heard         Kind = "heard"          // Message, Inverted; an IVS reports only those that it acts on
	Sending       Kind = "sending"        // the PSAP began Message
	Finished      Kind = "finished"       // the PSAP's last message ended
)

// Fault is the reason for a Failed notice.
type Fault string

// The faults.
const (
	SyncLost          Fault = "sync lost"
	VersionsExhausted Fault = "no good CRC after 8 versions"
	Restarted         Fault = "the vehicle began again"
	NoAnswer          Fault = "no answer to 500 STARTs"
	AudioEnded        Fault = "the audio ended"
)

// Progress says how far a transfer got.
type Progress struct {
	Versions   float64 // redundancy versions heard, up to 8
	Quality    float64 // the estimated share of the bits sent that got through, from 0 to 1
	Candidates int     // decoder outputs that were put to the CRC
}

// Notice is something that a modem saw or did.
type Notice struct {
	Kind Kind
	// At is where a signal began, for Synced, Heard and Sending, and otherwise
	// how much audio had passed. Sending and Finished count what was sent.
	At       Sample
	Message  Message
	Mode     Mode
	Inverted bool // the line negates all samples
	Fault    Fault
	Progress Progress
	Payload  *Payload
}

// notices is a queue that keeps its memory.
type notices []Notice

func (n *notices) add(notice Notice) { *n = append(*n, notice) }

func (n *notices) drain() []Notice {
	all := *n
	*n = all[:0]
	return all
}
