package exchange

import (
	"bytes"
	"slices"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

func TestHowAnInBandCallBegins(t *testing.T) {
	params := modem.LabParams()
	slices.Reverse(params.Scrambling[:])
	otherTables, _ := modem.NewTables(params)
	for name, c := range map[string]struct {
		mode    pushpull.Mode
		tables  *modem.Tables // the vehicle's, or nil for a plain phone
		content []byte
		want    string
	}{
		"push":                  {pushpull.Push, lab.Tables, octets(), "answer, initiation, uplink_sync, msd:inband, ring, (heard 0000)"},
		"pull":                  {pushpull.Pull, lab.Tables, octets(), "answer, uplink_sync, msd:inband, ring, (heard 0000)"},
		"manual":                {pushpull.Manual, lab.Tables, octets(), "answer, ring"},
		"a person":              {pushpull.Push, nil, nil, "answer, fallback:t4, ring"},
		"a person in pull mode": {pushpull.Pull, nil, nil, "answer, fallback:sync_wait, ring"},
		"other tables":          {pushpull.Push, otherTables, octets(), "answer, initiation, uplink_sync, fallback:t8, ring"},
		"a good CRC on nonsense": {
			pushpull.Push, lab.Tables, bytes.Repeat([]byte{9}, 40),
			"answer, initiation, uplink_sync, msd_invalid:inband, fallback:invalid_msd, ring",
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, c.mode, lab)
			if c.tables != nil {
				h.connect(c.tables, c.content)
			}
			if c.tables != nil && c.mode == pushpull.Push {
				h.vehicle.SendStart()
			}
			h.carryOut(h.Invited(sip.Data{}, false))
			h.run(14 * second)
			h.wantStory(c.want)
			if got, wantMSD := h.Latest(), slices.Contains(h.story, "msd:inband"); (got != nil) != wantMSD {
				t.Errorf("the latest MSD is %v after the story %q", got, h.story)
			}
			same(t, "the voice is blocked", h.BlocksVoice(), false)
			same(t, "the pending acknowledgement", h.PendingAcknowledgement(), Nothing)
		})
	}
}

// After a stall, a call receives all the audio that has waited, and then counts the frames that it has missed.
func TestNoTimerExpiresForAnUplinkThatHasBeenHeard(t *testing.T) {
	const stall Frames = 25
	h := newHarness(t, pushpull.Pull, lab)
	h.carryOut(h.Invited(sip.Data{}, false))
	h.run(h.options.Timers.SyncWait - stall + 1)
	var payload modem.Payload
	copy(payload[:], octets())
	uplink := lab.Uplink(&payload, modem.Fast, 1)
	for samples := range slices.Chunk(uplink[:stall*media.FrameSamples], media.FrameSamples) {
		h.Receive(&media.Frame{Samples: media.Samples(samples)})
	}
	for range stall {
		h.carryOut(h.Tick())
	}
	h.carryOut(h.Poll())
	h.wantStory("answer, uplink_sync")
}

func TestWithNoModemTheOperatorRingsAtOnce(t *testing.T) {
	h := newHarness(t, pushpull.Push, nil)
	h.carryOut(h.Invited(sip.Data{}, false))
	h.act(event.RequestMSD)
	h.wantStory("answer, fallback:no_modem, ring, refused: this endpoint has no in-band modem (modem.tables is none)")
}

func TestAVoiceCallerWaitsForT4AndNoLonger(t *testing.T) {
	h := newHarness(t, pushpull.Push, lab)
	h.carryOut(h.Invited(sip.Data{}, false))
	same(t, "frames", h.runUntil("ring"), 5*second)
}

// pulled returns a harness that has just decoded an in-band MSD.
func pulled(t *testing.T) *harness {
	h := newHarness(t, pushpull.Pull, lab)
	h.connect(lab.Tables, octets())
	h.carryOut(h.Invited(sip.Data{}, false))
	took := h.runUntil("ring")
	same(t, "elapsed", h.lastEvent().Elapsed, event.Milliseconds(20*took))
	h.story = h.story[len(h.story)-1:]
	return h
}

func TestWhatFollowsAnInBandMSD(t *testing.T) {
	for want, script := range map[string]func(*harness){
		"ring, (heard 0000)": func(h *harness) { h.stored = nil }, // the disk hangs
		"ring, action:request_msd, (heard 0000), uplink_sync, msd:inband, (heard 0000)": func(h *harness) { h.act(event.RequestMSD) },
		"ring, (heard 0000), initiation, uplink_sync, msd:inband, (heard 0000)": func(h *harness) {
			h.run(6 * second)
			h.vehicle.SendStart()
		},
		"ring, action:clear_down, hang up, refused: the call is being cleared down, (heard 0010)": func(h *harness) {
			h.act(event.ClearDown)
			h.act(event.RequestMSD)
		},
		"ring, action:deactivate, refused: the in-band modem is not active on this call": func(h *harness) {
			h.act(event.Deactivate)
			h.act(event.Start)
		},
		"ring, refused: the call is ending, (heard 0000)": func(h *harness) {
			h.Closing()
			h.act(event.RequestMSD)
		},
	} {
		h := pulled(t)
		same(t, "the pending acknowledgement at first", h.PendingAcknowledgement(), Confirmation)
		script(h)
		h.run(14 * second)
		h.wantStory(want)
		same(t, "the pending acknowledgement in the end", h.PendingAcknowledgement(), Nothing)
	}
}

func TestAModemThatPanicsIsTakenOffTheCall(t *testing.T) {
	h := newHarness(t, pushpull.Pull, lab)
	h.connect(lab.Tables, octets())
	h.carryOut(h.Invited(sip.Data{}, false))
	h.runUntil("uplink_sync")
	*h.inband.modem = modem.PSAP{}
	func() {
		defer func() {
			if recover() == nil {
				t.Error("the broken modem did not panic")
			}
		}()
		h.Receive(new(media.Frame))
	}()
	h.carryOut(h.Panicked("nil"))
	h.run(vehicleRunOn - 1)
	same(t, "the voice is blocked while the vehicle runs on", h.BlocksVoice(), true)
	h.run(1)
	same(t, "the voice is blocked afterwards", h.BlocksVoice(), false)
	h.wantStory("answer, uplink_sync, modem_error, fallback:modem_error, ring")
}

func TestAVehicleThatBeginsAgainUnaskedHasItsMSDRecordedOnce(t *testing.T) {
	moved := func(m *msd.MSD) { m.Position.Latitude++ }
	for name, c := range map[string]struct {
		again []byte
		want  string
	}{
		"the same MSD": {octets(), "ring, uplink_sync, (heard 0000)"},
		"another":      {octets(moved), "ring, uplink_sync, msd:inband, (heard 0000)"},
	} {
		t.Run(name, func(t *testing.T) {
			h := pulled(t)
			h.connect(lab.Tables, c.again)
			h.startVehicle()
			h.downlinkLost = true
			h.run(2 * second)
			h.downlinkLost = false
			h.run(14 * second)
			h.wantStory(c.want)
			same(t, "the pending acknowledgement", h.PendingAcknowledgement(), Nothing)
		})
	}
}

// startVehicle makes the vehicle begin an uplink. The STARTs come from another modem, so the exchange has not asked for it.
func (h *harness) startVehicle() {
	other := modem.NewPSAP(lab.Tables)
	other.SendStart()
	for !h.vehicle.Sending() {
		var start modem.Frame
		other.Transmit(&start)
		h.vehicle.Receive(&start, 0)
	}
}
