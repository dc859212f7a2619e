package cases

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
)

// The timers of our simulated vehicle, within which an answering point must act.
var (
	t3 = Limits{}.of(T3)
	t6 = Limits{}.of(T6)
	t7 = Limits{}.of(T7)
	// startTime leaves the vehicle the three STARTs that it needs before T5 runs out.
	startTime = usualLimit(usualTimes[T5] - 3*bench.MessageTime)
)

// neededACKs is how many ACKs of each kind some vehicles need.
const neededACKs = 2

// heardSince returns when each message m of the current transfer began.
func (s *script) heardSince(m modem.Message) []time.Duration {
	return slices.DeleteFunc(s.call.Heard(m), func(at time.Duration) bool { return at < s.transferBegan })
}

// awaitMessages reports whether count messages m of the current transfer have begun by the time due.
func (s *script) awaitMessages(m modem.Message, count int, due time.Duration) bool {
	const recognition = 2 * bench.MessageTime
	s.call.Until(m.String(), due+recognition-s.call.Elapsed(), func() bool { return len(s.heardSince(m)) >= count })
	times := s.heardSince(m)
	return len(times) >= count && times[count-1] <= due
}

// expectStart checks that START begins within limit, and returns when it did. If START does not come at all, the case ends.
func (s *script) expectStart(limit timeLimit) time.Duration {
	rule := limit.atMost(start, "START within")
	if !s.awaitMessages(modem.Start, 1, s.transferBegan+t7.value/2) {
		if s.call.Lost() > 0 {
			s.Decide(rule.Rule, bench.Inconclusive, "none; but the line loses audio, and may have lost our INITIATION")
		} else {
			s.call.Judge(rule.Rule, false, "none")
		}
		s.Stop()
	}
	first := s.heardSince(modem.Start)[0]
	after := max(first-s.transferBegan-2*s.Impairment.Delay, 0)
	s.judgeTime(rule, bench.Span{Earliest: after - s.mayHideMessages(s.transferBegan, first), Latest: after}, "after")
	return first
}

// expectACKs checks that two messages m have begun within the rule's time from began, and returns when the second did.
// If they have not, the case ends.
func (s *script) expectACKs(r timedRule, m modem.Message, began time.Duration) time.Duration {
	if s.awaitMessages(m, neededACKs, began+r.upper) {
		second := s.heardSince(m)[neededACKs-1]
		s.Judge(r.Rule, true, "after %s", bench.Seconds(max(second-began, 0)))
		return second
	}
	measured := []string{"none", "only one", "too late"}[min(len(s.heardSince(m)), neededACKs)]
	others := s.applicationACKsHeard()
	isLinkMissing := m == modem.Ack && measured == "none" && others == nil
	switch {
	case others != nil && !slices.Contains(others, m):
		s.call.Judge(r.Rule, false, "%s; it sent %v", measured, others[0])
	case measured != "none" && s.call.Lost() > 0:
		s.Decide(r.Rule, bench.Inconclusive, "%s; but the line loses audio", measured)
	case isLinkMissing && !s.Tables.Imported() && s.call.AudioTrouble() == "" && s.call.Ended() == nil:
		s.Decide(r.Rule, bench.Inconclusive, "none; %s", s.whyUndecoded())
	default:
		s.call.Judge(r.Rule, false, "%s", measured)
	}
	s.Stop()
	return 0
}

// applicationACKsHeard returns each higher-layer ACK that has come twice in the current transfer.
func (s *script) applicationACKsHeard() (heard []modem.Message) {
	const values = 16
	for bits := range uint8(values) {
		if m := modem.Hlack(bits); len(s.heardSince(m)) >= neededACKs {
			heard = append(heard, m)
		}
	}
	return heard
}

// expectLinkACK checks the link layer's ACKs for an uplink that answers the START which began at firstStart.
func (s *script) expectLinkACK(firstStart time.Duration) time.Duration {
	// The vehicle needs three STARTs before T7 begins.
	return s.expectACKs(t7.atMost(linkACK, "two link-layer ACKs within"), modem.Ack, firstStart+3*bench.MessageTime)
}

// expectTransfer checks a whole in-band transfer of a valid MSD, from START to the modem's end.
func (s *script) expectTransfer(startLimit timeLimit) {
	linked := s.expectLinkACK(s.expectStart(startLimit))
	s.MeasureMSD(s.heardSince(modem.Ack)[0])
	acknowledged := s.expectACKs(t6.atMost(applicationACK, "two positive application ACKs within"), s.assumed.Positive(), linked)
	s.MeasureVoice(acknowledged + bench.MessageTime)
	rule := t6.atMost(modemStops, "after the application ACK, the modem stops within")
	s.judgeTime(rule, s.awaitDownlinkEnd(acknowledged+rule.upper).Since(bench.Exactly(acknowledged)), "after")
}

// awaitDownlinkEnd waits until the answering point's modem has stopped, or until well after due.
// It returns when the last message ended.
func (s *script) awaitDownlinkEnd(due time.Duration) bench.Span {
	const pause = 4 * bench.MessageTime
	lastEnd := func() (end time.Duration) {
		for _, n := range s.call.Noticed(modem.Heard) {
			if n.Message != modem.Push { // That is our own echo.
				end = n.At.Duration() + bench.MessageTime
			}
		}
		return end
	}
	s.call.Until("the modem to stop", due+pause-s.call.Elapsed(), func() bool { return s.call.Elapsed() > lastEnd()+pause })
	end := lastEnd()
	return bench.Span{Earliest: end, Latest: end + s.mayHideMessages(end, end+pause)}
}

// expectNoApplicationACK checks that a broken MSD gets the link layer's ACK, and no higher-layer ACK of any value.
func (s *script) expectNoApplicationACK() {
	linked := s.expectLinkACK(s.expectStart(startTime))
	s.call.Until("an ACK that must not come", linked+t6.upper()-s.call.Elapsed(), func() bool { return s.applicationACKsHeard() != nil })
	if heard := s.applicationACKsHeard(); heard != nil {
		s.Judge(noACK, false, "%v", heard[0])
		return
	}
	s.call.Judge(noACK, s.call.AudioTrouble() == "", "none")
	s.expectToStay(0)
}

// expectT8 checks that the modem gives up on an uplink that never decodes.
func (s *script) expectT8() {
	rule := usualLimit(s.assumed.T8).exactly(timerT8, "the modem stops after")
	firstStart := s.expectStart(startTime)
	if !s.awaitMessages(modem.Nack, 1, firstStart+syncTimeout) {
		s.call.Judge(rule.Rule, false, "no NACK answered our uplink")
		s.Stop()
	}
	// The first NACK follows the sync frame within two messages.
	firstNACK := s.heardSince(modem.Nack)[0]
	synced := bench.Exactly(firstNACK - s.mayHideMessages(firstNACK-2*bench.MessageTime, firstNACK))
	synced.Latest = firstNACK
	if !s.judgeTime(rule, s.awaitDownlinkEnd(firstNACK+rule.upper).Since(synced), "after") {
		s.Stop()
	}
}

// undecodable returns tables whose uplink has the right form, but never passes the CRC of a receiver with t.
func undecodable(t *modem.Tables) *modem.Tables {
	params := t.Params()
	params.Scrambling[0] ^= 1
	changed, err := modem.NewTables(params)
	if err != nil {
		panic(err) // Any bits are a valid scrambling sequence.
	}
	return changed
}
