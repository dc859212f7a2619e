// Package amr carries AMR and AMR-WB speech in RTP (RFC 4867), and converts it to and from 8 kHz PCM.
//
// The package contains no speech codec. The caller supplies the codecs as a [Library].
package amr

// Band says which of the two codecs is meant: narrowband AMR or wideband AMR-WB.
type Band uint8

// The bands.
const (
	Narrow Band = iota // AMR
	Wide               // AMR-WB
)

// String returns the codec's name in SDP.
func (b Band) String() string {
	if b == Wide {
		return "AMR-WB"
	}
	return "AMR"
}

// FrameType is a speech mode, counted from the lowest bit rate, or one of the types that carry no speech.
type FrameType uint8

// The frame types that have the same number in both bands.
const (
	speechLost FrameType = 14 // AMR-WB only
	NoData     FrameType = 15
)

// frameBits gives the size in bits of each speech mode, followed by the size of the silence
// descriptor (RFC 4867, 3.6).
var frameBits = [...][]int{
	Narrow: {95, 103, 118, 134, 148, 159, 204, 244, 39},
	Wide:   {132, 177, 253, 285, 317, 365, 397, 461, 477, 40},
}

// bits returns the size of a frame of type t, and whether the band has that type.
func (b Band) bits(t FrameType) (n int, valid bool) {
	if int(t) < len(frameBits[b]) {
		return frameBits[b][t], true
	}
	return 0, t == NoData || t == speechLost && b == Wide
}

// BestMode returns the speech mode with the highest bit rate.
func (b Band) BestMode() FrameType { return FrameType(len(frameBits[b]) - 2) }

// A Frame is 20 ms of coded audio in the storage form (RFC 4867, 5.3). The array has
// room for the largest frame.
//
//	|P|  type |Q|P|P| speech bits, padded with zeros
type Frame [64]byte

const qualityBit = 1 << 2

// EmptyFrame stands for a frame that was never sent, or never arrived.
var EmptyFrame = Frame{header(NoData, true)}

func header(t FrameType, good bool) byte {
	if good {
		return byte(t)<<3 | qualityBit
	}
	return byte(t) << 3
}

// Type returns the frame type from the frame's header.
func (f *Frame) Type() FrameType { return FrameType(f[0] >> 3 & 0xf) }

// Damaged reports whether the radio link has lost or garbled the frame.
func (f *Frame) Damaged() bool {
	return f.Type() == speechLost || f.Type() != NoData && f[0]&qualityBit == 0
}

// IsSpeech reports whether f contains undamaged speech. It is false for a silence descriptor and for NoData.
func (b Band) IsSpeech(f *Frame) bool { return f.Type() <= b.BestMode() && !f.Damaged() }

// Size returns the size in octets, in the storage form, of a frame that begins with header. The size includes
// the header. Size returns 0 if the band has no such frame type.
func (b Band) Size(header byte) int {
	bits, valid := b.bits(FrameType(header >> 3 & 0xf))
	if !valid {
		return 0
	}
	return 1 + octets(bits)
}

// Next copies the first frame of stored to f, and returns the frames after it. stored is a sequence of
// frames in the storage form. If the first frame is incomplete or has an unknown type, Next returns
// false and leaves f unchanged.
func (b Band) Next(f *Frame, stored []byte) (rest []byte, ok bool) {
	if len(stored) == 0 {
		return nil, false
	}
	size := b.Size(stored[0])
	if size == 0 || size > len(stored) {
		return nil, false
	}
	*f = Frame{}
	copy(f[:], stored[:size])
	return stored[size:], true
}

// Count returns how many complete and valid frames stored begins with.
func (b Band) Count(stored []byte) (frames int) {
	var f Frame
	for rest, ok := b.Next(&f, stored); ok; rest, ok = b.Next(&f, rest) {
		frames++
	}
	return frames
}

func octets(bits int) int { return (bits + 7) / 8 }
