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
			if slices.ContainsFunc(frames, func(f []int16) bool { return IsRinging((*media.Samples)(f)) }) != rings {
				t.Fatalf("%d Hz: want %v", tones, rings)
			}
		}
	}
}
