package modem

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// audibleFrames returns the numbers of the frames of a signal that would reach a listener, because an
// idle PSAP is not Hearing.
func audibleFrames(samples []int16) (frames []int) {
	psap := NewPSAP(labTables)
	for i, f := range framesOf(samples[:len(samples)/FrameSamples*FrameSamples]) {
		psap.Receive(f, 0)
		if !psap.Hearing() {
			frames = append(frames, i)
		}
	}
	return frames
}

func hasInitiation(notices []Notice) bool {
	return slices.ContainsFunc(notices, func(n Notice) bool { return n.Kind == Initiated })
}

func TestAPushIsHeardFromItsThirdFrameOn(t *testing.T) {
	codecs := loadCodecs(t)
	for name, impairment := range map[string]channel.Impairment{"A-law": channel.ALaw(), "GSM": codecs.GSM(), "AMR 12.2": codecs.AMR(channel.AMR122, 0)} {
		for offset := 0; offset < FrameSamples; offset += 13 {
			push := append(make([]int16, offset), slices.Repeat(labTables.Control(Push), 3)...)
			if frames := audibleFrames(through(push, impairment, 1)); slices.Max(frames) > 2 {
				t.Errorf("%s, offset %d: frames %v would reach a listener, want none after frame 2", name, offset, frames)
			}
		}
	}
}

func TestASteadyToneIsNoModem(t *testing.T) {
	const frames = 200 // the length of what tones returns
	if muted := frames - len(audibleFrames(tones(1, 0, 500))); muted > 3 {
		t.Errorf("%d frames were taken for the modem, want at most 3", muted)
	}
}

func TestAnUplinkThatComesAfterStopIsHeard(t *testing.T) {
	if frames := audibleFrames(labTables.Uplink(samplePayload(), Fast, 2)); slices.Max(frames) > 2 {
		t.Errorf("frames %v would reach a listener, want none after frame 2", frames)
	}
}

// Our own messages always start at the start of a frame. If the encoder failed at that position, it
// would fail in every call.
func TestAMessageSurvivesAMRWBAtEveryPosition(t *testing.T) {
	loadCodecs(t)
	for _, mode := range []amr.FrameType{2, 8} {
		for offset := 0; offset < FrameSamples; offset += 2 {
			push := append(make([]int16, offset), slices.Repeat(labTables.Control(Push), 4)...)
			psap := NewPSAP(labTables)
			heard := through(push, channel.Wire(media.AMRWB, mode, 0), 1)
			for _, f := range framesOf(heard[:len(heard)/FrameSamples*FrameSamples]) {
				psap.Receive(f, 0)
			}
			if notices := psap.Notices(); !hasInitiation(notices) {
				t.Errorf("mode %d, offset %d: got %q, want an INITIATION", mode, offset, story(notices))
			}
		}
	}
}

// Other senders may not add dither as we do, so their AMR-WB encoder may ruin the preamble.
func TestAMessageWhosePreambleIsRuinedIsAPushOnlyIfItWasOne(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, m := range []Message{Push, Start, Nack, Ack, Hlack(0), Hlack(15)} {
		for offset := 0; offset < FrameSamples; offset += 7 {
			samples := append(make([]int16, offset), slices.Repeat(labTables.Control(m), 4)...)
			for i := offset; i < len(samples); i++ {
				if at := (i - offset) % messageSamples; toneSamples <= at && at < syncSamples {
					samples[i] = int16(random.Uint32())
				}
			}
			if offset%2 == 1 {
				negate(samples)
			}
			psap := NewPSAP(labTables)
			for _, f := range framesOf(samples[:len(samples)/FrameSamples*FrameSamples]) {
				psap.Receive(f, 0)
			}
			if got, want := hasInitiation(psap.Notices()), m == Push; got != want {
				t.Errorf("%v, offset %d: INITIATION is %v, want %v", m, offset, got, want)
			}
		}
	}
}
