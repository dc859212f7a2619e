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
	rig := &relayRig{began: time.Now(), level: 900}
	rig.talker, rig.in = amrPair(tb, from, amr.Format{}, markingCodec{})
	rig.out, rig.phone = amrPair(tb, to, format, markingCodec{})
	rig.in.SetPatience(VoicePatience)
	rig.first = rig.out.out
	return rig
}

// sent describes a packet that the talker sends at ms milliseconds. frame is its timestamp, counted in frames.
type sent struct {
	ms, sequence, frame int
	ssrc                uint32
	payloadType         uint8 // 0 for audio
}

func (rig *relayRig) talk(p sent) {
	h := rtp.Header{Version: 2, PayloadType: 96, SSRC: p.ssrc, SequenceNumber: uint16(p.sequence - 2)}
	h.Timestamp = uint32(p.frame-2) * rig.talker.frameTicks()
	size := rig.talker.encode((*Samples)(slices.Repeat([]int16{rig.level}, FrameSamples)), 0)
	if p.payloadType != 0 {
		h.PayloadType = p.payloadType
		size = 4
	}
	rig.talker.transmit(&h, size)
}

// run plays the packets for until milliseconds, with our ticks at 10, 30, 50 ms and so on. On the ticks listed
// in own we write a frame of our own, as the modem would.
func (rig *relayRig) run(until int, packets []sent, own ...int) {
	var f Frame
	for ms := range until {
		now := rig.began.Add(time.Duration(ms) * time.Millisecond)
		relayFrames := func() {
			for rig.in.Read(&f) {
				rig.out.RelayFrame(rig.in, &f, now)
			}
		}
		for ; len(packets) > 0 && packets[0].ms == ms; packets = packets[1:] {
			rig.talk(packets[0])
			for p := range rig.in.Arrivals(now) {
				relayFrames()
				rig.out.RelayPacket(rig.in, p, now)
			}
		}
		if ms%20 == 10 {
			rig.in.Advance(now)
			relayFrames()
			if slices.Contains(own, ms) {
				rig.out.WriteAt(&silence, now)
			} else {
				rig.out.Fill(now)
			}
		}
		rig.phone.receiveAll(now, func(p *rtp.Packet) { rig.heard = append(rig.heard, *p.Clone()) })
	}
}

// story lists the packets that reached the phone as sequence@frame, with a dot after a packet of silence.
func (rig *relayRig) story() string {
	var words []string
	for _, p := range rig.heard {
		word := fmt.Sprint(p.SequenceNumber-rig.first.SequenceNumber, "@", (p.Timestamp-rig.first.Timestamp)/rig.out.frameTicks())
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
			rig := newRelayRig(t, PCMU, PCMA, amr.Format{})
			rig.run(c.packets[len(c.packets)-1].ms+1, c.packets, c.own...)
			if got := rig.story(); got != c.want {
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
				rig := newRelayRig(t, codec, PCMA, amr.Format{})
				rig.level = level
				rig.run(1000*seconds, packets)
				last := rig.heard[len(rig.heard)-1]
				ahead := time.Duration(last.Timestamp-rig.first.Timestamp)*sampleDuration - seconds*time.Second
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
			rig := newRelayRig(t, codec, PCMA, amr.Format{})
			rig.run(5, packets)
			if len(rig.heard) == 0 || len(rig.heard) == burst {
				t.Errorf("%s: %d of %d packets were sent, want some to be sent and some dropped", codec, len(rig.heard), burst)
			}
			if got, want := rig.out.Relayed(), time.Duration(len(rig.heard))*FrameDuration; got != want {
				t.Errorf("%s: Relayed() = %v, want %v", codec, got, want)
			}
		}
	})
}

func TestALossStaysAGapWhenTheCodecsDiffer(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for _, codecs := range [][2]Codec{{AMR, PCMA}, {PCMA, AMRWB}, {AMRWB, AMR}} {
			rig := newRelayRig(t, codecs[0], codecs[1], amr.Format{})
			rig.run(81, []sent{at(0, 0, 0), at(20, 1, 1), at(60, 3, 3), at(80, 4, 4)})
			if got, want := rig.story(), "0@0 1@1 3@3 4@4"; got != want {
				t.Errorf("%v: got %s, want %s", codecs, got, want)
			}
		}
	})
}

func TestAMRIsEncodedAnewOnlyIfItsModeIsNotAllowed(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for modes, want := range map[amr.ModeSet]amr.FrameType{0: 4, 1<<4 | 1<<7: 4, 1 << 2: 2} {
			format := amr.Format{OctetAligned: true, Modes: modes}
			rig := newRelayRig(t, AMR, AMR, format)
			rig.talker.encoder.Request(4)
			rig.run(1, []sent{at(0, 0, 0)})
			stored, _, err := format.Unpack(nil, rig.heard[0].Payload)
			if err != nil || amr.FrameType(stored[0]>>3) != want || stored[1] != 9 {
				t.Errorf("modes %b: got %x, %v; want mode %d with the value 9", modes, stored, err, want)
			}
		}
	})
}

