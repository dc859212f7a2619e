package channel

import (
	"math/rand/v2"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// Wire encodes audio in one mode of AMR or AMR-WB, and decodes it with [media.Assembler], as when a
// trunk delivers AMR unchanged. A share of the frames is damaged, and comes out marked as lost. Wire
// needs the system's codecs.
func Wire(codec media.Codec, mode amr.FrameType, lostFrames float64) Impairment {
	band, _ := codec.Band()
	format := amr.Format{Band: band, Modes: 1 << mode}
	ticks := uint32(frameSamples) << band
	return func(r *rand.Rand) Stage {
		encoder := amr.NewEncoder(opencore.System(), format)
		assembler := media.Assembler{Library: opencore.System()}
		var n uint32
		return func(f *Frame) {
			stored, _, _ := format.Unpack(nil, encoder.Encode(nil, &f.Samples, n))
			if r.Float64() < lostFrames {
				const qualityBit = 1 << 2
				stored[0] &^= qualityBit
			}
			assembler.Push(&media.Packet{
				Sequence:  uint16(n),
				Timestamp: n * ticks,
				Codec:     codec,
				Payload:   stored,
				Arrival:   time.Duration(n) * media.FrameDuration,
			})
			var received media.Frame
			assembler.Pop(&received)
			*f = Frame{Samples: received.Samples, Lost: received.Lost != 0}
			n++
		}
	}
}
