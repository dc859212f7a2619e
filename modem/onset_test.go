package modem

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// audibleFrames returns the frames of a signal during which an idle PSAP is not Hearing.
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

func TestAPushIsHeardFromItsThirdFrameOn(t *testing.T) {
	codecs := loadCodecs(t)
	for name, impairment := range map[string]channel.Impairment{"A-law": channel.ALaw(), "GSM": codecs.GSM(), "AMR 12.2": codecs.AMR(channel.AMR122, 0)} {
		for offset := 0; offset < FrameSamples; offset += 13 {
			push := append(make([]int16, offset), slices.Repeat(labTables.Control(Push), 3)...)
			if frames := audibleFrames(through(push, impairment, 1)); slices.Max(frames) > 2 {
				t.Errorf("%s, offset %d: frames %v would reach a listener", name, offset, frames)
			}
		}
	}
}

func TestASteadyToneIsNoModem(t *testing.T) {
	if spared := 200 - len(audibleFrames(tones(1, 0, 500))); spared > 3 {
		t.Errorf("%d frames were taken for the modem", spared)
	}
}

func TestAnUplinkThatComesAfterStopIsHeard(t *testing.T) {
	if frames := audibleFrames(labTables.Uplink(samplePayload(), Fast, 2)); slices.Max(frames) > 2 {
		t.Errorf("frames %v would reach a listener", frames)
	}
}

// Our own messages always begin with a frame, so a position at which the encoder fails would cost every call.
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
			if !slices.ContainsFunc(psap.Notices(), func(n Notice) bool { return n.Kind == Initiated }) {
				t.Errorf("mode %d, offset %d: no INITIATION", mode, offset)
			}
		}
	}
}

// A sender need not dither as we do.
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
			if initiated := slices.ContainsFunc(psap.Notices(), func(n Notice) bool { return n.Kind == Initiated }); initiated != (m == Push) {
				t.Errorf("%v, offset %d: INITIATION is %v", m, offset, initiated)
			}
		}
	}
}
