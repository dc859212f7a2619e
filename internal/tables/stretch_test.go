package tables

import (
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

// withRecording returns an archive with the tables p, whose only recording is the given one.
func withRecording(t *testing.T, p *modem.Params, recording []int16) string {
	f := forge(t, p)
	f.each(".pcm", func(string) string { return "" })
	f["pcmulin1.pcm"] = string(audio.PCM(recording))
	return f.save(t)
}

func newTables(t *testing.T, p *modem.Params) *modem.Tables {
	tables, err := modem.NewTables(p)
	testenv.Check(t, err)
	return tables
}

func TestLaterSignalIsUsed(t *testing.T) {
	p := randomParams(7)
	wrong := *p
	slices.Reverse(wrong.Versions[3][:])
	payload := &modem.Payload{1, 2, 3}
	fast, robust := newTables(t, p).Uplink(payload, modem.Fast, 4), newTables(t, p).Uplink(payload, modem.Robust, 4)
	const versionEnd, inVersion1 = syncSamples + 66*modem.FrameSamples, 14000
	restart := make([]int16, 87)
	for name, recording := range map[string][]int16{
		"a restart in version 0":      slices.Concat(fast[:7000], restart, fast),
		"a restart in robust mode":    slices.Concat(fast[:versionEnd], restart, robust),
		"a hole":                      slices.Concat(fast[:inVersion1], make([]int16, 160), fast[inVersion1+160:]),
		"three lost samples":          slices.Concat(fast[:inVersion1], fast[inVersion1+3:]),
		"a lost quarter of a slot":    slices.Concat(fast[:inVersion1], fast[inVersion1+4:]),
		"a frame of silence too many": slices.Concat(fast[:inVersion1], make([]int16, 160), fast[inVersion1:]),
	} {
		r, err := Import(withRecording(t, p, recording))
		if err != nil || strings.Contains(printed(r), "contradicts") {
			t.Errorf("%s: got %v and %s, want no contradiction", name, err, printed(r))
		}
		if isProved := !strings.Contains(printed(r), "tone of robust mode"); isProved != strings.Contains(name, "robust") {
			t.Errorf("%s: robust mode is proved: %v", name, isProved)
		}
		if _, err := Import(withRecording(t, &wrong, recording)); err == nil {
			t.Errorf("%s: a wrong version 3 was written, want an error", name)
		}
	}
}

func TestOneRecordingGivesThePreamblesOffset(t *testing.T) {
	for _, advance := range []int{1, 3, 21, 71} {
		p := randomParams(7)
		source := *p
		setPreamble(p, append(p.Preamble[advance:], make([]int16, advance)...))
		r, err := Import(withRecording(t, &source, newTables(t, p).Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 2)))
		testenv.Check(t, err)
		checkParams(t, r.Set.Params(), p)
		if want := "syncSequence agreed"; !strings.Contains(printed(r), want) {
			t.Errorf("no %q in %s", want, printed(r))
		}
	}
}

func TestAFragmentThatWeCannotSendIsAWarning(t *testing.T) {
	p := randomParams(7)
	tables := newTables(t, p)
	recording := tables.Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 2)
	clear(recording[syncSamples+16*modem.FrameSamples:][:fragmentSamples])
	r, err := Import(withRecording(t, p, recording))
	testenv.Check(t, err)
	if want := "Warning: sync fragment"; !strings.Contains(printed(r), want) || r.Set.Params().FragmentAdvance != 0 {
		t.Errorf("got an advance of %d and %s, want 0 and %q", r.Set.Params().FragmentAdvance, printed(r), want)
	}
}

func TestACleanRecordingThatDoesNotDecodeIsAWarning(t *testing.T) {
	p := randomParams(7)
	vehicle := *p
	vehicle.FragmentAdvance = 64
	archive := withRecording(t, p, newTables(t, &vehicle).Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 8))
	for params, want := range map[*modem.Params]bool{p: true, &vehicle: false} {
		r, err := Verify(&Set{Tables: newTables(t, params)}, archive)
		testenv.Check(t, err)
		if got := strings.Contains(printed(r), "our receiver cannot decode"); got != want {
			t.Errorf("with an advance of %d there is a warning: %v, want %v", params.FragmentAdvance, got, want)
		}
	}
}

func TestOtherTailBitsAfterASlipContradictNothing(t *testing.T) {
	p := randomParams(7)
	p.Conventions.Blocks = modem.LabParams().Conventions.Blocks
	vehicle := *p
	const firstTailBit, tailBits = 1148, 6
	for i := range uint16(tailBits) {
		p.Versions[3][i] = firstTailBit + i
		vehicle.Versions[3][i] = firstTailBit + (i+1)%tailBits
	}
	uplink := newTables(t, &vehicle).Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 4)
	if slices.Equal(uplink, newTables(t, p).Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 4)) {
		t.Fatal("the other tail bits change no sample")
	}
	const inVersion1 = 14000
	r, err := Import(withRecording(t, p, slices.Concat(uplink[:inVersion1], uplink[inVersion1+3:])))
	if err != nil || strings.Contains(printed(r), "contradicts") {
		t.Errorf("got %v and %s, want no contradiction", err, printed(r))
	}
}
