package cases

import (
	"bytes"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// quietTime is how long an uplink must be absent before it counts as ended.
// It is longer than the pauses within an uplink.
const quietTime = 500 * time.Millisecond

// newNotices returns the notices of a kind that our receiver has given since repeatStart.
func (s *script) newNotices(kind modem.Kind) []modem.Notice {
	return s.call.Noticed(kind)[s.noticesBefore[kind]:]
}

// awaitSync reports whether an uplink answers repeatStart within limit.
func (s *script) awaitSync(what string, limit time.Duration) bool {
	return s.call.Until(what, limit, func() bool { return len(s.newNotices(modem.Synced)) > 0 })
}

// repeatStart begins a run of STARTs.
func (s *script) repeatStart() {
	s.noticesBefore = map[modem.Kind]int{}
	for _, kind := range []modem.Kind{modem.Synced, modem.Failed, modem.Received} { // The receiver may give two in one frame.
		s.noticesBefore[kind] = len(s.call.Noticed(kind))
	}
	s.startBegan = s.call.Repeat(modem.Start)
}

// awaitInitiation waits briefly for the vehicle's INITIATION, unless the call is in pull mode.
func (s *script) awaitInitiation() {
	if !s.call.Invite.Pull {
		s.call.Until("INITIATION", s.limit(T3).upper()+s.Impairment.Delay, func() bool { return len(s.call.Heard(modem.Push)) > 0 })
	}
}

// expectInitiation checks that INITIATION begins while T3 runs, and reports whether it did.
func (s *script) expectInitiation() bool {
	rule := s.limit(T3).atMost(initiation, "INITIATION within")
	arrived := s.call.Until("INITIATION", rule.upper+t4, func() bool { return len(s.call.Heard(modem.Push)) > 0 })
	if arrived {
		s.Observe(bench.Agrees, pushSettings, "The vehicle's INITIATION has the form that is set.")
		first := s.call.Heard(modem.Push)[0]
		began := bench.Span{Earliest: first - s.mayHideMessages(0, first), Latest: first}
		return s.judgeTime(rule, began.Since(bench.Exactly(s.answerSeen().Earliest)), "after")
	}
	if other, found := s.otherPush(); found {
		s.Observe(bench.Disagrees, pushSettings, "In place of INITIATION the vehicle sends %v. Set %s.", other, pushSettingsFor(other))
		s.Decide(rule.Rule, bench.Inconclusive, "none, but it sends %v; our guess of the push message may be wrong", other)
		return false
	}
	if s.mayHideMessages(0, rule.upper) > 0 {
		s.Decide(rule.Rule, bench.Inconclusive, "none; but there was a sound that the line has damaged")
		return false
	}
	if late := s.call.AudioBegan(); late > s.call.KnownDelay()+s.limit(T3).value/2 {
		s.Decide(rule.Rule, bench.Inconclusive, "none; but the first RTP came after %s, and the line may have lost it", bench.Seconds(late))
		return false
	}
	return s.call.Judge(rule.Rule, false, "none")
}

// mayHideMessages returns how much of the time between from and to may have had messages that loss has made unreadable.
func (s *script) mayHideMessages(from, to time.Duration) (hidden time.Duration) {
	for at := from; at < to; at += bench.MessageTime {
		if s.call.LostBetween(at, at+bench.MessageTime) > 0 && s.call.Loudness(at, at+bench.MessageTime) > loudestHiss {
			hidden += bench.MessageTime
		}
	}
	return hidden
}

// receiveMSDInBand answers a call and receives its MSD. It leaves our modem sending NACK.
func (s *script) receiveMSDInBand() {
	s.answer()
	s.awaitInitiation()
	s.pull(firstMSD)
}

// receiveUpdateInBand answers a call, acknowledges its MSD, and receives a new MSD. It leaves our modem sending NACK.
func (s *script) receiveUpdateInBand() {
	s.receiveMSDInBand()
	s.acknowledge()
	s.pause(time.Second)
	s.pull(newMSD)
}

// pull sends START, and then NACK until the MSD has arrived.
// If no MSD arrives, pull records that under rule r and ends the case.
func (s *script) pull(r bench.Rule) {
	s.sendStart(r)
	s.receive(r)
}

// receive sends NACK until the transfer that has begun gives its MSD.
func (s *script) receive(r bench.Rule) {
	s.mayRedial = true
	if !s.awaitPayload() {
		if s.syncsWereOurEcho() {
			s.call.JudgeReaction(r, false, "no transfer began; only the echo of our START came")
		} else {
			s.Decide(r, bench.Inconclusive, "a transfer began, but never decoded; %s", s.whyUndecoded())
		}
		s.modemFailed = true
		s.Stop()
	}
	s.call.NoteReaction(s.startBegan, s.call.UplinkBegan())
	s.hasDecoded = true
	received := last(s.call.Noticed(modem.Received))
	s.Judge(r, true, "%s after START, in %v mode", bench.Seconds(s.call.Elapsed()-s.startBegan), received.Mode)
	decoded, order, err := s.Tables.Decode(received.Payload)
	m := bench.MSD{Via: event.InBand, Octets: bytes.TrimRight(received.Payload[:], "\x00"), Decoded: decoded, Err: err}
	if decoded != nil {
		m.Surplus = m.Octets[min(len(decoded.Octets), len(m.Octets)):]
		m.Octets = slices.Concat(decoded.Octets, m.Surplus)
	}
	if err != nil {
		s.stopIfBitsAreReversed(received.Payload)
	}
	s.observeBitOrder(order)
	s.checkMSD(m, r == newMSD)
}

// awaitPayload sends NACK during a transfer, and reports whether a payload arrives within T7.
// If the receiver gives a transfer up, it goes back to START, as a PSAP does. That transfer may have been only our echo.
func (s *script) awaitPayload() bool {
	sending := modem.Start
	return s.call.Until("the MSD", s.limit(T7).value, func() bool {
		wanted := modem.Start
		syncs := s.newNotices(modem.Synced)
		// A vehicle needs three STARTs to lock on. An earlier sync may be our echo, and START does a real uplink no harm.
		if len(syncs) > len(s.newNotices(modem.Failed)) && last(syncs).At.Duration() > s.startBegan+5*bench.MessageTime/2 {
			wanted = modem.Nack
		}
		hasPayload := len(s.newNotices(modem.Received)) > 0
		if hasPayload {
			wanted = modem.Nack
		}
		if wanted != sending {
			sending = wanted
			s.call.Repeat(sending)
		}
		return hasPayload
	})
}

// syncsWereOurEcho reports whether our STARTs have come back, and every transfer was lost for want of its sync fragments.
func (s *script) syncsWereOurEcho() bool {
	wasFollowed := func(n modem.Notice) bool { return n.Fault != modem.SyncLost || n.Progress.Versions > 2 }
	failures := s.newNotices(modem.Failed)
	return len(s.call.Heard(modem.Start)) > 0 && len(failures) > 0 && !slices.ContainsFunc(failures, wasFollowed)
}

// wasRestarted reports whether the latest MSD needed more than one transfer.
func (s *script) wasRestarted() bool { return len(s.newNotices(modem.Synced)) > 1 }

// sendStart sends START until a transfer begins.
func (s *script) sendStart(r bench.Rule) {
	const enoughToHideSync = 3 * media.FrameDuration
	lostBefore := s.call.Lost()
	s.repeatStart()
	if s.awaitSync("the answer to START", syncTimeout+2*s.Impairment.Delay) {
		return
	}
	s.modemFailed = true
	measured := "no transfer began within " + bench.Seconds(syncTimeout) + " of START"
	if lost := s.call.Lost() - lostBefore; lost >= enoughToHideSync {
		s.Decide(r, bench.Inconclusive, "%s; but its sync frame may be in the %v that the line lost", measured, lost)
	} else {
		s.call.Judge(r, false, "%s; a line that carries our audio nowhere looks the same", measured)
	}
	s.Stop()
}

func last(notices []modem.Notice) modem.Notice { return notices[len(notices)-1] }

// LabTablesWarning is what the lab's tables mean for a test.
const LabTablesWarning = "the lab tables are stand-ins, which no real vehicle or answering point has; import the standard's with psap-sip tables import"

func (s *script) whyUndecoded() string {
	if s.hasDecoded {
		return "these tables have decoded an earlier MSD, so the line or the transmitter distorts too much"
	}
	if !s.Tables.Imported() {
		return "the likely cause is that " + LabTablesWarning
	}
	return "the likely cause is that the imported tables are not the sender's, or that the line distorts too much"
}

func (s *script) uplinkHasEnded() bool { return s.uplinkAbsentFor(quietTime) }

// uplinkAbsentFor reports whether the uplink has been absent for d. That includes a vehicle that sends no more RTP.
func (s *script) uplinkAbsentFor(d time.Duration) bool {
	const transit = 500 * time.Millisecond
	return max(s.call.Listened(), s.call.Elapsed()-transit) > s.call.UplinkEnd().Latest+d
}

// acknowledgeLink sends ACK until the vehicle stops, and returns when the first ACK began.
func (s *script) acknowledgeLink() (began time.Duration) {
	began = s.call.Send(modem.Ack, int(s.assumed.LinkACKs))
	s.call.Repeat(modem.Ack)
	due := began + ackLimit*bench.MessageTime + s.call.RoundTrip()
	stopped := s.call.Until("the vehicle to stop", due+quietTime-s.call.Elapsed(), s.uplinkHasEnded)
	s.call.Play(nil)
	after := s.call.UplinkEnd().Since(bench.Exactly(began))
	if !stopped {
		s.modemFailed = true
		s.call.JudgeReaction(stops, false, "it was still sending %s after the first", bench.Seconds(after.Earliest))
		s.Stop()
	}
	s.Judge(stops, true, "after %v", after)
	s.observeLinkACKs(after)
	s.measureLine(began)
	return began
}

// measureLine learns the line's delay and echo from how the vehicle has stopped on our ACKs, of which the first began at firstACK.
func (s *script) measureLine(firstACK time.Duration) {
	const ringing = 100 * time.Millisecond
	end := s.call.UplinkEnd().Latest
	s.call.NoteReaction(firstACK, end)
	s.call.MeasureEcho(end + ringing)
}

// acknowledge sends the link layer's ACKs, and then the application's positive ACK.
func (s *script) acknowledge() {
	s.acknowledgeLink()
	s.acknowledgeApplication(s.assumed.Positive())
}

// acknowledgeApplication sends the application's ACKs, and returns when the first began.
func (s *script) acknowledgeApplication(hlack modem.Message) (began time.Duration) {
	wasDropped := s.call.Over()
	began = s.call.Send(hlack, int(s.assumed.HigherACKs))
	// A BYE may be quicker than the audio. So the call stays up until the vehicle must have the ACK, which takes three.
	s.pauseUntil(began + 3*bench.MessageTime + s.call.RoundTrip())
	s.mayRedial = wasDropped
	return began
}

// expectFastMode checks that the vehicle began in fast mode. If that is not shown, the case ends.
// Only the CRC proves a mode, because loss may destroy the tone that announces it.
func (s *script) expectFastMode() {
	mode := last(s.newNotices(modem.Received)).Mode
	if mode == modem.Robust && s.wasRestarted() {
		s.Decide(fast, bench.Inconclusive, "only a later transfer decoded, in robust mode")
		s.Stop()
	}
	if !s.Judge(fast, mode == modem.Fast, "%v mode", mode) {
		s.Stop()
	}
}
