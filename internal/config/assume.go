package config

import (
	"fmt"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/modem"
)

// linkACKsWithinT6 is how many link-layer ACKs leave time for two higher-layer ACKs before a vehicle's T6 of 5 s ends.
const linkACKsWithinT6 = 10

// completeAssumptions checks the section "assume", and copies T8 into it.
func (c *Config) completeAssumptions(k *checker) {
	a := &c.Assume
	a.T8 = c.Timers.T8.Std()
	k.require(a.PositiveACK != a.ClearDownACK, "assume.positive_ack",
		"%v is assume.clear_down_ack too, so a vehicle would hang up after its MSD; change one of them", a.PositiveACK)
	k.require(a.PushFormat != assumed.LinkLayer || a.PushCodeword <= assumed.Bits(modem.Push), "assume.push_codeword",
		"%v is not a link-layer codeword; write 0000 to 0011, or set assume.push_format to higher_layer", a.PushCodeword)
	if a.LinkACKs > linkACKsWithinT6 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("assume.link_acks: after more than %d, the application ACK may come too late for a vehicle's T6", linkACKsWithinT6))
	}
	if min(a.LinkACKs, a.HigherACKs) < 2 {
		c.Warnings = append(c.Warnings, "assume: some vehicles need at least 2 link_acks and 2 higher_acks")
	}
	for i := range c.Trunks {
		c.Trunks[i].priority = a.CallBackPriority
	}
}
