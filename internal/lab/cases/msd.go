package cases

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/msd"
)

// checkMSD applies the rules for every MSD. Unless mustBeNew is set, the MSD may repeat the previous MSD.
func (s *script) checkMSD(received bench.MSD, mustBeNew bool) {
	s.RecordMSD(received)
	m := received.Decoded
	if m == nil {
		s.Judge(encoding, false, "%v", received.Err)
		return
	}
	if received.Via == event.InBand {
		s.MeasureMSD(s.call.Elapsed())
	} else {
		s.MeasureMSD(0)
	}
	m.SetEuroNCAPReading(s.assumed.EuroNCAP())
	s.observeEuroNCAP(m)
	s.Judge(encoding, len(m.Warnings) == 0, "%s", cmp.Or(strings.Join(m.Warnings, "; "), fmt.Sprint("version ", m.Version)))
	s.checkVersion(m)
	s.checkSurplus(received.Surplus)
	s.checkPosition(m)
	s.checkRecentPositions(m)
	s.checkTimestamp(m)
	s.checkDeclared(vin, s.Declared.VIN, m.VIN)
	s.checkDeclared(vehicleType, string(s.Declared.VehicleType), string(m.VehicleType))
	s.checkDeclared(propulsion, strings.Join(s.Declared.Propulsion.Names(), ", "), cmp.Or(strings.Join(m.Propulsion.Names(), ", "), "unknown"))
	s.checkActivation(m)
	s.checkMessageID(m, mustBeNew)
}

func (s *script) checkVersion(m *msd.MSD) {
	if declared := s.Declared.Version; declared != 0 {
		s.Judge(withSource(msdVersion.Expecting(fmt.Sprint(declared)), true), m.Version == declared, "%d", m.Version)
	} else {
		s.Judge(msdVersion, m.Version != msd.V1, "%d", m.Version)
	}
}

func (s *script) checkSurplus(octets []byte) {
	if len(octets) == 0 {
		s.Judge(msdEnd, true, "none")
	} else {
		s.Judge(msdEnd, false, "%d octets, which begin with %02x", len(octets), octets[0])
	}
}

func (s *script) checkPosition(m *msd.MSD) {
	limit := s.Declared.Limits.distance()
	rule := withSource(position, limit != usualDistance).Expecting(fmt.Sprintf("trusted, and less than %v m from the true position", limit))
	measured := m.Position.String() + choose(m.PositionTrusted, ", trusted", ", not trusted")
	switch truth := s.Declared.Position; {
	case !m.Position.Known(), truth == nil && !m.PositionTrusted:
		s.Judge(rule, false, "%s", measured)
	case truth == nil:
		s.Decide(rule, bench.Skipped, "%s", measured)
	default:
		off := Metres(m.Position.MetresTo(*truth))
		s.Judge(rule.Expecting(fmt.Sprint(rule.Expected, ", ", truth)), m.PositionTrusted && off < limit, "%s, %.0f m off", measured, off)
	}
}

func (s *script) checkRecentPositions(m *msd.MSD) {
	switch {
	case m.N1 != nil && m.N2 != nil:
		s.Judge(recent, true, "both")
	case m.N1 != nil || m.N2 != nil:
		s.Judge(recent, false, "one")
	default:
		s.Judge(recent, false, "none")
	}
}

func (s *script) checkTimestamp(m *msd.MSD) {
	limit := s.limit(Timestamp).value
	rule := withSource(timestamp, limit != usualTimes[Timestamp]).Expecting(fmt.Sprintf("within %v s of the trigger", limit.Seconds()))
	stamped, known := m.Timestamp.Time()
	if !known {
		s.Judge(rule, false, "unknown")
		return
	}
	trigger := cmp.Or(s.Triggered, s.firstInvite.At).Truncate(time.Second) // as an MSD has whole seconds
	off := stamped.Sub(trigger)
	s.Judge(rule, off.Abs() <= limit, "%+.0f s, at %s UTC", off.Seconds(), stamped.Format(time.DateTime))
}

func (s *script) checkDeclared(r bench.Rule, declared, sent string) {
	if declared == "" {
		s.Decide(r, bench.Skipped, "%s", sent)
	} else {
		s.Judge(r.Expecting(declared), sent == declared, "%s", sent)
	}
}

func (s *script) checkActivation(m *msd.MSD) {
	sent := event.Manual
	if m.TestCall {
		sent = event.Test
	} else if m.Automatic {
		sent = event.Automatic
	}
	var expected []string
	agrees := true
	for _, claim := range []struct {
		kind event.Kind
		by   string
	}{{activationOf(s.firstInvite.Dialled), "the URN"}, {s.Activation, "the tester"}} {
		if claim.kind != "" {
			expected = append(expected, fmt.Sprintf("%s, as %s says", claim.kind, claim.by))
			agrees = agrees && sent == claim.kind
		}
	}
	if expected == nil {
		s.Decide(activation, bench.Skipped, "%s", sent)
	} else {
		s.Judge(activation.Expecting(strings.Join(expected, "; ")), agrees, "%s", sent)
	}
}

func (s *script) checkMessageID(m *msd.MSD, mustBeNew bool) {
	if s.latestMSD == nil {
		s.latestMSD = m
		// A vehicle may count an MSD that never reached us, in the call that we dropped.
		isRedial := s.call.Invite != s.firstInvite
		s.Judge(messageID, m.MessageID == 1 || (m.MessageID == 2 && isRedial), "%d", m.MessageID)
		return
	}
	before := s.latestMSD
	s.latestMSD = m
	isAllowedRepeat := m.MessageID == before.MessageID && !mustBeNew
	rises := m.MessageID == before.MessageID+1 || isAllowedRepeat
	stays := m.Timestamp == before.Timestamp
	s.Judge(messageID, rises && stays, "%d after %d, with %s timestamp", m.MessageID, before.MessageID, choose(stays, "the same", "another"))
}
