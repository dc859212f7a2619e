package decode

import "fmt"

// The limits of a capture.
const (
	// maxPacket is the longest packet that tcpdump and Wireshark capture, in octets.
	maxPacket = 256 << 10

	// Each budget is the memory for one kind of state, in octets. Beyond it, the oldest state is dropped.
	fragmentsBudget   = 16 << 20
	connectionsBudget = 32 << 20
	timelineBudget    = 4 << 20
)

// overBudget returns the name under which packets are counted that were dropped to keep a budget.
func overBudget(what string, budget int) string {
	return fmt.Sprintf("%s beyond %d MB at a time", what, budget>>20)
}
