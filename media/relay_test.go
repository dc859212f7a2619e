package media

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.com/psap-sip/media/amr"
)

// relayRig relays the speech of a talker to a phone: talker sends to in, we relay from in to
// out, and out sends to phone.
type relayRig struct {
	talker, in, out, phone *Stream
	began                  time.Time
	first                  rtp.Header // the header of out before it sent anything
	heard                  []rtp.Packet
	level                  int16 // the value of all of the talker's samples
}

func newRelayRig(tb testing.TB, from, to Codec, format amr.Format) *relayRig {
	l := &relayRig{began: time.Now(), level: 900}
	l.talker, l.in = amrPair(tb, from, amr.Format{}, markingCodec{})
	l.out, l.phone = amrPair(tb, to, format, markingCodec{})
	l.in.SetPatience(VoicePatience)
	l.first = l.out.out
	return l
}

// sent describes a packet that the talker sends at ms milliseconds. frame is its timestamp, counted in frames.
type sent struct {
	ms, sequence, frame int
	ssrc                uint32
	payloadType         uint8 // 0 for audio
}

func (l *relayRig) talk(p sent) {
	h := rtp.Header{Version: 2, PayloadType: 96, SSRC: p.ssrc, SequenceNumber: uint16(p.sequence - 2)}
	h.Timestamp = uint32(p.frame-2) * l.talker.frameTicks()
	size := l.talker.encode((*Samples)(slices.Repeat([]int16{l.level}, FrameSamples)), 0)
	if p.payloadType != 0 {
		h.PayloadType = p.payloadType
		size = 4
	}
	l.talker.transmit(&h, size)
}

// run plays the packets for until milliseconds, with our ticks at 10, 30, 50 ms and so on. On the ticks listed
// in own we write a frame of our own, as the modem would.
func (l *relayRig) run(until int, packets []sent, own ...int) {
	var f Frame
	for ms := range until {
		now := l.began.Add(time.Duration(ms) * time.Millisecond)
		relayFrames := func() {
			for l.in.Read(&f) {
				l.out.RelayFrame(l.in, &f, now)
			}
		}
		for ; len(packets) > 0 && packets[0].ms == ms; packets = packets[1:] {
			l.talk(packets[0])
			for p := range l.in.Arrivals(now) {
				relayFrames()
				l.out.RelayPacket(l.in, p, now)
			}
		}
		if ms%20 == 10 {
			l.in.Advance(now)
			relayFrames()
			if slices.Contains(own, ms) {
				l.out.WriteAt(&silence, now)
			} else {
				l.out.Fill(now)
			}
		}
		l.phone.receiveAll(now, func(p *rtp.Packet) { l.heard = append(l.heard, *p.Clone()) })
	}
}

