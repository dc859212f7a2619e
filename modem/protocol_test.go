package modem

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
)

func cleanLoop(p *Payload) *loop {
	return newLoop(labTables, p, rand.New(rand.NewPCG(1, 1)), channel.Delay(400, 400), channel.Delay(400, 400))
}

// story describes notices in a few words each, and counts repeats: "START×3, synced fast, …".
func story(all []Notice) string {
	var words []string
	for _, n := range all {
		switch n.Kind {
		case Sending, Heard:
			words = append(words, n.Message.String())
		case Synced:
			words = append(words, "synced "+n.Mode.String())
		case Failed:
			words = append(words, string(n.Fault))
		default:
			words = append(words, string(n.Kind))
		}
	}
	var runs []string
	for len(words) > 0 {
		n := 1
		for n < len(words) && words[n] == words[0] {
			n++
		}
		runs = append(runs, strings.TrimSuffix(fmt.Sprintf("%s×%d", words[0], n), "×1"))
		words = words[n:]
	}
	return strings.Join(runs, ", ")
}

// must runs the loop until the PSAP gives a notice of the given kind, and fails the test if
// none comes within a minute.
func (l *loop) must(t *testing.T, kind Kind) Notice {
	t.Helper()
	n, ok := l.until(kind, time.Minute)
	if !ok {
		t.Fatalf("no %q notice\nPSAP: %s\nIVS: %s", kind, story(l.atPSAP), story(l.atIVS))
	}
	return n
}

func TestPushedTransfer(t *testing.T) {
	l := cleanLoop(samplePayload())
	l.ivs.SendStart()
	l.must(t, Initiated)
	l.psap.SendStart()
	if got := l.must(t, Received); *got.Payload != *samplePayload() {
		t.Errorf("received %x, want %x", got.Payload, samplePayload())
	}
	l.psap.SendHlack(0b0010)
	l.must(t, Finished)
	for got, want := range map[string]string{
		story(l.atPSAP): "initiated, START×5, synced fast, NACK×2, received, ACK×4, uplink stopped, ACK, HLACK 0010×5, finished",
		story(l.atIVS):  "START, synced fast, NACK×2, ACK, HLACK 0010",
	} {
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if l.psap.Sending() || l.psap.Hearing() || l.ivs.Sending() {
		t.Errorf("PSAP.Sending is %v, PSAP.Hearing %v and IVS.Sending %v, want false for all",
			l.psap.Sending(), l.psap.Hearing(), l.ivs.Sending())
	}
}

// randomTables returns tables of the standard's shape that share nothing with the lab's.
func randomTables(tb testing.TB, r *rand.Rand) *Tables {
	tb.Helper()
	p := LabParams()
	for i, from := range r.Perm(len(p.Interleaver)) {
		p.Scrambling[i] = uint8(r.IntN(2))
		p.Interleaver[i] = uint16(from)
	}
	for v := range p.Versions {
		for i, index := range r.Perm(len(codeword{}))[:versionBits] {
			p.Versions[v][i] = uint16(index)
		}
	}
	t, err := NewTables(p)
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

func TestAnyOffsetDelayPolarityAndTables(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 26267))
		impairment := func() channel.Impairment {
			if r.IntN(2) == 0 {
				return channel.Chain(channel.Delay(0, 4000), channel.Invert(), channel.ULaw())
			}
			return channel.Chain(channel.Delay(0, 4000), channel.ALaw())
		}
		tables := labTables
		if seed%2 == 1 {
			tables = randomTables(t, r)
		}
		l := newLoop(tables, new(Payload), r, impairment(), impairment())
		for round := range 2 { // after an ACK, a new START asks for a new payload
			want := randomPayload(r, r.IntN(141))
			bits := uint8(r.IntN(16))
			l.ivs.SetPayload(want)
			if r.IntN(2) == 0 {
				l.ivs.SendStart()
				l.must(t, Initiated)
			}
			l.psap.SendStart()
			got := l.must(t, Received)
			l.psap.SendHlack(bits)
			l.must(t, Finished)
			for range 30 + r.IntN(40) {
				l.step()
			}
			if *got.Payload != *want {
				t.Fatalf("seed %d, round %d: received %x, want %x\nPSAP: %s", seed, round, got.Payload, want, story(l.atPSAP))
			}
			if last := l.atIVS[len(l.atIVS)-1].Message; last != Hlack(bits) {
				t.Fatalf("seed %d, round %d: the vehicle last got %v, want %v\nPSAP: %s\nIVS: %s",
					seed, round, last, Hlack(bits), story(l.atPSAP), story(l.atIVS))
			}
		}
	}
}

