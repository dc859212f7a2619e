package modem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/internal/test/testenv"
)

func monitor(t *Tables, samples []int16) (all []Notice) {
	m := NewMonitor(t)
	for chunk := range slices.Chunk(samples, FrameSamples) {
		var f Frame
		copy(f[:], chunk)
		all = append(all, m.Process(&f, 0)...)
	}
	return append(all, m.Close()...)
}

func through(samples []int16, impairment channel.Impairment, seed uint64) (out []int16) {
	stage := impairment(rand.New(rand.NewPCG(seed, 0)))
	for chunk := range slices.Chunk(samples, FrameSamples) {
		var f channel.Frame
		copy(f.Samples[:], chunk)
		stage(&f)
		out = append(out, f.Samples[:]...)
	}
	return out
}

func received(all []Notice) *Payload {
	for _, n := range all {
		if n.Kind == Received {
			return n.Payload
		}
	}
	return nil
}

// checkReceived fails the test unless the first payload among the notices is want.
func checkReceived(t *testing.T, what string, all []Notice, want *Payload) {
	t.Helper()
	if got := received(all); got == nil || *got != *want {
		t.Errorf("%s: %s\ngot payload  %x\nwant payload %x", what, story(all), got, want)
	}
}

func TestMonitorOnTheVectors(t *testing.T) {
	for name, want := range map[string]string{
		"control":         "START, NACK, ACK, PUSH, HLACK 0000, HLACK 0010",
		"uplink-fast":     "synced fast, received",
		"uplink-robust":   "synced robust, received",
		"push-call-amr74": "PUSH, initiated, PUSH×4, synced fast, received, uplink stopped",
	} {
		all := monitor(labTables, readWAV(t, "testdata/"+name+".wav"))
		if got := story(all); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
		}
		if received(all) != nil {
			checkReceived(t, name, all, samplePayload())
		}
	}
}

func TestDamagedSyncFrameIsTracedBack(t *testing.T) {
	for _, mode := range []Mode{Fast, Robust} {
		for _, lost := range []int{toneSamples, syncSamples} {
			samples := labTables.Uplink(samplePayload(), mode, 2)
			clear(samples[:lost])
			all := monitor(labTables, samples)
			what := fmt.Sprintf("%v mode without its first %d samples", mode, lost)
			checkReceived(t, what, all, samplePayload())
			if len(all) > 0 && (all[0].At != 0 || all[0].Mode != mode) {
				t.Errorf("%s: the uplink began at sample %d in %v mode, want 0 and %v", what, all[0].At, all[0].Mode, mode)
			}
		}
	}
}

func TestLaterVersionsAloneAreEnough(t *testing.T) {
	want := randomPayload(rand.New(rand.NewPCG(8, 8)), 140)
	samples := labTables.Uplink(want, Fast, 8)
	for n := range 6 * partsPerVersion {
		part := labTables.uplink[Fast].part(n)
		clear(samples[syncSamples+part.start:][:part.slots*16])
	}
	checkReceived(t, "from versions 6 and 7", monitor(labTables, samples), want)
}

func TestPaddingIsNeverForced(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for seed := range uint64(30) {
		want := randomPayload(r, 38)
		want[60+r.IntN(80)] = 1 << r.IntN(8)
		all := monitor(labTables, through(labTables.Uplink(want, Fast, 4), channel.Noise(-3), seed))
		checkReceived(t, fmt.Sprint("seed ", seed), all, want)
	}
}

func TestHopelessTransfersGiveNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for name, fill := range map[string]func(data []int16){
		"silence": func(data []int16) { clear(data[FrameSamples:]) },
		"noise":   func(data []int16) { copy(data, through(make([]int16, len(data)), channel.Noise(0), r.Uint64())) },
		"other tables": func(data []int16) {
			copy(data, randomTables(t, r).Uplink(samplePayload(), Fast, 1)[syncSamples+FrameSamples:][:15*FrameSamples])
		},
	} {
		samples := labTables.Uplink(samplePayload(), Fast, 9)
		for n := range versions * partsPerVersion {
			part := labTables.uplink[Fast].part(n)
			fill(samples[syncSamples+part.start:][:part.slots*16])
		}
		got := story(monitor(labTables, samples))
		if strings.Contains(got, "received") {
			t.Errorf("%s: got %s, want no payload", name, got)
		}
		if name != "silence" && !strings.HasSuffix(got, string(VersionsExhausted)) {
			t.Errorf("%s: got %s, want it to end in %q", name, got, VersionsExhausted)
		}
	}
}

func tones(on, off int, hertz ...float64) []int16 {
	samples := make([]int16, 4*SampleRate)
	for i := range samples {
		for _, f := range hertz {
			if i%(on+off) < on {
				samples[i] += int16(8000 * math.Sin(2*math.Pi*f*float64(i)/SampleRate))
			}
		}
	}
	return samples
}

func falseAlarms(samples []int16) []Notice {
	return slices.DeleteFunc(monitor(labTables, samples), func(n Notice) bool {
		return n.Kind != Initiated && n.Kind != Synced
	})
}

