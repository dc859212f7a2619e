package modem

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/channel"
)

// mix adds two directions, as a PBX does that records them in one channel.
func mix(a, b []int16) []int16 {
	sum := make([]int16, max(len(a), len(b)))
	copy(sum, a)
	for i, v := range b {
		sum[i] = channel.Clip(float64(sum[i]) + float64(v))
	}
	return sum
}

// recordedCall returns both directions of a call as they pass the PSAP. Every other vehicle pushes.
func recordedCall(t *testing.T, codec channel.Impairment, seed uint64) (payload *Payload, uplink, downlink []int16) {
	r := rand.New(rand.NewPCG(seed, 0))
	payload = randomPayload(r, 38)
	way := channel.Chain(channel.Delay(200, 1800), codec, channel.ALaw())
	l := newLoop(labTables, payload, r, way, way)
	down := l.down
	l.down = func(f *channel.Frame) {
		downlink = append(downlink, f.Samples[:]...)
		down(f)
	}
	if seed%2 == 0 {
		l.psap.SendStart()
	} else {
		l.ivs.SendStart()
	}
	for seen := 0; l.frames < 8*SampleRate/FrameSamples; seen = len(l.atPSAP) {
		l.step()
		uplink = append(uplink, l.uplink.Samples[:]...)
		if slices.ContainsFunc(l.atPSAP[seen:], func(n Notice) bool { return n.Kind == Initiated }) {
			l.psap.SendStart()
		}
	}
	if received(l.atPSAP) == nil {
		t.Fatalf("seed %d: the call itself gave no MSD: %s", seed, story(l.atPSAP))
	}
	return payload, uplink, downlink
}

func TestAMixOfBothDirections(t *testing.T) {
	amr := loadCodecs(t).AMR(channel.AMR122, 0)
	calls := uint64(max(*campaignCalls, 4))
	for _, vehicleDB := range []float64{0, -12} {
		decoded := 0
		for seed := range calls {
			payload, uplink, downlink := recordedCall(t, amr, seed)
			all := monitor(labTables, mix(through(uplink, channel.Gain(vehicleDB), seed), downlink))
			got := received(all)
			if got == nil || *got != *payload || !strings.Contains(story(all), "START") {
				t.Errorf("the vehicle at %v dB, seed %d: got %s, with payload %x\nwant a START, and payload %x",
					vehicleDB, seed, story(all), got, payload)
				continue
			}
			decoded++
		}
		t.Logf("the vehicle at %v dB: %d of %d MSDs", vehicleDB, decoded, calls)
	}
}

func TestTheVectorUnderSTARTs(t *testing.T) {
	call := readWAV(t, "testdata/push-call-amr74.wav")
	starts := slices.Repeat(labTables.Control(Start), 19)
	for _, vehicleDB := range []float64{0, -10, -20} {
		all := monitor(labTables, mix(through(call, channel.Gain(vehicleDB), 0), starts))
		checkReceived(t, fmt.Sprintf("the vehicle at %v dB", vehicleDB), all, samplePayload())
	}
}

func TestAnEchoPathIsFitted(t *testing.T) {
	want := [echoTaps]float32{echoLead: 0.5, echoLead + 3: -0.25, 40: 0.1}
	var sent, echo period
	for i, v := range labTables.Control(Nack) {
		sent[i] = float32(v)
		for k, tap := range want[:min(echoTaps, messageSamples-i)] {
			echo[i+k] += sent[i] * tap
		}
	}
	var path echoPath
	path.learn(&sent, &echo, 0)
	for k, tap := range path.taps() {
		if abs(tap-want[k]) > 0.005 {
			t.Errorf("tap %d is %v, want %v", k, tap, want[k])
		}
	}
}
