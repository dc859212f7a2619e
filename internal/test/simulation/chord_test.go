package simulation

import (
	"math/rand/v2"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

func mixOf(sounds ...sound) *media.Samples {
	var mix, one media.Samples
	for _, s := range sounds {
		s.play(&one)
		for i := range mix {
			mix[i] += one[i]
		}
	}
	return &mix
}

func TestASoftToneIsFoundUnderFourVoices(t *testing.T) {
	want := chordOf(ringback, 1000, 1400, 1450, 3450)
	mix := mixOf(want.sounds()[1:]...)
	var soft media.Samples
	media.Tone(&soft, 1, float64(ringback), loudness/6)
	for i := range mix {
		mix[i] += soft[i]
	}
	if got := separate(mix, exact); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheModemIsFoundUnderVoices(t *testing.T) {
	sender := modem.NewIVS(modem.Lab(), new(modem.Payload))
	sender.SendStart()
	var signal media.Samples
	sender.Transmit((*modem.Frame)(&signal))
	mix := mixOf(1400, 2000)
	for i := range mix {
		mix[i] += signal[i] / 2
	}
	if got := separate(mix, exact); !got.has(noise) {
		t.Errorf("got %v, want a chord with %v", got, noise)
	}
}

func TestAMRMisleadsTheRefereeOnlyBriefly(t *testing.T) {
	testenv.AMR(t)
	random := rand.New(rand.NewPCG(1, 0))
	voices := newVoices().free
	for _, c := range []codec{amrNB, amrWB} {
		for n := range 8 {
			random.Shuffle(len(voices), func(i, j int) { voices[i], voices[j] = voices[j], voices[i] })
			want := chordOf(voices[:1+n%4]...)
			line := newCoder(c)
			wrongFor := map[sound]time.Duration{}
			for range time.Second / step {
				got := line.decode(line.encode(frame{sound: noise, samples: mixOf(want.sounds()...)}), coarse).chord
				for _, voice := range voices {
					wrongFor[voice] += step
					if got.has(voice) == want.has(voice) {
						wrongFor[voice] = 0
					}
					if wrongFor[voice] > coarse.misreading()/2 {
						t.Fatalf("%s makes %v of %v for %v", c.name, got, want, wrongFor[voice])
					}
				}
			}
		}
	}
}

func TestOnlyTheModemPassesForTheModemAfterAMR(t *testing.T) {
	testenv.AMR(t)
	const frames = 500
	for _, c := range []codec{amrNB, amrWB} {
		count := func(loss float64, play func(n int, out *media.Samples)) (found int) {
			noData := []byte{0xf0, 0x7c}
			random := rand.New(rand.NewPCG(1, 0))
			line := newCoder(c)
			for n := range frames {
				samples := new(media.Samples)
				play(n, samples)
				payload := line.encode(frame{sound: noise, samples: samples})
				if random.Float64() < loss {
					payload = noData
				}
				if line.decode(payload, coarse).mayHaveModem(coarse) {
					found++
				}
			}
			return found
		}
		ticks := count(0, func(n int, out *media.Samples) {
			if n%10 == 0 {
				softTick.play(out)
			}
		})
		voice := count(0.3, func(_ int, out *media.Samples) { sound(2150).play(out) })
		sender := modem.NewIVS(modem.Lab(), new(modem.Payload))
		sender.SendStart()
		signal := count(0, func(_ int, out *media.Samples) { sender.Transmit((*modem.Frame)(out)) })
		if ticks > 0 || voice > 0 || signal < frames/2 {
			t.Errorf("%s: the modem is found in %d frames of ticks, %d of a voice with loss, and %d of the modem", c.name, ticks, voice, signal)
		}
	}
}
