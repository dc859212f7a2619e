package modem

import (
	"slices"
	"testing"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// unspared returns the frames of a signal during which an idle PSAP is not Hearing.
func unspared(samples []int16) (frames []int) {
	psap := NewPSAP(Lab())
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
	for name, line := range map[string]channel.Impairment{"A-law": channel.ALaw(), "GSM": codecs.GSM(), "AMR 12.2": codecs.AMR(channel.AMR122, 0)} {
		for offset := 0; offset < FrameSamples; offset += 13 {
			push := append(make([]int16, offset), slices.Repeat(Lab().Control(Push), 3)...)
			if frames := unspared(through(push, line, 1)); slices.Max(frames) > 2 {
				t.Errorf("%s, offset %d: frames %v would reach a listener", name, offset, frames)
			}
		}
	}
}

func TestASteadyToneIsNoModem(t *testing.T) {
	if spared := 200 - len(unspared(tones(1, 0, 500))); spared > 3 {
		t.Errorf("%d frames were taken for the modem", spared)
	}
}

func TestAnUplinkThatComesAfterStopIsHeard(t *testing.T) {
	if frames := unspared(Lab().Uplink(samplePayload(), Fast, 2)); slices.Max(frames) > 2 {
		t.Errorf("frames %v would reach a listener", frames)
	}
}

// Our own messages always begin with a frame, so a position at which the encoder fails would cost every call.
func TestAMessageSurvivesAMRWBAtEveryPosition(t *testing.T) {
	loadCodecs(t)
	for _, mode := range []amr.FrameType{2, 8} {
		for offset := 0; offset < FrameSamples; offset += 2 {
			push := append(make([]int16, offset), slices.Repeat(Lab().Control(Push), 4)...)
			psap := NewPSAP(Lab())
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