func TestAnotherCodecOfTheSessionIsRelayedToo(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for _, agreed := range []Codec{PCMA, AMR} {
			rig := newRelayRig(t, AMRWB, PCMA, amr.Format{})
			others := []Format{{Codec: AMRWB, PayloadType: 96}}
			configure(t, rig.in, rig.talker.local, Session{Codec: agreed, PayloadType: 97, OtherFormats: others, Library: markingCodec{}})
			rig.run(60, []sent{at(0, 0, 0), at(20, 1, 1), at(40, 2, 2)})
			if got, want := rig.story(), "0@0 1@1 2@2"; got != want {
				t.Fatalf("AMR-WB beside %s: got %s, want %s", agreed, got, want)
			}
			var last Samples
			PCMA.Decode(last[:], rig.heard[2].Payload)
			if got := last[FrameSamples-1]; got < rig.level-50 || got > rig.level+50 {
				t.Errorf("AMR-WB beside %s: got the level %d, want %d", agreed, got, rig.level)
			}
		}
	})
}

func TestABriefHoldIsNoLoss(t *testing.T) {
	simulate(t, func(t *testing.T) {
		rig := newRelayRig(t, PCMA, PCMA, amr.Format{})
		for frame, sends := range []bool{true, false, false, true} {
			session := rig.out.session
			session.Send = sends
			if err := rig.out.Configure(session); err != nil {
				t.Fatal(err)
			}
			rig.talk(at(0, frame, frame))
			now := rig.began.Add(time.Duration(frame) * FrameDuration)
			for p := range rig.in.Arrivals(now) {
				rig.out.RelayPacket(rig.in, p, now)
			}
		}
		if numbers := rig.out.out.SequenceNumber - rig.first.SequenceNumber; numbers != 2 || rig.out.Stats().Sent != 2 {
			t.Errorf("%d packets took %d sequence numbers, want 2 and 2", rig.out.Stats().Sent, numbers)
		}
	})
}

func TestALongPacketIsCutUp(t *testing.T) {
	simulate(t, func(t *testing.T) {
		rig := newRelayRig(t, PCMA, PCMA, amr.Format{})
		rig.talker.rtp.send(append([]byte{0x80, 8, 11: 0}, make([]byte, 5*FrameSamples)...))
		for p := range rig.in.Arrivals(rig.began) {
			rig.out.RelayPacket(rig.in, p, rig.began)
		}
		rig.run(150, nil)
		if got, want := rig.story(), "0@0 1@1 2@2 3@3 4@4"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestPacketsAreCutToTheFarEndsLimit(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for limit, want := range map[time.Duration][]int{
			0:                     {320, 160},
			40 * time.Millisecond: {320, 160},
			30 * time.Millisecond: {160, 160, 160},
			20 * time.Millisecond: {160, 160, 160},
			10 * time.Millisecond: {80, 80, 80, 80, 80, 80},
			time.Millisecond:      {80, 80, 80, 80, 80, 80},
		} {
			rig := newRelayRig(t, PCMA, PCMA, amr.Format{})
			configure(t, rig.out, rig.phone.local, Session{MaxPacketTime: limit})
			rig.talker.rtp.send(append([]byte{0x80, 8, 11: 0}, make([]byte, 2*FrameSamples)...))
			for p := range rig.in.Arrivals(rig.began) {
				rig.out.RelayPacket(rig.in, p, rig.began)
			}
			rig.out.Write(&silence)
			rig.run(1, nil)
			var sizes []int
			next := rig.first
			for _, p := range rig.heard {
				if p.SequenceNumber != next.SequenceNumber || p.Timestamp != next.Timestamp {
					t.Errorf("at most %v: got packet %d at %d, want %d at %d", limit, p.SequenceNumber, p.Timestamp, next.SequenceNumber, next.Timestamp)
				}
				sizes = append(sizes, len(p.Payload))
				next.SequenceNumber++
				next.Timestamp += uint32(len(p.Payload))
			}
			if !slices.Equal(sizes, want) {
				t.Errorf("at most %v: got payloads of %v octets, want %v", limit, sizes, want)
			}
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
			rig := newRelayRig(t, PCMA, PCMA, amr.Format{})
			rig.run(1000*seconds, packets, own...)
			slices.SortFunc(rig.heard, func(a, b rtp.Packet) int { return int(int16(a.SequenceNumber - b.SequenceNumber)) })
			for i, p := range rig.heard[1:] {
				before := rig.heard[i]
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
	rig := newRelayRig(t, PCMU, PCMA, amr.Format{})
	now := rig.began
	allocations := testing.AllocsPerRun(20, func() {
		now = now.Add(FrameDuration)
		rig.talker.Write(&silence)
		for p := range rig.in.Arrivals(now) {
			rig.out.RelayPacket(rig.in, p, now)
		}
		for f := (Frame{}); rig.in.Read(&f); {
			rig.out.RelayFrame(rig.in, &f, now)
		}
	})
	if allocations > 0 || rig.out.Stats().Sent != 21 {
		t.Errorf("got %v allocations and %d packets sent, want 0 and 21", allocations, rig.out.Stats().Sent)
	}
}
