package cases

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
)

// speaking makes the occupants speak for 1.6 s in every 4 s, beginning at phase. If open is set, that is mixed into the modem's signal.
func speaking(phase time.Duration, amplitude float64, open bool) func(time.Duration, *media.Samples) bool {
	return func(at time.Duration, s *media.Samples) bool {
		isUnmuted := sim.Classify(s) == sim.CallerVoice
		if isUnmuted {
			*s = media.Samples{}
		}
		if (at+phase)%(4*time.Second) < 1600*time.Millisecond && (isUnmuted || open) {
			mix(s, at, amplitude)
		}
		return true
	}
}

func mix(s *media.Samples, at time.Duration, amplitude float64) {
	var voice media.Samples
	media.Tone(&voice, int(at/media.FrameDuration), float64(sim.CallerVoice), amplitude)
	for i, v := range voice {
		s[i] += v
	}
}

func TestSpeechWithPausesFailsNoGoodVehicle(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"inband-msd", "inband-mute", "inband-app-ack", "inband-t5", "inband-t6", "inband-t7", "voice"} {
		for phase := time.Duration(0); phase < 4*time.Second; phase += 700 * time.Millisecond {
			r := trialOf(name)
			w := newWorld(r.vehicle(), cleanLine, 0)
			w.tamper = speaking(phase, 3000, false)
			if result := r.run(t, w); result.Verdict == bench.Fail {
				t.Errorf("%s with the phase %v: %+v", name, phase, unpassed(result))
			}
		}
	}
}

func TestAnOpenMicrophoneIsFoundWithSpeechOrAFaintSound(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-mute")
	for phase := time.Duration(0); phase < 4*time.Second; phase += 700 * time.Millisecond {
		w := newWorld(r.vehicle(), cleanLine, 0)
		w.tamper = speaking(phase, 3000, true)
		expectVerdict(t, r.run(t, w), muted.Name, "fail")
	}
	w := newWorld(r.vehicle(), cleanLine, 0)
	w.voice = sim.Silence
	r.options.SteadySound = true
	w.tamper = func(at time.Duration, s *media.Samples) bool {
		mix(s, at, 500)
		return true
	}
	expectVerdict(t, r.run(t, w), muted.Name, "fail: sound in every pause")
}
