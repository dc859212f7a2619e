package modem

import (
	"math/rand/v2"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
)

func framesOf(samples []int16) (frames []*Frame) {
	for chunk := range slices.Chunk(samples, FrameSamples) {
		frames = append(frames, (*Frame)(chunk))
	}
	return frames
}

func noiseFrames() []*Frame {
	return framesOf(through(make([]int16, 100*FrameSamples), channel.Noise(0), 1))
}

// hopeless returns 20 s of uplink, in both modes, that looks good and never decodes.
func hopeless(tb testing.TB) []*Frame {
	other := randomTables(tb, rand.New(rand.NewPCG(7, 7)))
	samples := append(other.Uplink(samplePayload(), Fast, 8), other.Uplink(samplePayload(), Robust, 4)...)
	return framesOf(through(samples[:20*SampleRate], channel.Noise(0), 1))
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	idle, busy := NewPSAP(labTables), NewPSAP(labTables)
	vehicle := NewIVS(labTables, samplePayload())
	busy.SendStart()
	for name, c := range map[string]struct {
		process func(in, out *Frame) []Notice
		frames  []*Frame
	}{
		"listening": {idle.Process, slices.Repeat(noiseFrames(), 5)},
		"receiving": {busy.Process, hopeless(t)},
		"sending":   {vehicle.Process, framesOf(slices.Repeat(labTables.Control(Start), 25))},
	} {
		var out Frame
		// The first run, which AllocsPerRun does not count, covers the set-up.
		if n := testing.AllocsPerRun(1, func() {
			for _, f := range c.frames[:250] {
				c.process(f, &out)
			}
			c.frames = c.frames[250:]
		}); n > 0 {
			t.Errorf("%s: %v allocations in 250 frames, want 0", name, n)
		}
	}
}

// echoCost returns the CPU time of reading one RTP-sized packet from a UDP
// socket and sending it back: half of what a ping-pong on loopback takes.
func echoCost(b *testing.B) time.Duration {
	const rounds = 20000
	server, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		b.Fatal(err)
	}
	defer server.Close()
	client, err := net.DialUDP("udp", nil, server.LocalAddr().(*net.UDPAddr))
	if err != nil {
		b.Fatal(err)
	}
	defer client.Close()
	go func() {
		packet := make([]byte, 172)
		for range rounds {
			if _, from, err := server.ReadFromUDPAddrPort(packet); err == nil {
				_, _ = server.WriteToUDPAddrPort(packet, from)
			}
		}
	}()
	cpu := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	packet := make([]byte, 172)
	before := cpu()
	_ = client.SetDeadline(time.Now().Add(time.Minute))
	for range rounds {
		_, _ = client.Write(packet)
		if _, err := client.Read(packet); err != nil {
			b.Fatal(err)
		}
	}
	return (cpu() - before) / (2 * rounds)
}

func BenchmarkListen(b *testing.B) {
	echo := echoCost(b)
	p := NewPSAP(labTables)
	frames := noiseFrames()
	i := 0
	b.ReportAllocs()
	var out Frame
	for b.Loop() {
		p.Process(frames[i%len(frames)], &out)
		i++
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(echo), "echoes/op")
}

func benchmarkTransfer(b *testing.B, frames []*Frame) {
	var out Frame
	for b.Loop() {
		p := NewPSAP(labTables)
		p.SendStart()
		for _, f := range frames {
			p.Process(f, &out)
		}
	}
	b.ReportMetric(100*float64(b.Elapsed())/float64(b.N)/float64(Sample(len(frames)*FrameSamples).Duration()), "%core")
}

func BenchmarkCleanMSD(b *testing.B) {
	benchmarkTransfer(b, framesOf(through(labTables.Uplink(samplePayload(), Fast, 2), channel.ALaw(), 1)))
}

func BenchmarkHopelessTransfer(b *testing.B) { benchmarkTransfer(b, hopeless(b)) }
