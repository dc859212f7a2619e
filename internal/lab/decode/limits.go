package decode

import "fmt"

// The limits of a capture. Together with two windows of maxWindow, they keep the memory in use below 700 MB.
const (
	// maxStreams is how many RTP streams a capture may have at one time.
	maxStreams = 4096
	// batchSize is how many streams are decoded at one time. A stream takes 0.6 MB during an uplink,
	// and up to 2 MB if it also has long packets out of order.
	batchSize = 128
	// maxRTPPayload is one second of G.711, in octets.
	maxRTPPayload = 8000
	// maxPacket is the longest packet that tcpdump and Wireshark capture, in octets.
	maxPacket = 256 << 10

	// Each budget is the memory for one kind of state, in octets. Beyond it, the oldest state is dropped.
	candidatesBudget  = 48 << 20 // It has room for a first packet of maxRTPPayload from each of maxStreams.
	offersBudget      = 16 << 20
	requestsBudget    = 8 << 20
	fragmentsBudget   = 16 << 20
	connectionsBudget = 32 << 20
	timelineBudget    = 4 << 20
)

// GCPercent is the setting of Go's garbage collector with which a process decodes any file within 1 GB.
// By default the collector lets the heap grow to twice what is in use.
const GCPercent = 25

// overBudget returns the name under which packets are counted that were dropped to keep a budget.
func overBudget(what string, budget int) string {
	return fmt.Sprintf("%s beyond %d MB at a time", what, budget>>20)
}
