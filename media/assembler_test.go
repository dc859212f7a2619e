package media

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const streamSamples = 48000

// packetize cuts random A-law into packets of the given sizes in turn, each arriving when its last sample is due.
func packetize(sizes ...int) (packets []Packet, want []int16) {
	r := rand.New(rand.NewPCG(1, 1))
	audio := make([]byte, streamSamples)
	for i := range audio {
		audio[i] = byte(r.Uint32())
	}
	for at := 0; at < len(audio); {
		payload := audio[at:min(at+sizes[len(packets)/7%len(sizes)], len(audio))]
		packets = append(packets, Packet{
			SSRC: 1, Sequence: uint16(65500 + len(packets)), Timestamp: uint32(at - 8000), Codec: PCMA,
			Payload: payload, Arrival: time.Duration(at+len(payload)) * sampleDuration,
		})
		at += len(payload)
	}
	want = make([]int16, len(audio))
	PCMA.Decode(want, audio)
	return packets, want
}

// assemble feeds the packets to an assembler, polling every 20 ms as a call does. It returns the samples, the
// milliseconds that were marked as lost, and the longest delay of a frame.
func assemble(packets []Packet) (samples []int16, lost int, delay time.Duration) {
	slices.SortStableFunc(packets, func(a, b Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	var a Assembler
	for now := 3 * time.Millisecond; now < streamSamples*sampleDuration+time.Second; now += FrameDuration {
		for ; len(packets) > 0 && packets[0].Arrival <= now; packets = packets[1:] {
			packets[0].Arrival = now
			a.Push(&packets[0])
		}
		a.Advance(now)
		for f := (Frame{}); a.Pop(&f); {
			samples = append(samples, f.Samples[:]...)
			if f.Samples[FrameSamples-1] != 0 { // not the frame in which a gap begins
				delay = max(delay, now-time.Duration(len(samples))*sampleDuration)
			}
			for ; f.Lost != 0; f.Lost &= f.Lost - 1 {
				lost++
			}
		}
	}
	return samples, lost, delay
}

func TestTrunkFaultsLeaveEverySampleInPlace(t *testing.T) {
	type stream struct {
		packets []Packet
		want    []int16
		lost    int
	}
	from := func(change func(*Packet)) func(*stream) {
		return func(s *stream) {
			for i := 100; i < len(s.packets); i++ {
				change(&s.packets[i])
			}
		}
	}
	remove := func(s *stream, from, to int) (milliseconds int) {
		start, end := s.packets[from].Timestamp+8000, s.packets[to].Timestamp+8000
		clear(s.want[start:end])
		s.packets = slices.Delete(s.packets, from, to)
		return int(end-start) / 8
	}
	silence := func(n int) func(*stream) {
		return func(s *stream) {
			remove(s, 100, 100+n)
			from(func(p *Packet) { p.Sequence -= uint16(n) })(s)
		}
	}
	wallClock := func(s *stream) {
		for i := range s.packets {
			s.packets[i].Timestamp += uint32(8 * (i % 2))
		}
	}
	insert := func(payload []byte) func(*stream) {
		return func(s *stream) {
			extra := Packet{SSRC: 1, Sequence: s.packets[100].Sequence, Timestamp: s.packets[90].Timestamp, Payload: payload, Arrival: s.packets[99].Arrival}
			from(func(p *Packet) { p.Sequence++ })(s)
			s.packets = slices.Insert(s.packets, 100, extra)
		}
	}
	faults := map[string]func(*stream){
		"none":                     func(*stream) {},
		"a short silence":          silence(1),
		"a long silence":           silence(40),
		"comfort noise":            func(s *stream) { silence(20)(s); insert([]byte{60})(s) },
		"DTMF":                     insert([]byte{1, 10, 0, 160}),
		"loss":                     func(s *stream) { s.lost = remove(s, 120, 121) + remove(s, 100, 110) + remove(s, 50, 51) },
		"a long loss":              func(s *stream) { s.lost = remove(s, 20, 100) },
		"a new SSRC":               from(func(p *Packet) { p.SSRC, p.Sequence, p.Timestamp = 2, p.Sequence+9999, p.Timestamp-77777 }),
		"sequence ahead":           from(func(p *Packet) { p.Sequence += 30 }),
		"sequence back":            from(func(p *Packet) { p.Sequence -= 3000 }),
		"timestamp ahead":          from(func(p *Packet) { p.Timestamp += 1600 }),
		"timestamp far ahead":      from(func(p *Packet) { p.Timestamp += 1 << 30 }),
		"timestamp back":           from(func(p *Packet) { p.Timestamp -= 1234 }),
		"both ahead":               from(func(p *Packet) { p.Sequence, p.Timestamp = p.Sequence+50, p.Timestamp+8000 }),
		"both far ahead":           from(func(p *Packet) { p.Sequence, p.Timestamp = p.Sequence+5000, p.Timestamp+800000 }),
		"both back":                from(func(p *Packet) { p.Sequence, p.Timestamp = p.Sequence-20, p.Timestamp-3200 }),
		"a wall clock":             wallClock,
		"a wall clock and a loss":  func(s *stream) { s.lost = remove(s, 101, 103); wallClock(s) },
		"a wall clock and a pause": func(s *stream) { silence(9)(s); wallClock(s) },
		"reordering": func(s *stream) {
			for i := 5; i < len(s.packets)-3; i += 5 {
				s.packets[i].Arrival += 55 * time.Millisecond
			}
		},
		"repeats": func(s *stream) {
			for _, p := range s.packets {
				p.Arrival += 45 * time.Millisecond
				s.packets = append(s.packets, p)
			}
		},
		"a second sender": func(s *stream) {
			for _, p := range s.packets[50:120] {
				p.SSRC, p.Payload = 7, bytes.Repeat([]byte{1}, len(p.Payload))
				s.packets = append(s.packets, p)
			}
		},
		"a stall": func(s *stream) {
			for i := 100; s.packets[i].Arrival < s.packets[99].Arrival+150*time.Millisecond; i++ {
				s.packets[i].Arrival = s.packets[99].Arrival + 150*time.Millisecond
			}
		},
	}
	for name, fault := range faults {
		for _, sizes := range [][]int{{160}, {80}, {240}, {320}, {80, 320, 160, 240}} {
			var s stream
			s.packets, s.want = packetize(sizes...)
			fault(&s)
			got, lost, delay := assemble(s.packets)
			what := fmt.Sprintf("%s, packets of %v", name, sizes)
			if len(got) != len(s.want) {
				t.Errorf("%s: got %d samples, want %d", what, len(got), len(s.want))
			}
			for i := range min(len(got), len(s.want)) {
				if got[i] != s.want[i] {
					t.Errorf("%s: sample %d is %d, want %d", what, i, got[i], s.want[i])
					break
				}
			}
			if lost != s.lost {
				t.Errorf("%s: %d ms are marked as lost, want %d", what, lost, s.lost)
			}
			if limit := 200 * time.Millisecond; delay > limit {
				t.Errorf("%s: a frame was delayed by %v, want at most %v", what, delay, limit)
			}
		}
	}
}

func TestAFrameSaysHowMuchOfItIsAudio(t *testing.T) {
	const packets = 50
	for _, size := range []int{2, 20, 80, FrameSamples} {
		var a Assembler
		for i := range packets {
			a.Push(&Packet{
				SSRC: 1, Sequence: uint16(i), Timestamp: uint32(i * FrameSamples), Codec: PCMA,
				Payload: make([]byte, size), Arrival: time.Duration(i) * FrameDuration,
			})
		}
		a.Advance(2 * time.Second)
		var audio time.Duration
		for f := (Frame{}); a.Pop(&f); {
			audio += f.audio()
		}
		sent := time.Duration(packets*size) * sampleDuration
		if audio > sent || audio < sent-FrameDuration { // the last frame may be unfinished
			t.Errorf("packets of %d samples gave %v of audio, want %v", size, audio, sent)
		}
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add([]byte{0, 1, 1, 160, 1, 0, 3, 9, 80, 1, 1, 200, 0, 0, 9})
	f.Fuzz(func(t *testing.T, script []byte) {
		var a Assembler
		var p Packet
		frames := 0
		for step := range slices.Chunk(script[:len(script)/5*5], 5) {
			p.SSRC = uint32(step[0] & 1)
			p.Codec = []Codec{PCMA, ""}[step[0]>>7]
			p.Payload = make([]byte, step[3])
			p.Sequence += uint16(int8(step[1]))
			p.Timestamp += uint32(int8(step[2])) << (step[0] >> 1 & 31)
			p.Arrival += time.Duration(step[4]) * time.Millisecond
			for a.Push(&p); a.Pop(&Frame{}); {
				frames++
			}
		}
		// No packet may add more than its own length, its pause and a trusted loss.
		limit := len(script)*(maxTrustedLoss+1) + 2*int(p.Arrival/FrameDuration)
		if frames > limit || len(a.pending) >= maxPending {
			t.Fatalf("got %d frames and %d pending packets, want at most %d and %d", frames, len(a.pending), limit, maxPending-1)
		}
	})
}
