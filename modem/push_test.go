package modem

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/psap-sip/internal/test/channel"
)

// pushesCutAt returns two push messages, and so many samples of a third.
func pushesCutAt(samples int) []int16 {
	return slices.Repeat(labTables.Control(Push), 3)[:2*messageSamples+samples]
}

// answer gives the samples to a PSAP that sends START, and returns what it reports and what it sends.
func answer(samples []int16) (reported, sent []Notice) {
	p := NewPSAP(labTables)
	p.SendStart()
	for _, f := range framesOf(samples) {
		for _, n := range p.Process(f, &Frame{}) {
			if n.Kind == Sending {
				sent = append(sent, n)
			} else {
				reported = append(reported, n)
			}
		}
	}
	return reported, sent
}

func TestAPushMessageThatIsCutOffIsNoUplink(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	noise := make([]int16, 3*SampleRate)
	for i := range noise {
		noise[i] = int16(2000 * r.NormFloat64())
	}
	for _, c := range []struct {
		name    string
		follows []int16
		want    string
	}{
		{"a fast uplink", labTables.Uplink(samplePayload(), Fast, 1), "initiated, synced fast, received"},
		{"a robust uplink", labTables.Uplink(samplePayload(), Robust, 1), "initiated, synced robust, received"},
		{"more push messages", slices.Repeat(labTables.Control(Push), 8), "initiated"},
		{"noise", noise, "initiated"},
	} {
		for cut := 0; cut < messageSamples; cut += FrameSamples {
			reported, sent := answer(through(slices.Concat(pushesCutAt(cut), c.follows), channel.ALaw(), 1))
			if got := story(reported); got != c.want {
				t.Errorf("cut after %d samples by %s:\ngot  %s\nwant %s", cut, c.name, got, c.want)
			}
			onlyStart := !slices.ContainsFunc(sent, func(n Notice) bool { return n.Message != Start })
			if received(reported) == nil && !onlyStart {
				t.Errorf("cut after %d samples by %s: the PSAP sent %s, want only START", cut, c.name, story(sent))
			}
		}
	}
}

func TestAnUplinkWithTheTimingOfAPushMessageIsDecodedAsEarlyAsAnother(t *testing.T) {
	took := func(pause int) Sample {
		reported, _ := answer(slices.Concat(pushesCutAt(0), make([]int16, pause), labTables.Uplink(samplePayload(), Fast, 1)))
		if got, want := story(reported), "initiated, synced fast, received"; got != want {
			t.Fatalf("after a pause of %d samples:\ngot  %s\nwant %s", pause, got, want)
		}
		return reported[2].At - reported[1].At
	}
	if got, want := took(0), took(FrameSamples); got != want {
		t.Errorf("the payload came after %d samples, want %d", got, want)
	}
}

func TestAnUplinkWithTheTimingOfAPushMessageIsReportedIfItFails(t *testing.T) {
	other := randomTables(t, rand.New(rand.NewPCG(7, 7)))
	reported, _ := answer(slices.Concat(pushesCutAt(0), other.Uplink(samplePayload(), Fast, 1), make([]int16, 3*SampleRate)))
	if got, want := story(reported), "initiated, synced fast, sync lost"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
