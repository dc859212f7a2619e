package handover_test

import (
	"fmt"
	"strings"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// kind names one of the machine's inputs.
type kind string

const (
	route          kind = "route" // With on, the call is a test call.
	search         kind = "search"
	tick           kind = "tick"
	progress       kind = "progress"
	answer         kind = "answer"
	receiveRTP     kind = "RTP" // With on, the packet is comfort noise.
	played         kind = "played"
	undecodableRTP kind = "undecodable RTP"
	hold           kind = "hold"
	probed         kind = "probed"
	key            kind = "key"
	attend         kind = "attend"
	refer          kind = "refer"
	ended          kind = "ended"
	acknowledge    kind = "acknowledging"
	transmit       kind = "transmitting" // The machine notices this only because no speech is played to the caller.
	release        kind = "release"
	abort          kind = "abort"

	// These two change what the far end sends. The machine notices them only by the RTP that follows.
	startRTP kind = "RTP begins" // With on, the RTP cannot be decoded.
	stopRTP  kind = "RTP stops"
)

// input is one input of the machine. Its kind decides which of the other fields are set.
type input struct {
	kind    kind
	leg     handover.LegID
	on      bool
	status  telephony.Status
	how     handover.Ending
	reason  event.Reason
	targets []*pbx
}

// deliver passes an input to the machine. The referee gets both the input and the step that follows.
func (c *call) deliver(in input) {
	if l := c.leg(in.leg); l != nil && (in.kind == startRTP || in.kind == stopRTP) {
		l.sendsRTP, l.sendsUndecodable = in.kind == startRTP, in.on
	}
	c.observe(&in)
	step := c.apply(&in)
	if c.w.tracing {
		c.trace(&in, step)
	}
	c.w.steps++
	for i := range step {
		c.carryOut(&step[i])
	}
	c.judge(&in)
	if len(step) > 0 {
		c.w.noteActivity()
	}
}

func (c *call) apply(in *input) handover.Step {
	m := c.machine
	switch in.kind {
	case route:
		plan := handover.Plan{RingTimeout: c.w.ringTimeout, QueueTimeout: c.w.queueTimeout, Test: in.on}
		for _, p := range in.targets {
			plan.Targets = append(plan.Targets, p.Target)
		}
		return m.SetPlan(plan)
	case search:
		return m.Search()
	case tick:
		return m.Tick(c.w.tick)
	case progress:
		return m.Progress(in.leg, in.status)
	case answer:
		return m.Answered(in.leg)
	case receiveRTP:
		if in.on {
			return m.ReceivedComfortNoise(in.leg)
		}
		return m.ReceivedAudio(in.leg)
	case undecodableRTP:
		m.ReceivedUndecodable(in.leg)
		return nil
	case hold:
		return m.HoldChanged(in.leg, in.on)
	case probed:
		return m.Probed(in.leg, in.status)
	case key:
		return m.KeyPressed(in.leg)
	case attend:
		step, _ := m.Attend() // The referee knows what should follow.
		return step
	case refer:
		return m.Referred(in.leg, in.targets[0].Target)
	case ended:
		return m.Ended(in.leg, in.how)
	case acknowledge:
		return m.Acknowledging(in.on)
	case played:
		var all handover.Step
		for range c.w.tick {
			all = append(all, m.PlayedToCaller(in.leg)...)
		}
		return all
	case release:
		return m.Release(in.reason)
	case abort:
		return m.Abort(in.reason)
	default:
		return nil
	}
}

func (c *call) trace(in *input, step handover.Step) {
	routine := in.kind == tick || in.kind == undecodableRTP || in.kind == played || in.kind == receiveRTP && !in.on
	if !routine || len(step) > 0 {
		c.w.log("call %d: %s  %s", c.name, in, describe(step))
	}
}

func (in *input) String() string {
	return words(in.kind, name(in.leg), in.on, in.status, in.how.Reason, in.how.Status, in.how.ReasonHeader, in.reason, in.targets)
}

// describe puts a step into one line.
func describe(step handover.Step) string {
	var actions []string
	for _, a := range step {
		var target, timeout string
		if a.Verb == handover.Dial || a.Event == event.Waiting {
			target = string(rune('A' + a.Target))
		}
		if a.Verb == handover.Dial {
			timeout = fmt.Sprint(a.Timeout/second, "s")
		}
		what := string(a.Verb)
		if a.Verb == handover.Report {
			what = string(a.Event)
		}
		var marks string
		if a.Unconfirmed {
			marks += "unconfirmed"
		}
		if a.Unattended {
			marks += "flagged"
		}
		actions = append(actions, words(what, name(a.Leg), target, timeout, a.Reason, a.Status, a.ReasonHeader, marks))
	}
	return strings.Join(actions, ", ")
}

func name(id handover.LegID) string {
	switch id {
	case handover.NoLeg:
		return ""
	case handover.Caller:
		return "caller"
	}
	return fmt.Sprint("#", id-handover.Caller)
}

// words joins the values that are not zero.
func words(values ...any) string {
	var kept []string
	for _, v := range values {
		switch word := fmt.Sprint(v); word {
		case "", "0", "false", "[]":
		default:
			kept = append(kept, word)
		}
	}
	return strings.Join(kept, " ")
}