func TestEightBadVersionsRestartInRobustMode(t *testing.T) {
	l := cleanLoop(samplePayload())
	l.decode = func(a *Attempt) {
		if a.detector.modulation.slot == 32 {
			a.Run()
		}
	}
	l.psap.SendStart()
	first := l.must(t, Synced)
	if got := l.must(t, Failed); got.Fault != VersionsExhausted || got.Progress.Versions != 8 {
		t.Errorf("got %+v, want %q with 8 versions", got, VersionsExhausted)
	}
	second := l.must(t, Synced)
	shift := (second.At - first.At) % FrameSamples
	if second.Mode != Robust || shift != restartDelay {
		t.Errorf("began again in %v mode, %d samples later in the frame, want %v and %d", second.Mode, shift, Robust, restartDelay)
	}
	if got := l.must(t, Received); *got.Payload != *samplePayload() {
		t.Errorf("received %x, want %x", got.Payload, samplePayload())
	}
}

func TestFourLostFragmentsRestartInFastMode(t *testing.T) {
	l := cleanLoop(samplePayload())
	l.psap.SendStart()
	sync := l.must(t, Synced)
	impairment := l.up
	l.up = func(f *channel.Frame) {
		impairment(f)
		*f = channel.Frame{}
	}
	got := l.must(t, Failed)
	fourth := sync.At + syncSamples + labTables.uplink[Fast].part(3).fragmentEnd
	if got.Fault != SyncLost || got.At < fourth || got.At > fourth+1000 {
		t.Errorf("got %+v, want sync lost just after sample %d", got, fourth)
	}
	l.up = impairment
	if got := l.must(t, Received); got.Mode != Fast || *got.Payload != *samplePayload() {
		t.Errorf("received %x in %v mode, want %x in %v mode", got.Payload, got.Mode, samplePayload(), Fast)
	}
}

