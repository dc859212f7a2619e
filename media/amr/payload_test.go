package amr

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

var formats = []Format{{Band: Narrow}, {Band: Narrow, OctetAligned: true}, {Band: Wide}, {Band: Wide, OctetAligned: true}}

func fromBits(text string) (data []byte) {
	for i, digit := range strings.ReplaceAll(text, " ", "") {
		if i%8 == 0 {
			data = append(data, 0)
		}
		data[i/8] |= byte(digit-'0') << (7 - i%8)
	}
	return data
}

func TestUnpack(t *testing.T) {
	ones := strings.Repeat
	for name, c := range map[string]struct {
		format  Format
		bits    string
		stored  string
		request FrameType
		err     error
	}{
		"one frame": {formats[0], "1111 0 0000 1" + ones("1", 95), "04" + ones("ff", 11) + "fe", NoRequest, nil},
		"speech, a descriptor, no data and a damaged frame": {
			formats[2], "0001 1 0000 1  1 1001 1  1 1111 1  0 0000 0" + ones("1", 132) + ones("01", 20) + ones("0", 132),
			"04" + ones("ff", 16) + "f0" + "4c" + ones("55", 5) + "7c" + "00" + ones("00", 17), 1, nil,
		},
		"two aligned frames": {
			formats[1], "0110 0000  1 1000 1 00  0 1000 1 00" + ones("1", 39) + "1" + ones("0", 40),
			"44ffffffff" + "fe" + "440000000000", 6, nil,
		},
		"nothing":                 {formats[0], "", "", NoRequest, ErrLength},
		"an octet short":          {formats[0], "1111 0 0000 1" + ones("1", 87), "", NoRequest, ErrLength},
		"an octet long":           {formats[0], "1111 0 0000 1" + ones("1", 103), "", NoRequest, ErrLength},
		"the other packing":       {formats[0], "1111 0000 0 0111 1 00" + ones("1", 248), "", NoRequest, ErrLength},
		"a table without end":     {formats[0], ones("1", 800), "", NoRequest, ErrLength},
		"a reserved type":         {formats[2], "1111 0 1010 1", "", NoRequest, ErrFrameType},
		"lost, in the wrong band": {formats[0], "1111 0 1110 1", "", NoRequest, ErrFrameType},
	} {
		stored, request, err := c.format.Unpack(nil, fromBits(c.bits))
		got := hex.EncodeToString(stored)
		if got != c.stored || request != c.request || !errors.Is(err, c.err) {
			t.Errorf("%s:\ngot  %s, request %d, %v\nwant %s, request %d, %v", name, got, request, err, c.stored, c.request, c.err)
		}
	}
}

func randomFrame(random *rand.Rand, band Band, mode FrameType) Frame {
	frame := Frame{header(mode, true)}
	for bit := range frameBits[band][mode] {
		frame[1+bit/8] |= byte(random.IntN(2)) << (7 - bit%8)
	}
	return frame
}

func TestEveryModeSurvivesBothPackings(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, format := range formats {
		for mode := range frameBits[format.Band] {
			frame := randomFrame(random, format.Band, FrameType(mode))
			payload := format.Pack(nil, &frame)
			if size := format.PayloadSize(frame.Type()); size != len(payload) {
				t.Errorf("%+v, mode %d: PayloadSize is %d, and the payload has %d octets", format, mode, size, len(payload))
			}
			stored, request, err := format.Unpack(nil, payload)
			want := frame[:format.Band.Size(frame[0])]
			if err != nil || request != NoRequest || !bytes.Equal(stored, want) {
				t.Errorf("%+v, mode %d: got %x, request %d, %v; want %x and no request", format, mode, stored, request, err, want)
			}
		}
	}
}

// The libraries trust a frame's type for its length, so whatever is unpacked must be whole frames of known types.
func FuzzUnpack(f *testing.F) {
	for _, format := range formats {
		f.Add(format.Pack(nil, &Frame{header(2, true), 1, 2, 3}))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		for _, format := range formats {
			stored, _, err := new(Unpacker).Unpack(format, nil, payload)
			frames := format.Band.Count(stored)
			if (err == nil) != (frames > 0) || frames > MaxFrames {
				t.Fatalf("%+v: %d frames, with the error %v", format, frames, err)
			}
			var frame Frame
			for len(stored) > 0 {
				var ok bool
				if stored, ok = format.Band.Next(&frame, stored); !ok {
					t.Fatalf("%+v: %x unpacks to a frame that is not whole", format, payload)
				}
			}
		}
	})
}
