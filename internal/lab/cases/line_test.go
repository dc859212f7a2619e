package cases

import (
	"math/rand/v2"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// line is the network between the bench and the far end.
type line struct {
	name        string
	impairment  channel.Impairment // of each direction
	signalDelay time.Duration      // of SIP in each direction, besides transit
	audioDelay  time.Duration      // in each direction, besides transit
	echo        float64            // the share of our amplitude that the far end of the line returns
	cabinEcho   float64            // the share that returns from the loudspeaker while the occupants are heard
}

// transit is the least one-way delay of SIP messages and of audio.
const transit = 5 * media.FrameDuration

var cleanLine = line{name: "clean", impairment: channel.ALaw()}

const (
	longDelay  = 700 * time.Millisecond
	strongEcho = 0.25 // −12 dB
)

// hardLines lose nothing, so every verdict on them must be the same as on a clean line.
var hardLines = []line{
	{name: "delay", impairment: channel.ALaw(), signalDelay: longDelay, audioDelay: longDelay},
	{name: "delay that a gateway hides", impairment: channel.ALaw(), audioDelay: longDelay},
	{name: "echo", impairment: channel.ALaw(), echo: strongEcho},
	{name: "faint echo", impairment: channel.ALaw(), echo: 0.03},
	{name: "echo in the cabin", impairment: channel.ALaw(), cabinEcho: strongEcho},
	{name: "hiss", impairment: channel.Chain(channel.Noise(26), channel.ALaw())},
	hardestLine,
}

var hardestLine = line{name: "delay and echo", impairment: channel.ALaw(), signalDelay: longDelay, audioDelay: longDelay, echo: strongEcho}

func (l line) newDirection(random *rand.Rand) channel.Stage {
	longest := int((transit+l.audioDelay)/time.Millisecond) * media.SampleRate / 1000
	return channel.Chain(channel.Delay(longest-media.FrameSamples, longest-1), l.impairment)(random)
}

// addEcho adds what returns of heard to the frame that the far end sends.
func (l line) addEcho(sent, heard *media.Samples) {
	share := l.echo
	if l.cabinEcho > 0 && sim.Classify(sent) == sim.CallerVoice {
		share += l.cabinEcho
	}
	for i, v := range heard {
		sent[i] = channel.Clip(float64(sent[i]) + share*float64(v))
	}
}

func TestOurOwnEchoIsNotTheOccupants(t *testing.T) {
	t.Parallel()
	for _, r := range trials() {
		if r.Name != "voice" {
			continue
		}
		r.options.SteadySound = true
		w := newWorld(r.vehicle(), line{impairment: channel.ALaw(), echo: strongEcho}, 0)
		w.voice = sim.Silence
		w.noTester = true
		result := r.run(t, w)
		expectVerdict(t, result, heard.Name, "fail: silence")
		expectVerdict(t, result, hears.Name, "inconclusive: our tone came back, but that may be the line's echo")
	}
}

// randomLine returns a line with delay, both kinds of echo, and up to 8 % loss in bursts.
func randomLine(seed uint64) line {
	random := rand.New(rand.NewPCG(seed, 2))
	l := line{
		impairment: channel.Chain(channel.ALaw(), channel.BurstLoss(0.08*random.Float64(), 1.1+3*random.Float64())),
		audioDelay: time.Duration(random.IntN(36)) * media.FrameDuration,
		echo:       strongEcho * random.Float64(),
		cabinEcho:  strongEcho * random.Float64(),
	}
	l.signalDelay = l.audioDelay * time.Duration(seed%2)
	return l
}

func expectFewInconclusive(t *testing.T, verdicts map[bench.Verdict]int) {
	t.Helper()
	t.Log(verdicts)
	if verdicts[bench.Inconclusive]*10 > verdicts[bench.Pass] {
		t.Errorf("got %v, want at least 10 passes for each inconclusive run", verdicts)
	}
}

func TestTheDelayThatTheBenchAddsChangesNoVerdict(t *testing.T) {
	t.Parallel()
	for _, r := range trials() {
		r.added.Delay = bench.MaxAddedDelay
		if result := r.run(t, newWorld(r.vehicle(), cleanLine, 0)); result.Verdict != bench.Pass {
			t.Errorf("%v: %+v", r, unpassed(result))
		}
	}
}

func TestTheTimesOfARunIncludeTheAddedDelay(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-msd")
	plain := r.run(t, newWorld(r.vehicle(), cleanLine, 0)).Measures
	r.added.Delay = 500 * time.Millisecond
	delayed := r.run(t, newWorld(r.vehicle(), cleanLine, 0)).Measures
	// INITIATION, START and the uplink each cross the line once.
	if got, want := delayed.TimeToMSD.Std()-plain.TimeToMSD.Std(), 3*r.added.Delay; (got - want).Abs() > 100*time.Millisecond {
		t.Errorf("the MSD came %v later, want %v", got, want)
	}
	if !plain.Delivered || plain.VoiceBlocked <= plain.TimeToMSD || delayed.VoiceBlocked <= plain.VoiceBlocked {
		t.Errorf("got %+v, and with delay %+v; want the voice after the MSD, and later with delay", plain, delayed)
	}
}

func TestTheLossThatTheBenchAddsIsSeenAsLoss(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-t5")
	r.added.Loss = 0.3
	w := newWorld(r.vehicle(), cleanLine, 0)
	w.vehicle.Fault = sim.NoInitiation
	expectVerdict(t, r.run(t, w), initiation.Name, "inconclusive: none; but the line lost")
}

func TestAFalseSyncDoesNotEndOurSTARTs(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-pull")
	w := newWorld(r.vehicle(), cleanLine, 0)
	w.vehicle.Pull = true
	falseSync := lab.Uplink(new(modem.Payload), modem.Fast, 1)[:24*media.FrameSamples]
	w.tamper = func(_ time.Duration, s *media.Samples) bool {
		falseSync = falseSync[copy(s[:], falseSync):]
		return true
	}
	expectVerdict(t, r.run(t, w), firstMSD.Name, "pass")
}

func TestAnEchoThatPassesForASyncIsNoTransfer(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-pull")
	w := newWorld(r.vehicle(), line{impairment: channel.ALaw(), echo: 0.05}, 0)
	w.vehicle.Pull = true
	w.vehicle.Fault = sim.NoMSD
	falseSync := lab.Uplink(new(modem.Payload), modem.Fast, 1)[:24*media.FrameSamples]
	w.tamper = func(_ time.Duration, s *media.Samples) bool {
		falseSync = falseSync[copy(s[:], falseSync):]
		return true
	}
	expectVerdict(t, r.run(t, w), firstMSD.Name, "fail: no transfer began; only the echo")
}
