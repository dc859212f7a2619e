package exchange

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

func TestMSDPartsAsTheyCome(t *testing.T) {
	const taken, refused = "msd:sip, ring, answer{m true}", "msd_invalid:sip, answer{m false}, fallback:sync_wait, ring"
	good := octets()
	for name, c := range map[string]struct {
		content  []byte
		want     string
		warnings int
	}{
		"binary":    {good, taken, 0},
		"padded":    {append(octets(), make([]byte, 102)...), taken, 0},
		"hex":       {fmt.Appendf(nil, "%X\r\n", good), taken, 1},
		"base64":    {base64.StdEncoding.AppendEncode(nil, good), taken, 1},
		"empty":     {nil, refused, 0},
		"cut short": {good[:20], refused, 0},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Pull, lab)
			h.carryOut(h.Invited(part(c.content), false))
			h.run(5 * second)
			h.wantStory(c.want)
			if m := h.Latest(); c.want == taken {
				same(t, "the MSD's octets", hex.EncodeToString(m.Octets), hex.EncodeToString(good))
				same(t, "the number of warnings", len(m.Warnings), c.warnings)
				same(t, "the call's kind", h.Kind(), event.Automatic)
			}
		})
	}
}

func TestTheAnswerWaitsForTheDiskButNotForLong(t *testing.T) {
	for hung, want := range map[bool]Frames{false: 1, true: storeWait} {
		h := newHarness(t, pushpull.Push, lab)
		h.diskHung = hung
		h.carryOut(h.Invited(part(octets()), true))
		same(t, "the pending acknowledgement", h.PendingAcknowledgement(), TheAnswer)
		same(t, "frames", h.runUntil("answer"), want)
	}
}

// The operator rings while the answer waits, and an operator's system may ask at once.
func TestARequestIsTakenWhileTheAnswerWaits(t *testing.T) {
	invited := func(t *testing.T, acceptsINFO bool) *harness {
		h := newHarness(t, pushpull.Push, lab)
		h.diskHung = true
		h.carryOut(h.Invited(part(octets()), acceptsINFO))
		h.story = nil
		return h
	}
	t.Run("by INFO", func(t *testing.T) {
		h := invited(t, true)
		h.carryOut(h.Control(&sip.Control{ID: "a", RequestMSD: true}, "pbx"))
		h.runUntil("answer")
		h.wantStory("action:request_msd, tell vehicle, answer{m true}")
	})
	t.Run("by the modem", func(t *testing.T) {
		h := invited(t, false)
		h.act(event.RequestMSD)
		h.runUntil("answer")
		h.connect(lab.Tables, octets(func(m *msd.MSD) { m.MessageID = 2 }))
		h.runUntil("msd:inband")
		same(t, "the new MSD", h.Latest().MessageID, 2)
	})
}

func TestARequestIsRefusedWhileACallBackRings(t *testing.T) {
	h := newHarness(t, pushpull.Pull, lab)
	h.act(event.RequestMSD)
	h.wantStory("refused: the call has not been answered yet")
}

// byINFO returns a harness whose vehicle has sent its MSD in the INVITE, and accepts INFO.
func byINFO(t *testing.T, d sip.Data) *harness {
	h := newHarness(t, pushpull.Push, lab)
	h.carryOut(h.Invited(d, true))
	h.runUntil("answer")
	h.story = nil
	return h
}

func TestHowARequestByINFOEnds(t *testing.T) {
	declined := sip.Data{Control: &sip.Control{Refusal: &sip.Refusal{Reason: "damaged", Details: "no GNSS"}}}
	for name, c := range map[string]struct {
		reply func(*harness)
		want  event.Event
	}{
		"an MSD": {
			func(h *harness) { h.carryOut(h.Info(part(octets()))) },
			event.Event{Type: event.MSDReceived},
		},
		"the INFO is rejected": {
			func(h *harness) { h.carryOut(h.InfoFailed(469)) },
			event.Event{Type: event.RequestFailed, Reason: event.Rejected, Status: 469},
		},
		"an invalid MSD": {
			func(h *harness) { h.carryOut(h.Info(part([]byte{7}))) },
			event.Event{Type: event.RequestFailed, Reason: "invalid_msd"},
		},
		"the vehicle declines": {
			func(h *harness) { h.carryOut(h.Info(declined)) },
			event.Event{Type: event.RequestFailed, Reason: "refused", Error: "damaged: no GNSS"},
		},
		"no reply": {
			func(h *harness) { same(h.t, "frames", h.runUntil("no_answer"), 2*second+1) },
			event.Event{Type: event.RequestFailed, Reason: event.NoAnswer},
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := byINFO(t, part(octets()))
			h.act(event.RequestMSD)
			h.act(event.RequestMSD)
			h.wantStory("action:request_msd, tell vehicle, action:request_msd")
			c.reply(h)
			h.run(3 * second)
			got := h.lastEvent()
			same(t, "the last event's type", got.Type, c.want.Type)
			same(t, "its reason", got.Reason, c.want.Reason)
			same(t, "its status", got.Status, c.want.Status)
			same(t, "its error", got.Error, c.want.Error)
		})
	}
}

