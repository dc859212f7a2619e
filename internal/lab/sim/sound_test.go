package sim

import (
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/media"
)

func TestNoRingingToneLastsAsAVoice(t *testing.T) {
	for tones, rings := range map[[2]Sound]bool{{425, 425}: true, {440, 480}: true, {400, 450}: true, {440, 440}: false, {440, 1050}: false} {
		mix := tones[0].Lasting(time.Second)
		for i, v := range tones[1].Lasting(time.Second) {
			mix[i] += v
		}
		for tenth := range slices.Chunk(mix, 5*media.FrameSamples) {
			frames := slices.Collect(slices.Chunk(tenth, media.FrameSamples))
			got := slices.ContainsFunc(frames, func(f []int16) bool { return IsRinging((*media.Samples)(f)) })
			if got != rings {
				t.Fatalf("%d Hz is a ringing tone: got %t, want %t", tones, got, rings)
			}
		}
	}
}

func TestAParrotRepeatsAPersonAndNotTheModem(t *testing.T) {
	var p parrot
	var repeated []int
	for frame := range 10 * framesPerSecond {
		var in, out media.Samples
		OperatorVoice.play(&in, frame)
		if frame == 2*framesPerSecond {
			out[0] = 1 // its own modem
		}
		p.hear(&in)
		p.speak(&out, CallerVoice, frame)
		if Classify(&out) == OperatorVoice && frame%framesPerSecond == 10 {
			repeated = append(repeated, frame/framesPerSecond)
		}
	}
	if want := []int{1, 8, 9}; !slices.Equal(repeated, want) {
		t.Errorf("the parrot repeats in the seconds %v, want %v", repeated, want)
	}
}
