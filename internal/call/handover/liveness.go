package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

const (
	// A leg is probed after one of these times without a sign of life, and then again at the same interval.
	probeAfter        = 5 * second  // an operator's leg that has sent audio
	probeIdleAfter    = 30 * second // the caller's leg, and a leg that is on hold or has never sent audio
	probeRingingAfter = 10 * second // a leg that has responded, but not answered
	// probeTimeout is how long we wait for the response to a probe, or to the BYE of SendBye.
	probeTimeout = 4 * second

	// audioGap is the longest pause between packets of audio that is still flowing.
	audioGap = second
	// undecodableLimit is for how long a leg may send only RTP that gives no audio.
	undecodableLimit = 2 * second
)

// liveness tracks the signs of life on one leg. These are audio, comfort noise, and a change of hold.
type liveness struct {
	receivedAudio   bool   // audio that could be decoded has arrived
	comfortNoise    bool   // comfort noise has arrived since the last audio
	onHold          bool   // by the far end's SDP
	quietFor        Frames // since the last sign of life
	unprobedFor     Frames // since the last sign of life or the last probe
	probing         bool   // a probe is under way, and its result will count
	undecodableFor  Frames // for how long only undecodable RTP has been arriving
	undecodableLeft Frames // the time left until the undecodable RTP counts as having stopped

	// Each of these four puts the leg in doubt.
	silent          bool // it has been quiet for longer than its target allows
	undecodable     bool // it has sent only undecodable RTP for undecodableLimit
	unreachable     bool // the last probe has failed
	greetingOverdue bool // see awaitGreeting; a sign of life does not clear this

	probeStatus  telephony.Status // the result of the last probe
	reportedLost bool             // audio_lost has been reported, and audio_restored has not followed
}

// payload is what an RTP packet carries that counts as a sign of life.
type payload uint8

const (
	audio payload = iota
	comfortNoise
)

func (lv *liveness) receive(p payload) {
	if p == audio { // Rule: Comfort noise is not audio.
		lv.receivedAudio = true
	}
	lv.comfortNoise = p == comfortNoise
	lv.markAlive()
}

func (lv *liveness) forgetAudio() {
	lv.receivedAudio = false
	lv.comfortNoise = false
}

// tickUndecodable counts the time in which only undecodable RTP arrives.
func (lv *liveness) tickUndecodable(elapsed Frames) {
	if lv.undecodableLeft == 0 {
		lv.undecodableFor = 0
		return
	}
	lv.undecodableLeft = max(lv.undecodableLeft-elapsed, 0)
	lv.undecodableFor += elapsed
	lv.undecodable = lv.undecodable || lv.undecodableFor >= undecodableLimit
}

func (lv *liveness) setHold(onHold bool) {
	if onHold != lv.onHold {
		lv.onHold = onHold
		lv.markAlive()
	}
}

// markAlive records a sign of life.
func (lv *liveness) markAlive() {
	lv.quietFor = 0
	lv.unprobedFor = 0
	lv.undecodableLeft = 0
	lv.undecodableFor = 0
	lv.undecodable = false
	lv.silent = false
	lv.overruleProbes() // Rule: RTP overrules a failed probe.
}

// overruleProbes forgets the result of the last probe, and ignores the result of a probe that is under way.
func (lv *liveness) overruleProbes() {
	lv.unreachable = false
	lv.probing = false
}

func (lv *liveness) recordProbe(status telephony.Status) {
	if lv.probing {
		lv.probing = false
		lv.unreachable = meansGone(status)
		lv.probeStatus = status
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

// meansGone reports whether the result of a probe, or of our BYE, means that the far end is not there.
func meansGone(status telephony.Status) bool {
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

// tick advances the timers of a leg that has answered, and reports whether a probe is to be sent.
// silence is the target's limit, and interval is the time between probes.
func (lv *liveness) tick(elapsed, silence, interval Frames) (probe bool) {
	lv.quietFor += elapsed
	lv.unprobedFor += elapsed
	lv.tickUndecodable(elapsed)
	hasLimit := silence > 0 // Rule: A silence setting of 0 turns the doubt off.
	if hasLimit && lv.expectsRTP() && lv.quietFor >= silence {
		lv.silent = true // Rule: Silence is a doubt.
	}
	return lv.startProbeIfDue(interval)
}

// startProbeIfDue reports whether a probe is to be sent. If so, it records the probe as sent.
func (lv *liveness) startProbeIfDue(interval Frames) bool {
	if lv.unprobedFor < interval {
		return false
	}
	lv.unprobedFor = 0
	lv.probing = true
	return true
}

// expectsRTP reports whether RTP should be coming.
func (lv *liveness) expectsRTP() bool {
	return !lv.onHold && // Rule: Silence on hold is no doubt.
		!lv.comfortNoise // Rule: Silence after comfort noise is no doubt.
}

// audioFlows reports whether audio is arriving now.
func (lv *liveness) audioFlows() bool {
	return lv.receivedAudio && !lv.onHold && lv.quietFor <= audioGap
}

// isSpeaking reports whether audio is arriving now, and no comfort noise has come since.
func (lv *liveness) isSpeaking() bool { return lv.audioFlows() && !lv.comfortNoise }

func (lv *liveness) inDoubt() bool {
	return lv.silent || lv.unreachable || lv.greetingOverdue ||
		lv.undecodable // Rule: RTP that gives no audio is a doubt.
}

// doubt returns why the leg is in doubt, or "" if it is not.
func (lv *liveness) doubt() event.Reason {
	switch {
	case lv.undecodable:
		return event.Undecodable
	case lv.silent:
		return event.Silence
	case lv.unreachable:
		return event.ProbeFailed
	case lv.greetingOverdue:
		return event.Unheard
	}
	return ""
}

// reportLoss reports audio_lost or audio_restored if the leg's state has changed since the last report.
func (m *Machine) reportLoss(id LegID, lv *liveness) {
	if lv.inDoubt() == lv.reportedLost {
		return
	}
	lv.reportedLost = lv.inDoubt()
	switch doubt := lv.doubt(); doubt {
	case "":
		m.report(event.AudioRestored, id, Details{})
	case event.ProbeFailed:
		m.report(event.AudioLost, id, Details{Reason: doubt, Status: lv.probeStatus})
	default:
		m.report(event.AudioLost, id, Details{Reason: doubt})
	}
}

// caller is the caller's leg. Silence alone never ends this leg, and never puts it in doubt.
type caller struct {
	liveness
	answered bool
}

func (m *Machine) tickCaller(elapsed Frames) {
	const noSilenceLimit = 0
	if m.caller.answered && m.caller.tick(elapsed, noSilenceLimit, probeIdleAfter) {
		m.emit(Action{Verb: Probe, Leg: Caller, Timeout: probeTimeout})
	}
}

func (m *Machine) reportCallerLoss() {
	if m.state != Closing && m.state != Ended {
		m.reportLoss(Caller, &m.caller.liveness)
	}
}