func TestACallBackAsksUnlessTheAnswerHasAnMSD(t *testing.T) {
	for want, d := range map[string]sip.Data{"tell vehicle": {}, "msd:sip": part(octets())} {
		h := newHarness(t, pushpull.Pull, lab)
		h.carryOut(h.CalledBack(d, true))
		h.wantStory(want)
	}
}

func TestAnOperatorsSystemLearnsWhyItGetsNoMSD(t *testing.T) {
	h := byINFO(t, part(octets()))
	h.carryOut(h.Control(&sip.Control{ID: "a", Unsupported: true}, "pbx"))
	h.carryOut(h.Control(&sip.Control{ID: "b", RequestMSD: true}, "pbx"))
	h.carryOut(h.InfoFailed(469))
	h.Closing()
	h.carryOut(h.Control(&sip.Control{ID: "c", RequestMSD: true}, "pbx"))
	h.wantStory("tell operator{a unsupported }, action:request_msd, tell vehicle, request_failed:rejected, " +
		"tell operator{b unable rejected}, tell operator{c unable the call is ending}")
}

func TestAGatewayGetsTheBestPositionAndEachMSDOnce(t *testing.T) {
	cell := &sip.Location{Latitude: 48.21, Longitude: 16.37, Method: "Cell"}
	untrusted := func(m *msd.MSD) { m.PositionTrusted = false }
	for _, c := range []struct {
		change  func(*msd.MSD)
		network *sip.Location
		want    string
	}{
		{func(*msd.MSD) {}, cell, "GPS"},
		{untrusted, cell, "Cell"},
		{untrusted, nil, "GPS"},
		{func(m *msd.MSD) { m.Position.Latitude = msd.UnknownAngle }, cell, "Cell"},
	} {
		d := part(octets(c.change))
		d.Location = c.network
		h := byINFO(t, d)
		var g Gateway
		same(t, "position", g.Invitation(h.Machine).Location.Method, c.want)
		_, early := g.Update(h.Machine)
		h.carryOut(h.Info(part(octets())))
		_, first := g.Update(h.Machine)
		_, again := g.Update(h.Machine)
		same(t, "an update is due after the INVITE", early, false)
		same(t, "an update is due after a new MSD", first, true)
		same(t, "an update is due again", again, false)
	}
}

func TestTheNewerOfTwoMSDsIsShown(t *testing.T) {
	message := func(id uint8, secondsLater msd.Timestamp) sip.Data {
		return part(octets(func(m *msd.MSD) {
			m.MessageID = id
			m.Timestamp += secondsLater
		}))
	}
	overtaken := func(d sip.Data) sip.Data {
		d.MSDOvertaken = true
		return d
	}
	for name, c := range map[string]struct {
		first, second sip.Data
		secondIsShown bool
	}{
		"in order":                              {message(2, 0), message(3, 0), true},
		"in the wrong order":                    {message(3, 0), message(2, 0), false},
		"each with the time of its sending":     {message(3, 9), message(2, 5), false},
		"across the wrap":                       {message(255, 0), message(0, 0), true},
		"across the wrap, and crossed":          {message(0, 0), message(255, 0), false},
		"of a new incident":                     {message(3, 0), message(1, 60), true},
		"of an earlier incident, crossed":       {message(1, 60), overtaken(message(4, 0)), false},
		"with one number":                       {message(1, 0), message(1, 9), true},
		"with one number, crossed":              {message(1, 9), overtaken(message(1, 0)), false},
		"after the vehicle's clock is set back": {message(1, 60), message(2, 0), true},
		"overtaken by one that was invalid":     {message(1, 0), overtaken(message(2, 0)), true},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Push, lab)
			h.carryOut(h.Invited(c.first, true))
			h.runUntil("answer")
			wantShown := h.Latest()
			h.carryOut(h.Info(c.second))
			second := h.lastEvent()
			same(t, "the second event", second.Type, event.MSDReceived)
			if c.secondIsShown {
				wantShown = &second.MSD.MSD
			}
			same(t, "the MSD that is shown", h.Latest(), wantShown)
			same(t, "the second is superseded", second.Superseded, !c.secondIsShown)
		})
	}
}

