package media

import (
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/media/amr"
)

// markingCodec is a fake codec. A coded frame carries a single value, and all of its decoded samples have that
// value. If decoded is set, the decoder appends the type of each frame to it.
type markingCodec struct{ decoded *[]amr.FrameType }

func (m markingCodec) NewDecoder(amr.Band) amr.DecodeFunc {
	return func(samples []int16, f *amr.Frame) {
		if m.decoded != nil {
			*m.decoded = append(*m.decoded, f.Type())
		}
		for i := range samples {
			samples[i] = 100 * int16(f[1]|1)
		}
	}
}

func (markingCodec) NewEncoder(amr.Band) amr.EncodeFunc {
	return func(f *amr.Frame, samples []int16, mode amr.FrameType) {
		*f = amr.Frame{byte(mode)<<3 | 4, byte((samples[len(samples)-1] + 50) / 100)}
	}
}

// stored returns frames in the storage form, one for each character: an odd digit is speech, s a silence
// descriptor, n no data and x damaged speech.
func stored(band amr.Band, frames string) (all []byte) {
	for _, kind := range []byte(frames) {
		header := map[byte]byte{'s': byte(band.BestMode()+1)<<3 | 4, 'n': 15<<3 | 4, 'x': 0}
		f := amr.Frame{4, kind - '0'}
		if h, special := header[kind]; special {
			f[0] = h
		}
		all = append(all, f[:band.Size(f[0])]...)
	}
	return all
}

// spell returns one character for a frame: its digit, a dot for silence, or ? for a loss.
func spell(f *Frame) string {
	switch {
	case f.Lost != 0:
		return "?"
	case f.Gap:
		return "."
	}
	return string(rune('0' + (f.Samples[FrameSamples-1]+50)/100))
}

func TestAMRFramesTakeTheirPlaces(t *testing.T) {
	type packet struct {
		sequence uint16
		frame    uint32 // the number of the packet's first frame
		frames   string
	}
	for name, c := range map[string]struct {
		packets []packet
		want    string
	}{
		"several in a packet":          {[]packet{{0, 0, "135"}, {1, 3, "7"}}, "1357"},
		"a lost packet":                {[]packet{{0, 0, "1"}, {2, 2, "5"}, {3, 3, "7"}}, "1?57"},
		"damage, and no data":          {[]packet{{0, 0, "1x"}, {1, 2, "n7"}}, "1?.7"},
		"a pause with descriptors":     {[]packet{{0, 0, "1"}, {1, 1, "s"}, {2, 9, "s"}, {3, 11, "3"}}, "1..........3"},
		"repeated frames":              {[]packet{{0, 0, "1"}, {1, 0, "13"}, {2, 1, "35"}, {3, 2, "5"}, {4, 3, "7"}}, "1357"},
		"repeats that make up for one": {[]packet{{0, 0, "1"}, {2, 1, "35"}, {3, 2, "57"}}, "1357"},
	} {
		for _, codec := range []Codec{AMR, AMRWB} {
			band, _ := codec.Band()
			a := Assembler{Library: markingCodec{}}
			for _, p := range c.packets {
				a.Push(&Packet{
					Sequence:  p.sequence,
					Timestamp: (p.frame - 2) * FrameSamples * codec.ticks(), // so that it wraps
					Codec:     codec,
					Payload:   stored(band, p.frames),
					Arrival:   time.Duration(int(p.frame)+len(p.frames)) * FrameDuration,
				})
			}
			a.Flush()
			var got strings.Builder
			for f := new(Frame); a.Pop(f); {
				got.WriteString(spell(f))
			}
			if got.String() != c.want {
				t.Errorf("%s, %s: got %s, want %s", name, codec, &got, c.want)
			}
		}
	}
}

func amrPair(tb testing.TB, codec Codec, format amr.Format, library amr.Library) (a, b *Stream) {
	a, b = open(tb, loopback), open(tb, loopback)
	session := Session{Codec: codec, PayloadType: 96, AMR: format, Library: library}
	configure(tb, a, b.local, session)
	configure(tb, b, a.local, session)
	return a, b
}

func TestAMalformedPayloadNeverReachesTheCodec(t *testing.T) {
	simulate(t, func(t *testing.T) {
		var decoded []amr.FrameType
		a, b := amrPair(t, AMR, amr.Format{}, markingCodec{&decoded})
		a.Write(&Samples{})
		a.send(a.out, 31) // an octet short
		b.Poll(time.Now())
		if !slices.Equal(decoded, []amr.FrameType{7}) || b.Stats().Refused != 1 {
			t.Errorf("decoded the modes %v and refused %d packets, want [7] and 1", decoded, b.Stats().Refused)
		}
	})
}

func TestAModeRequestIsObeyed(t *testing.T) {
	simulate(t, func(t *testing.T) {
		var decoded []amr.FrameType
		a, b := amrPair(t, AMRWB, amr.Format{OctetAligned: true}, markingCodec{&decoded})
		b.Write(&Samples{})
		a.out.PayloadType = 96
		a.send(a.out, copy(a.payload(), []byte{2 << 4, 15<<3 | 4}))
		b.Poll(time.Now())
		b.Write(&Samples{})
		decoded = nil
		a.Poll(time.Now())
		if !slices.Equal(decoded, []amr.FrameType{8, 2}) {
			t.Errorf("the modes were %v, want [8 2]", decoded)
		}
	})
}

func TestKeysAreTimedOnTheCodecsClock(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := amrPair(t, AMRWB, amr.Format{}, markingCodec{})
		a.WriteEvent(Event{Code: 1, Duration: 800})
		b.Poll(time.Now())
		if sent := a.payload()[2:4]; !slices.Equal(sent, []byte{0x06, 0x40}) || b.Events()[0].Duration != 800 {
			t.Errorf("sent the duration %x and received %+v, want 0640 and a duration of 800", sent, b.Events())
		}
	})
}

func TestAKeyWithTheNumberOfTheFarEndsCodec(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := amrPair(t, AMR, amr.Format{}, markingCodec{})
		a.session.EventType = b.session.PayloadType
		a.WriteEvent(Event{Code: 1, Duration: 800})
		b.Poll(time.Now())
		if got := b.Events(); len(got) != 1 || got[0].Key() != '1' {
			t.Errorf("got %+v, want the key 1", got)
		}
	})
}

func TestAMRNeedsALibrary(t *testing.T) {
	simulate(t, func(t *testing.T) {
		if err := open(t, loopback).Configure(Session{Codec: AMR}); err == nil {
			t.Error("Configure accepted AMR without a library, want an error")
		}
	})
}