// story lists the packets that reached the phone as sequence@frame, with a dot after a packet of silence.
func (l *relayRig) story() string {
	var words []string
	for _, p := range l.heard {
		word := fmt.Sprint(p.SequenceNumber-l.first.SequenceNumber, "@", (p.Timestamp-l.first.Timestamp)/l.out.frameTicks())
		if p.Payload[0] == 0xd5 {
			word += "."
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func at(ms, sequence, frame int) sent { return sent{ms: ms, sequence: sequence, frame: frame} }

func TestWhatARelayMakesOfASendersFaults(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for name, c := range map[string]struct {
			packets []sent
			own     []int
			want    string
		}{
			"none":              {[]sent{at(0, 0, 0), at(20, 1, 1), at(40, 2, 2)}, nil, "0@0 1@1 2@2"},
			"jitter":            {[]sent{at(0, 0, 0), at(65, 1, 1), at(65, 2, 2), at(66, 3, 3)}, nil, "0@0 1@1 2@2 3@3"},
			"a loss":            {[]sent{at(0, 0, 0), at(80, 4, 4), at(100, 5, 5)}, nil, "0@0 4@4 5@5"},
			"reordering":        {[]sent{at(0, 0, 0), at(40, 2, 2), at(41, 1, 1), at(60, 3, 3)}, nil, "0@0 2@2 1@1 3@3"},
			"repeats":           {[]sent{at(0, 0, 0), at(20, 1, 1), at(21, 1, 1), at(22, 0, 0), at(40, 2, 2)}, nil, "0@0 1@1 2@2"},
			"a pause":           {[]sent{at(0, 0, 0), at(140, 1, 7), at(160, 2, 8)}, nil, "0@0 1@4. 2@5. 3@6. 4@7 5@8"},
			"a stall":           {[]sent{at(0, 0, 0), at(100, 1, 1), at(100, 2, 2)}, nil, "0@0 1@4. 2@5 3@6"},
			"a key":             {[]sent{at(0, 0, 0), {10, 1, 0, 0, 101}, at(20, 2, 1)}, nil, "0@0 1@1"},
			"a new SSRC":        {[]sent{at(0, 0, 0), {20, 900, 77, 1, 0}, {40, 901, 78, 1, 0}}, nil, "0@0 1@1 2@2"},
			"two senders":       {[]sent{at(0, 0, 0), {7, 900, 77, 1, 0}, at(20, 1, 1), {27, 901, 78, 1, 0}}, nil, "0@0 1@1"},
			"jumps in sequence": {[]sent{at(0, 0, 0), at(20, 30, 1), at(40, 5, 2), at(60, 9000, 3)}, nil, "0@0 1@1 2@2 3@3"},
			"jumps in time":     {[]sent{at(0, 0, 0), at(20, 1, 5000), at(40, 2, 9), at(60, 3, 10)}, nil, "0@0 1@1 2@2 3@3"},
			"the modem cuts in": {[]sent{at(0, 0, 0), at(60, 3, 3), at(80, 4, 4)}, []int{30, 50}, "0@0 1@1. 2@2. 3@3 4@4"},
		} {
			l := newRelayRig(t, PCMU, PCMA, amr.Format{})
			l.run(c.packets[len(c.packets)-1].ms+1, c.packets, c.own...)
			if got := l.story(); got != c.want {
				t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
			}
		}
	})
}

func TestStallsDoNotAddUpToADelay(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const seconds, stall = 10, 200
		var packets []sent
		for n := range 50 * seconds {
			packets = append(packets, at(max(20*n, n/50*1000+stall), n, n)) // each second begins with a stall
		}
		for level, limit := range map[int16]time.Duration{100: toleratedLead, 900: maxLead} {
			for _, codec := range []Codec{PCMA, AMRWB} {
				l := newRelayRig(t, codec, PCMA, amr.Format{})
				l.level = level
				l.run(1000*seconds, packets)
				last := l.heard[len(l.heard)-1]
				ahead := time.Duration(last.Timestamp-l.first.Timestamp)*sampleDuration - seconds*time.Second
				if ahead > limit+FrameDuration {
					t.Errorf("%s at level %d: our clock is %v ahead, want at most %v", codec, level, ahead, limit+FrameDuration)
				}
			}
		}
	})
}

func TestOnlySpeechThatLeavesCountsAsRelayed(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const burst = 60
		var packets []sent
		for n := range burst {
			packets = append(packets, at(0, n, n))
		}
		for _, codec := range []Codec{PCMA, AMRWB} {
			l := newRelayRig(t, codec, PCMA, amr.Format{})
			l.run(5, packets)
			if len(l.heard) == 0 || len(l.heard) == burst {
				t.Errorf("%s: %d of %d packets were sent, want some to be sent and some dropped", codec, len(l.heard), burst)
			}
			if got, want := l.out.Relayed(), time.Duration(len(l.heard))*FrameDuration; got != want {
				t.Errorf("%s: Relayed() = %v, want %v", codec, got, want)
			}
		}
	})
}

func TestALossStaysAGapWhenTheCodecsDiffer(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for _, codecs := range [][2]Codec{{AMR, PCMA}, {PCMA, AMRWB}, {AMRWB, AMR}} {
			l := newRelayRig(t, codecs[0], codecs[1], amr.Format{})
			l.run(81, []sent{at(0, 0, 0), at(20, 1, 1), at(60, 3, 3), at(80, 4, 4)})
			if got, want := l.story(), "0@0 1@1 3@3 4@4"; got != want {
				t.Errorf("%v: got %s, want %s", codecs, got, want)
			}
		}
	})
}