func TestAnInBandMSDDoesNotReplaceANewerOneBySIP(t *testing.T) {
	h := newHarness(t, pushpull.Push, lab)
	h.carryOut(h.Invited(part(octets(func(m *msd.MSD) { m.MessageID = 3 })), false))
	h.runUntil("answer")
	h.connect(modem.Lab(), octets())
	h.story = nil
	h.act(event.RequestMSD)
	h.runUntil("(heard 0000)")
	h.wantStory("action:request_msd, uplink_sync, msd:inband, request_failed:no_answer, (heard 0000)")
	same(t, "shown", h.Latest().MessageID, 3)
}

func TestAnOlderMSDDoesNotAnswerARequest(t *testing.T) {
	h := newHarness(t, pushpull.Push, lab)
	h.carryOut(h.Invited(part(octets(func(m *msd.MSD) { m.MessageID = 2 })), true))
	h.runUntil("answer")
	h.story = nil
	h.act(event.RequestMSD)
	h.carryOut(h.Info(part(octets())))
	h.runUntil("request_failed")
	h.wantStory("action:request_msd, tell vehicle, msd:sip, request_failed:no_answer")
}

func TestTheMSDOfAReINVITEIsAcknowledgedOnceItIsStored(t *testing.T) {
	for name, c := range map[string]struct {
		content  []byte
		diskHung bool
		want     string
		frames   Frames
	}{
		"a valid one":    {octets(), false, "msd:sip, acknowledge{m true}", 1},
		"a hung disk":    {octets(), true, "msd:sip, acknowledge{m true}", storeWait},
		"an invalid one": {[]byte{3, 1}, false, "msd_invalid:sip, acknowledge{m false}", 0},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Manual, lab)
			h.carryOut(h.Invited(sip.Data{}, true))
			h.story = nil
			h.diskHung = c.diskHung
			h.carryOut(h.Updated(part(c.content)))
			if c.frames > 0 {
				same(t, "frames", h.runUntil("acknowledge"), c.frames)
			}
			h.run(second)
			h.wantStory(c.want)
		})
	}
}

func TestTheLocationOfAnOvertakenMessageOnlyFillsAGap(t *testing.T) {
	older, newer := &sip.Location{Latitude: 47}, &sip.Location{Latitude: 48}
	for name, c := range map[string]struct{ withNewerMSD, want *sip.Location }{
		"the newer message has a location": {newer, newer},
		"the newer message has none":       {nil, older},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Push, lab)
			overtaking := part(octets(func(m *msd.MSD) {
				m.MessageID = 2
				m.PositionTrusted = false
			}))
			overtaking.Location = c.withNewerMSD
			h.carryOut(h.Invited(overtaking, true))
			overtaken := part(octets())
			overtaken.Location = older
			h.carryOut(h.Info(overtaken))

			data := h.events[len(h.events)-2]
			same(t, "the recorded location", data.Location, (*event.Location)(older))
			same(t, "it is superseded", data.Superseded, true)
			same(t, "the location for a gateway", h.bestLocation(), c.want)
		})
	}
}

func TestAnOvertakenLocationWithoutAnMSDIsSuperseded(t *testing.T) {
	older, newer := &sip.Location{Latitude: 47}, &sip.Location{Latitude: 48}
	h := newHarness(t, pushpull.Push, lab)
	h.carryOut(h.Invited(sip.Data{Location: newer}, true))
	h.carryOut(h.Info(sip.Data{Location: older, LocationOvertaken: true}))
	same(t, "it is superseded", h.lastEvent().Superseded, true)
	same(t, "the location for a gateway", h.bestLocation(), newer)
}

func TestOnlyTheFirstMSDMakesACallATest(t *testing.T) {
	for name, c := range map[string]struct {
		testBits []bool
		want     event.Kind
	}{
		"a test":                    {[]bool{true, true}, event.Test},
		"a test that turns real":    {[]bool{true, false, true}, event.Automatic},
		"a crash that turns a test": {[]bool{false, true, true}, event.Automatic},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Manual, lab)
			h.carryOut(h.Invited(sip.Data{}, true))
			for i, isTest := range c.testBits {
				h.carryOut(h.Info(part(octets(func(m *msd.MSD) {
					m.MessageID = uint8(i + 1)
					m.Automatic = true
					m.TestCall = isTest
				}))))
			}
			same(t, "the call's kind", h.Kind(), c.want)
			same(t, "the last event's kind", h.lastEvent().Kind, c.want)
		})
	}
}

func TestNoMSDMakesACallBackATest(t *testing.T) {
	data := part(octets(func(m *msd.MSD) { m.TestCall = true }))
	for name, take := range map[string]func(*Machine){
		"in the answer":     func(m *Machine) { m.CalledBack(data, true) },
		"before the answer": func(m *Machine) { m.Info(data) },
	} {
		m := New(Options{Mode: pushpull.Pull, Kind: event.Automatic, IsCallBack: true})
		take(m)
		same(t, name+": the MSD says test", m.Latest().TestCall, true)
		same(t, name+": the call's kind", m.Kind(), event.Automatic)
	}
}
