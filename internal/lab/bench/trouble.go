package bench

import (
	"cmp"
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/sim"
)

// Limits for packet loss and for our own delay. Beyond them, a failed check is inconclusive.
const (
	maxLoss     = 0.10
	maxLateness = 200 * time.Millisecond
)

// Judge records a check of the call's audio, and returns passed.
// A failure is recorded as inconclusive if the network, this machine or an early end of the call may have caused it.
func (c *Call) Judge(r Rule, passed bool, format string, args ...any) bool {
	return c.judge(cmp.Or(c.signallingTrouble(), c.AudioTrouble()), r, passed, fmt.Sprintf(format, args...))
}

// JudgeReaction is like Judge, for a check of how the other side reacts to a few of our modem's messages.
// We cannot see whether those messages arrived, so a little loss in the other direction makes a failure inconclusive.
func (c *Call) JudgeReaction(r Rule, passed bool, format string, args ...any) bool {
	return c.judge(c.ReactionTrouble(), r, passed, fmt.Sprintf(format, args...))
}

// ReactionTrouble returns the reason why the other side may have missed our modem's messages, or "".
func (c *Call) ReactionTrouble() string {
	const harmlessLoss = 0.02
	trouble := cmp.Or(c.signallingTrouble(), c.AudioTrouble())
	if trouble == "" && c.lost.Seconds() > harmlessLoss*c.received.Seconds() {
		return "the line loses audio, and may have lost our messages"
	}
	return trouble
}

// JudgeSignalling is like Judge, for a check of SIP messages. Only an early end of the call makes a failure inconclusive.
func (c *Call) JudgeSignalling(r Rule, passed bool, format string, args ...any) bool {
	return c.judge(c.signallingTrouble(), r, passed, fmt.Sprintf(format, args...))
}

func (c *Call) judge(trouble string, r Rule, passed bool, measured string) bool {
	if !passed && trouble != "" {
		c.bench.Decide(r, Inconclusive, "%s; but %s", measured, trouble)
	} else {
		c.bench.Judge(r, passed, "%s", measured)
	}
	return passed
}

// signallingTrouble describes how the call ended, if it ended without our hanging up. Otherwise it returns "".
func (c *Call) signallingTrouble() string {
	if c.ended != nil && !c.hungUp {
		return fmt.Sprintf("the call ended after %s: %s", Seconds(c.Elapsed()), sim.HowItEnded(*c.ended))
	}
	return ""
}

// AudioTrouble returns the reason why the received audio cannot be trusted, or "".
func (c *Call) AudioTrouble() string {
	switch {
	case c.received == 0:
		return "no RTP arrived"
	case c.lost.Seconds() > maxLoss*c.received.Seconds():
		return fmt.Sprintf("the line lost %.0f %% of the audio", 100*c.lost.Seconds()/c.received.Seconds())
	case c.lateness > maxLateness:
		return "this machine fell behind by " + Seconds(c.lateness)
	}
	return ""
}