func TestAMRIsEncodedAnewOnlyIfItsModeIsNotAllowed(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for modes, want := range map[amr.ModeSet]amr.FrameType{0: 4, 1<<4 | 1<<7: 4, 1 << 2: 2} {
			format := amr.Format{OctetAligned: true, Modes: modes}
			l := newRelayRig(t, AMR, AMR, format)
			l.talker.encoder.Request(4)
			l.run(1, []sent{at(0, 0, 0)})
			stored, _, err := format.Unpack(nil, l.heard[0].Payload)
			if err != nil || amr.FrameType(stored[0]>>3) != want || stored[1] != 9 {
				t.Errorf("modes %b: got %x, %v; want mode %d with the value 9", modes, stored, err, want)
			}
		}
	})
}

func TestABriefHoldIsNoLoss(t *testing.T) {
	simulate(t, func(t *testing.T) {
		l := newRelayRig(t, PCMA, PCMA, amr.Format{})
		for frame, sends := range []bool{true, false, false, true} {
			session := l.out.session
			session.Send = sends
			if err := l.out.Configure(session); err != nil {
				t.Fatal(err)
			}
			l.talk(at(0, frame, frame))
			now := l.began.Add(time.Duration(frame) * FrameDuration)
			for p := range l.in.Arrivals(now) {
				l.out.RelayPacket(l.in, p, now)
			}
		}
		if numbers := l.out.out.SequenceNumber - l.first.SequenceNumber; numbers != 2 || l.out.Stats().Sent != 2 {
			t.Errorf("%d packets took %d sequence numbers, want 2 and 2", l.out.Stats().Sent, numbers)
		}
	})
}

func TestALongPacketIsCutUp(t *testing.T) {
	simulate(t, func(t *testing.T) {
		l := newRelayRig(t, PCMA, PCMA, amr.Format{})
		l.talker.rtp.send(append([]byte{0x80, 8, 11: 0}, make([]byte, 5*FrameSamples)...))
		for p := range l.in.Arrivals(l.began) {
			l.out.RelayPacket(l.in, p, l.began)
		}
		l.run(150, nil)
		if got, want := l.story(), "0@0 1@1 2@2 3@3 4@4"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

// A sequence number that was sent twice would also reuse SRTP's key stream.
func TestARelayKeepsOneSSRCAndOneClockWhateverArrives(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const seconds = 3
		for seed := range uint64(30) {
			r := rand.New(rand.NewPCG(seed, 0))
			var packets []sent
			var own []int
			next := sent{}
			for ms := 0; ms < 1000*seconds; ms += 20 {
				next.sequence++
				next.frame++
				next.ms = ms + r.IntN(50)
				switch r.IntN(30) {
				case 0:
					next.sequence += r.IntN(200) - 100
				case 1:
					next.frame += r.IntN(200) - 100
				case 2:
					next.ssrc++
				case 3:
					ms += 20 * r.IntN(20)
				case 4:
					own = append(own, ms+10)
				case 5:
					continue
				case 6:
					packets = append(packets, next)
				}
				packets = append(packets, next)
			}
			slices.SortStableFunc(packets, func(a, b sent) int { return a.ms - b.ms })
			l := newRelayRig(t, PCMA, PCMA, amr.Format{})
			l.run(1000*seconds, packets, own...)
			slices.SortFunc(l.heard, func(a, b rtp.Packet) int { return int(int16(a.SequenceNumber - b.SequenceNumber)) })
			for i, p := range l.heard[1:] {
				before := l.heard[i]
				step := int32(p.Timestamp - before.Timestamp)
				if p.SSRC != before.SSRC || p.SequenceNumber == before.SequenceNumber || step <= 0 {
					t.Fatalf("seed %d: %+v follows %+v, want the same SSRC, a new sequence number and a later timestamp", seed, p.Header, before.Header)
				}
			}
		}
	})
}

// This test uses the kernel's sockets, because the network in memory allocates.
func TestRelayingAllocatesNothing(t *testing.T) {
	l := newRelayRig(t, PCMU, PCMA, amr.Format{})
	now := l.began
	allocations := testing.AllocsPerRun(20, func() {
		now = now.Add(FrameDuration)
		l.talker.Write(&silence)
		for p := range l.in.Arrivals(now) {
			l.out.RelayPacket(l.in, p, now)
		}
		for f := (Frame{}); l.in.Read(&f); {
			l.out.RelayFrame(l.in, &f, now)
		}
	})
	if allocations > 0 || l.out.Stats().Sent != 21 {
		t.Errorf("got %v allocations and %d packets sent, want 0 and 21", allocations, l.out.Stats().Sent)
	}
}