func TestStartEndsAfter500(t *testing.T) {
	p := NewPSAP(labTables)
	p.SendStart()
	var all []Notice
	for p.Sending() {
		all = append(all, p.Process(&Frame{}, &Frame{})...)
	}
	if got, want := story(all), "START×500, no answer to 500 STARTs, finished"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestStopCompletesTheMessage(t *testing.T) {
	p := NewPSAP(labTables)
	p.SendStart()
	var sent []int16
	for i := 0; p.Sending(); i++ {
		var out Frame
		p.Transmit(&out)
		if i == 3 {
			p.Stop()
		}
		sent = append(sent, out[:]...)
	}
	checkEqual(t, "the samples sent, against one START", sent, labTables.Control(Start))
}

func TestVehicleRules(t *testing.T) {
	const garbled, silence Message = 0x20, 0x21 // a START that is barely legible, and no message at all
	repeat := func(m Message, n int) []Message { return slices.Repeat([]Message{m}, n) }
	started := repeat(Start, 3)
	for _, c := range []struct {
		name     string
		downlink []Message
		want     string
		sending  bool
	}{
		{"two preambles do not lock", repeat(Start, 2), "", false},
		{"three preambles lock", started, "START, synced fast", true},
		{"five unreliable STARTs are not enough", repeat(garbled, 2+5), "", false},
		{"six unreliable STARTs are enough", repeat(garbled, 2+6), "START, synced fast", true},
		{"START without a NACK does not restart", repeat(Start, 9), "START, synced fast", true},
		{"two STARTs after a NACK do not restart", slices.Concat(started, []Message{Nack, Start, Start}), "START, synced fast, NACK", true},
		{"three STARTs after a NACK restart", slices.Concat(started, []Message{Nack}, started), "START, synced fast, NACK, START, synced fast", true},
		{"one ACK is not accepted", slices.Concat(started, []Message{Ack, Nack, Ack}), "START, synced fast, NACK", true},
		{"two ACKs in a row are accepted", slices.Concat(started, repeat(Ack, 2)), "START, synced fast, ACK", false},
		{"one higher-layer ACK is not accepted", slices.Concat(started, []Message{Hlack(5), Hlack(6)}), "START, synced fast", true},
		{"two reliable higher-layer ACKs are accepted", slices.Concat(started, repeat(Hlack(9), 5)), "START, synced fast, HLACK 1001", false},
		{"seven failed checks keep the lock", slices.Concat(started, repeat(silence, 7)), "START, synced fast", true},
		{"eight failed checks drop the lock", slices.Concat(started, repeat(silence, 9)), "START, synced fast, sync lost", false},
	} {
		r := rand.New(rand.NewPCG(4, 4))
		v := NewIVS(labTables, samplePayload())
		var all []Notice
		for _, m := range append(c.downlink, silence) {
			samples := labTables.Control(m & 0x1f)
			if m == silence {
				clear(samples)
			}
			if field := samples[syncSamples+linkField:][:fieldSamples]; m == garbled {
				for i, v := range field {
					field[i] = v/5 + int16(1800*r.NormFloat64())
				}
			}
			for frame := range slices.Chunk(samples, FrameSamples) {
				all = append(all, v.Process((*Frame)(frame), &Frame{})...)
			}
		}
		if got := story(all); got != c.want || v.Sending() != c.sending {
			t.Errorf("%s: got %q and sending %v, want %q and %v", c.name, got, v.Sending(), c.want, c.sending)
		}
	}
}

// stall keeps the uplink from the PSAP for some frames, and then hands it over at once, as a congested trunk does.
func (l *loop) stall(frames int) {
	delayed := make([]Frame, frames)
	for i := range delayed {
		var downlink Frame
		l.psap.Transmit(&downlink)
		l.ivs.Transmit(&delayed[i])
	}
	for i := range delayed {
		l.psap.Receive(&delayed[i], 0)
	}
}

func TestAnUplinkThatStallsGivesItsPayloadOnce(t *testing.T) {
	for wait := 0; wait < 30; wait += 3 {
		for _, frames := range []int{23, 40, 70} {
			l := newLoop(labTables, randomPayload(rand.New(rand.NewPCG(1, 1)), 38), nil, channel.Chain(), channel.Chain())
			l.psap.SendStart()
			l.must(t, Received)
			l.psap.SendHlack(0)
			for range wait {
				l.step()
			}
			l.stall(frames)
			l.must(t, Finished)
			got := story(l.atPSAP)
			for _, kind := range []Kind{Synced, Received, UplinkStopped} {
				if n := strings.Count(got, string(kind)); n != 1 {
					t.Errorf("a stall of %d frames, %d after the payload: %q came %d times, want once: %s", frames, wait, kind, n, got)
				}
			}
		}
	}
}

// outage loses the packets of both directions for some frames.
func (l *loop) outage(frames int) {
	for range frames {
		var silence, lost Frame
		l.psap.Transmit(&lost)
		l.ivs.Receive(&silence, 0)
		l.ivs.Transmit(&lost)
	}
	for range frames {
		l.psap.Receive(new(Frame), LostFrame)
	}
}

func TestAVehicleIsSilentWhenTheModemFreesTheVoicePathAfterAnOutage(t *testing.T) {
	for frames := 25; frames <= 300; frames += 25 {
		l := newLoop(labTables, randomPayload(rand.New(rand.NewPCG(1, 1)), 38), nil, channel.Chain(), channel.Chain())
		l.psap.SendStart()
		l.must(t, Received)
		l.psap.SendHlack(0)
		l.outage(frames)
		heard := 0
		for range 500 {
			l.step()
			if l.ivs.Sending() && !l.psap.Sending() && !l.psap.Hearing() {
				heard++
			}
		}
		if heard > 0 {
			t.Errorf("after an outage of %d frames, a person hears the modem for %d frames, want 0", frames, heard)
		}
	}
}