func TestNoFalseAlarmOnTonesOrEcho(t *testing.T) {
	signals := [][]int16{
		tones(4000, 24000, 1100), tones(26000, 600, 2100), tones(8000, 8000, 425), tones(3200, 1600, 400, 450),
		tones(16000, 16000, 440, 480), tones(512, 2688, 500), tones(512, 2688, 800),
	}
	for _, low := range []float64{697, 770, 852, 941} {
		for _, high := range []float64{1209, 1336, 1477, 1633} {
			signals = append(signals, tones(560, 560, low, high))
		}
	}
	for _, m := range []Message{Start, Nack, Ack, Hlack(0), Hlack(15)} {
		signals = append(signals, slices.Repeat(labTables.Control(m), 12))
	}
	codecs := loadCodecs(t)
	for i, signal := range signals {
		for j, impairment := range []channel.Impairment{
			channel.ALaw(),
			channel.Chain(channel.Delay(0, 159), channel.Band(), channel.Gain(-20), channel.Invert(), channel.Noise(30)),
			channel.Chain(channel.Delay(0, 159), codecs.AMR(channel.AMR59, 0), channel.Gain(-10), codecs.AMR(channel.AMR59, 0)),
			channel.Chain(channel.Delay(0, 159), codecs.GSM(), channel.PacketLoss(0.2)),
		} {
			if alarms := falseAlarms(through(signal, impairment, uint64(i))); len(alarms) > 0 {
				t.Errorf("signal %d, impairment %d: got %s, want no alarm", i, j, story(alarms))
			}
		}
	}
}

// afterExchange returns a PSAP that has sent START, received an uplink, which may be empty, and been stopped.
func afterExchange(uplink []int16) *PSAP {
	psap := NewPSAP(labTables)
	psap.SendStart()
	for _, f := range framesOf(slices.Concat(uplink[:len(uplink)/FrameSamples*FrameSamples], make([]int16, 2*SampleRate))) {
		psap.Receive(f, 0)
	}
	psap.Stop()
	return psap
}

// mutedBy returns how much of a signal a stopped PSAP would keep from a listener. It works on a copy of
// the PSAP, so that thousands of signals can follow one exchange.
func mutedBy(t *testing.T, stopped *PSAP, samples []int16) (muted Sample) {
	t.Helper()
	if rx := &stopped.rx; rx.transfer != nil || rx.canceller != nil {
		t.Fatalf("a copy would share the transfer %p and the canceller %p, want nil for both", rx.transfer, rx.canceller)
	}
	psap := *stopped
	history := &psap.rx.history
	history.samples = append(make([]int16, 0, cap(history.samples)), history.samples...)
	psap.rx.notices = nil
	for _, f := range framesOf(samples[:len(samples)/FrameSamples*FrameSamples]) {
		psap.Receive(f, 0)
		if psap.Hearing() {
			muted += FrameSamples
		}
	}
	return muted
}

func TestNoFalseAlarmOnSpeechOrMusic(t *testing.T) {
	var paths []string
	for _, pattern := range []string{"sounds/*_*_*/*.wav", "sounds/*_*_*/*/*.wav", "moh/*.wav"} {
		found, _ := filepath.Glob("/usr/share/asterisk/" + pattern)
		paths = append(paths, found...)
		if len(found) == 0 {
			testenv.Missing(t, "asterisk-core-sounds-{en,fr,es,it,ru}-wav and asterisk-moh-opsound-wav")
		}
	}
	var heard, muted, mutedAfterUplink, mutedAfterStart Sample
	uplink := through(labTables.Uplink(samplePayload(), Fast, 2), channel.Gain(-10), 1)
	afterUplink := afterExchange(uplink)
	afterStart := afterExchange(nil)
	for _, path := range paths {
		samples := readWAV(t, path)
		heard += Sample(len(samples))
		muted += Sample(len(samples)/FrameSamples-len(audibleFrames(samples))) * FrameSamples
		mutedAfterUplink += mutedBy(t, afterUplink, samples)
		mutedAfterStart += mutedBy(t, afterStart, samples)
		if alarms := falseAlarms(samples); len(alarms) > 0 {
			t.Errorf("%s: got %s, want no alarm", path, story(alarms))
		}
	}
	t.Logf("%d files, %v, of which %v would be kept from an operator; %v just after an uplink, and %v just after a START",
		len(paths), heard.Duration(), muted.Duration(), mutedAfterUplink.Duration(), mutedAfterStart.Duration())
	if got, limit := max(muted, mutedAfterUplink, mutedAfterStart), heard/1000; got > limit {
		t.Errorf("%v would be kept from an operator, want at most %v, a thousandth of the audio", got.Duration(), limit.Duration())
	}
}

func FuzzMonitor(f *testing.F) {
	f.Add([]byte{0, 40, 9, 200, 3, 17})
	uplink := labTables.Uplink(samplePayload(), Fast, 3)
	f.Fuzz(func(t *testing.T, splices []byte) {
		samples := slices.Clone(uplink[:4000])
		for pair := range slices.Chunk(splices[:min(len(splices), 40)&^1], 2) {
			samples = append(samples, uplink[int(pair[0])*97:][:int(pair[1])*31]...)
		}
		if got := received(monitor(labTables, samples)); got != nil && *got != *samplePayload() {
			t.Fatalf("got payload %x, want none or %x", got, samplePayload())
		}
	})
}
