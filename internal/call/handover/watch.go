package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

const (
	// A leg is probed after so long without RTP, and again as often. The longer
	// time is for the caller, and for a leg from which no RTP is expected.
	probeAfter, probeIdleAfter = 5 * second, 30 * second
	probeRingingAfter          = 10 * second
	probePatience              = 4 * second

	// audioGap is the longest pause between packets of audio that is still flowing.
	audioGap = second
	// garbledLimit is for how long a leg may send only RTP that gives no audio.
	garbledLimit = 2 * second
)

// watch follows the signs of life on one leg.
type watch struct {
	heard        bool // audio that could be decoded
	comfortNoise bool
	held         bool
	quiet        Frames // since the last audio or comfort noise, or the last change of hold
	unprobed     Frames // since then, or since the last probe
	probing      bool
	garbledFor   Frames // since the last sign of life, while RTP that gives no audio kept coming
	garbling     Frames // left, until that RTP counts as having stopped

	silent      bool // for longer than the target allows
	undecodable bool // for garbledLimit
	unreachable bool // by the last probe
	overdue     bool // with its greeting; no sign of life ends that
	probeStatus telephony.Status
	reported    bool // as lost
}

// payload is what an RTP packet that is a sign of life carries.
type payload uint8

const (
	audio payload = iota
	comfortNoise
)

func (w *watch) receive(p payload) {
	if p == audio { // Rule: Comfort noise is not audio.
		w.heard = true
	}
	w.comfortNoise = p == comfortNoise
	w.revive()
}

func (w *watch) forgetAudio() {
	w.heard = false
	w.comfortNoise = false
}

// countGarbled counts the time in which only RTP without audio comes.
func (w *watch) countGarbled(elapsed Frames) {
	if w.garbling == 0 {
		w.garbledFor = 0
		return
	}
	w.garbling = max(w.garbling-elapsed, 0)
	w.garbledFor += elapsed
	w.undecodable = w.undecodable || w.garbledFor >= garbledLimit
}

func (w *watch) hold(held bool) {
	if held != w.held {
		w.held = held
		w.revive()
	}
}

// revive takes a sign of life, which also overrules the probe that is under way.
func (w *watch) revive() {
	w.quiet = 0
	w.unprobed = 0
	w.garbling = 0
	w.garbledFor = 0
	w.undecodable = false
	w.silent = false
	w.overruleProbes() // Rule: RTP overrules a failed probe.
}

// overruleProbes forgets the result of the last probe, and ignores the result of a probe that is under way.
func (w *watch) overruleProbes() {
	w.unreachable = false
	w.probing = false
}

func (w *watch) probed(status telephony.Status) {
	if w.probing {
		w.probing = false
		w.unreachable = saysGone(status)
		w.probeStatus = status
	}
}

// The results of a probe for which package telephony has no name.
const (
	noResponse           telephony.Status = 0
	notFound             telephony.Status = 404
	methodNotAllowed     telephony.Status = 405
	requestTimeout       telephony.Status = 408
	userGone             telephony.Status = 410
	badGateway           telephony.Status = 502
	serverTimeout        telephony.Status = 504
	doesNotExistAnywhere telephony.Status = 604
)

// saysGone reports whether a probe's result means that the far end is not there.
func saysGone(status telephony.Status) bool {
	switch status {
	case noResponse:
		return true // Rule: An unanswered probe is a doubt.
	case telephony.Unavailable:
		return true // Rule: A 503 to a probe is a doubt.
	case notFound, requestTimeout, userGone, telephony.TemporarilyUnavailable, telephony.NoSuchDialog,
		badGateway, serverTimeout, doesNotExistAnywhere:
		return true
	case methodNotAllowed:
		return false // Rule: A 405 to a probe is a sign of life.
	default:
		return false // Any other failure, such as 501, was also sent by somebody who knows the dialog.
	}
}

// elapse counts time without RTP, and reports whether a probe is due.
func (w *watch) elapse(elapsed, silence, interval Frames) (probe bool) {
	w.quiet += elapsed
	w.unprobed += elapsed
	w.countGarbled(elapsed)
	hasLimit := silence > 0 // Rule: A silence setting of 0 turns the doubt off.
	if hasLimit && w.expected() && w.quiet >= silence {
		w.silent = true // Rule: Silence is a doubt.
	}
	return w.probeIsDue(interval)
}

// probeIsDue counts the probe as sent.
func (w *watch) probeIsDue(interval Frames) bool {
	if w.unprobed < interval {
		return false
	}
	w.unprobed = 0
	w.probing = true
	return true
}

// expected reports whether RTP should be coming.
func (w *watch) expected() bool {
	return !w.held && // Rule: Silence on hold is no doubt.
		!w.comfortNoise // Rule: Silence after comfort noise is no doubt.
}

// flowing reports whether audio is arriving now.
func (w *watch) flowing() bool { return w.heard && !w.held && w.quiet <= audioGap }

// speaks reports whether audio is arriving now, and no comfort noise has come since.
func (w *watch) speaks() bool { return w.flowing() && !w.comfortNoise }

func (w *watch) lost() bool {
	return w.silent || w.unreachable || w.overdue ||
		w.undecodable // Rule: RTP that gives no audio is a doubt.
}

// doubt returns why the leg is lost, or "".
func (w *watch) doubt() event.Reason {
	switch {
	case w.undecodable:
		return event.Undecodable
	case w.silent:
		return event.Silence
	case w.unreachable:
		return event.ProbeFailed
	case w.overdue:
		return event.Unheard
	}
	return ""
}

// reportLoss reports that a leg's audio is lost or restored, if that is news.
func (m *Machine) reportLoss(id LegID, w *watch) {
	if w.lost() == w.reported {
		return
	}
	w.reported = w.lost()
	switch doubt := w.doubt(); doubt {
	case "":
		m.report(event.AudioRestored, id, Outcome{})
	case event.ProbeFailed:
		m.report(event.AudioLost, id, Outcome{Reason: doubt, Status: w.probeStatus})
	default:
		m.report(event.AudioLost, id, Outcome{Reason: doubt})
	}
}

// caller is the caller's leg. Silence alone never ends it, nor puts it in doubt.
type caller struct {
	watch
	answered bool
}

func (m *Machine) watchCaller(elapsed Frames) {
	if m.caller.answered && m.caller.elapse(elapsed, 0, probeIdleAfter) {
		m.do(Action{Verb: Probe, Leg: Caller, Timeout: probePatience})
	}
}

func (m *Machine) reportCaller() {
	if m.state != Closing && m.state != Ended {
		m.reportLoss(Caller, &m.caller.watch)
	}
}
