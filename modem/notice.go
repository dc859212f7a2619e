package modem

// Kind says what a Notice is about.
type Kind string

// The kinds of notice. After each colon are the fields of [Notice] that the kind sets.
const (
	Initiated     Kind = "initiated"      // a vehicle asks to send; reported once for a run of push messages
	Synced        Kind = "synced"         // an uplink began, received or sent: Mode, Inverted
	Received      Kind = "received"       // a payload passed its checks: Payload, Mode, Progress
	UplinkStopped Kind = "uplink stopped" // the vehicle fell silent after its payload was received
	Failed        Kind = "failed"         // a transfer or a lock was given up: Fault, Progress
	Heard         Kind = "heard"          // a control message came (an IVS reports only those that it acts on): Message, Inverted
	Sending       Kind = "sending"        // the PSAP began to send a control message: Message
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
	Versions   float64 // redundancy versions received, up to 8
	Quality    float64 // the estimated share of the bits sent that got through, from 0 to 1
	Candidates int     // decoder outputs that reached the CRC and failed it
}

// A Notice reports something that a modem received or did. Its Kind says which of the other fields are set.
type Notice struct {
	Kind Kind
	// At is a position in the audio. For Synced, Heard and Sending it is where the signal began. For the other
	// kinds it is how much audio had passed when the notice was made. For Sending and Finished it counts the
	// samples sent, and otherwise the samples received.
	At       Sample
	Message  Message
	Mode     Mode
	Inverted bool // the voice path negates all samples
	Fault    Fault
	Progress Progress
	Payload  *Payload
}

// notices is a queue that reuses its memory after each drain.
type notices []Notice

func (n *notices) add(notice Notice) { *n = append(*n, notice) }

func (n *notices) drain() []Notice {
	all := *n
	*n = all[:0]
	return all
}
