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
			l := newHarness(t, c.mode, lab)
			if c.tables != nil {
				l.connect(c.tables, c.content)
			}
			if c.tables != nil && c.mode == pushpull.Push {
				l.vehicle.SendStart()
			}
			l.carryOut(l.Invited(sip.Data{}, false))
			l.run(14 * second)
			l.wantStory(c.want)
			if got, wantMSD := l.Latest(), slices.Contains(l.story, "msd:inband"); (got != nil) != wantMSD {
				t.Errorf("the latest MSD is %v after the story %q", got, l.story)
			}
			same(t, "the voice is blocked", l.BlocksVoice(), false)
			same(t, "the pending acknowledgement", l.PendingAcknowledgement(), Nothing)
		})
	}
}

// After a stall, a call receives all the audio that has waited, and then counts the frames that it has missed.
func TestNoTimerExpiresForAnUplinkThatHasBeenHeard(t *testing.T) {
	const stall Frames = 25
	l := newHarness(t, pushpull.Pull, lab)
	l.carryOut(l.Invited(sip.Data{}, false))
	l.run(l.options.Timers.SyncWait - stall + 1)
	var payload modem.Payload
	copy(payload[:], octets())
	uplink := lab.Uplink(&payload, modem.Fast, 1)
	for samples := range slices.Chunk(uplink[:stall*media.FrameSamples], media.FrameSamples) {
		l.Receive(&media.Frame{Samples: media.Samples(samples)})
	}
	for range stall {
		l.carryOut(l.Tick())
	}
	l.carryOut(l.Poll())
	l.wantStory("answer, uplink_sync")
}

func TestWithNoModemTheOperatorRingsAtOnce(t *testing.T) {
	l := newHarness(t, pushpull.Push, nil)
	l.carryOut(l.Invited(sip.Data{}, false))
	l.act(event.RequestMSD)
	l.wantStory("answer, fallback:no_modem, ring, refused: this endpoint has no in-band modem (modem.tables is none)")
}

func TestAVoiceCallerWaitsForT4AndNoLonger(t *testing.T) {
	l := newHarness(t, pushpull.Push, lab)
	l.carryOut(l.Invited(sip.Data{}, false))
	same(t, "frames", l.runUntil("ring"), 5*second)
}

// pulled returns a harness that has just decoded an in-band MSD.
func pulled(t *testing.T) *harness {
	l := newHarness(t, pushpull.Pull, lab)
	l.connect(lab.Tables, octets())
	l.carryOut(l.Invited(sip.Data{}, false))
	took := l.runUntil("ring")
	same(t, "elapsed", l.lastEvent().Elapsed, event.Milliseconds(20*took))
	l.story = l.story[len(l.story)-1:]
	return l
}

func TestWhatFollowsAnInBandMSD(t *testing.T) {
	for want, script := range map[string]func(*harness){
		"ring, (heard 0000)": func(l *harness) { l.stored = nil }, // the disk hangs
		"ring, action:request_msd, (heard 0000), uplink_sync, msd:inband, (heard 0000)": func(l *harness) { l.act(event.RequestMSD) },
		"ring, (heard 0000), initiation, uplink_sync, msd:inband, (heard 0000)": func(l *harness) {
			l.run(6 * second)
			l.vehicle.SendStart()
		},
		"ring, action:clear_down, hang up, refused: the call is being cleared down, (heard 0010)": func(l *harness) {
			l.act(event.ClearDown)
			l.act(event.RequestMSD)
		},
		"ring, action:deactivate, refused: the in-band modem is not active on this call": func(l *harness) {
			l.act(event.Deactivate)
			l.act(event.Start)
		},
		"ring, refused: the call is ending, (heard 0000)": func(l *harness) {
			l.Closing()
			l.act(event.RequestMSD)
		},
	} {
		l := pulled(t)
		same(t, "the pending acknowledgement at first", l.PendingAcknowledgement(), Confirmation)
		script(l)
		l.run(14 * second)
		l.wantStory(want)
		same(t, "the pending acknowledgement in the end", l.PendingAcknowledgement(), Nothing)
	}
}

func TestAModemThatPanicsIsTakenOffTheCall(t *testing.T) {
	l := newHarness(t, pushpull.Pull, lab)
	l.connect(lab.Tables, octets())
	l.carryOut(l.Invited(sip.Data{}, false))
	l.runUntil("uplink_sync")
	*l.inband.modem = modem.PSAP{}
	func() {
		defer func() {
			if recover() == nil {
				t.Error("the broken modem did not panic")
			}
		}()
		l.Receive(new(media.Frame))
	}()
	l.carryOut(l.Panicked("nil"))
	l.run(vehicleRunOn - 1)
	same(t, "the voice is blocked while the vehicle runs on", l.BlocksVoice(), true)
	l.run(1)
	same(t, "the voice is blocked afterwards", l.BlocksVoice(), false)
	l.wantStory("answer, uplink_sync, modem_error, fallback:modem_error, ring")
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
			l := pulled(t)
			l.connect(lab.Tables, c.again)
			l.startVehicle()
			l.downlinkLost = true
			l.run(2 * second)
			l.downlinkLost = false
			l.run(14 * second)
			l.wantStory(c.want)
			same(t, "the pending acknowledgement", l.PendingAcknowledgement(), Nothing)
		})
	}
}

// startVehicle makes the vehicle begin an uplink. The STARTs come from another modem, so the exchange has not asked for it.
func (l *harness) startVehicle() {
	other := modem.NewPSAP(lab.Tables)
	other.SendStart()
	for !l.vehicle.Sending() {
		var start modem.Frame
		other.Transmit(&start)
		l.vehicle.Receive(&start, 0)
	}
}
