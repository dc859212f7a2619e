package call

import (
	"log/slog"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// logUnusable logs the RTP that a leg has had to drop, once for each flaw. Without the log,
// a wrong address, codec or key would show only as silence.
func (c *call) logUnusable() {
	c.logUnusableOn(c.caller.Media(), nil)
	for _, o := range c.line.members {
		if o.leg != nil {
			c.logUnusableOn(o.leg.Media(), o)
		}
	}
}

// logUnusableOn is logUnusable for one leg. The operator is nil for the caller's leg.
func (c *call) logUnusableOn(m *leg.Media, o *member) {
	if u, found := m.NewUnusableAudio(); found {
		c.logOf(o).Warn("audio is being dropped", "error", explainUnusable(u, o))
	}
	if u, found := m.NewUnusableText(); found {
		c.logOf(o).Warn("text is being dropped", "error", explainUnusable(u, o))
	}
}

func (c *call) logOf(o *member) *slog.Logger {
	log := c.switchboard.Log.With("call", c.id, "side", sideOf(o))
	if o == nil {
		return log.With("trunk", c.origin.Trunk)
	}
	return log.With("target", o.name)
}

// explainUnusable describes a packet from an operator, or from the caller if o is nil, and names any setting that would admit it.
func explainUnusable(u media.Unusable, o *member) string {
	switch {
	case u.Flaw != media.FromStranger:
		return u.String()
	case o == nil:
		return u.String() + "; if that host belongs to the trunk, add it to the trunk's latch"
	}
	return u.String() + "; if that host belongs to the target, add it to the target's latch"
}
