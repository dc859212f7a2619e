package amr

import "bytes"

// maxPadding is how many zero octets may follow a payload. It is enough to fill a word of 32 bits.
const maxPadding = 3

// An Unpacker parses the payloads of one stream, and tolerates two mistakes of real senders: zero octets after the
// payload, and the packing that was not agreed on. The zero value is ready for use.
type Unpacker struct {
	swapped bool // the last payload had the packing that was not agreed on
}

// Unpack is like [Format.Unpack]. It tries the packing of the previous payload first, which at the start is the
// agreed packing. It takes the other packing only if the first gives an error, or nothing but damaged frames.
func (u *Unpacker) Unpack(agreed Format, stored, payload []byte) (_ []byte, request FrameType, err error) {
	likely := agreed
	likely.OctetAligned = agreed.OctetAligned != u.swapped
	frames, request, err := likely.unpackPadded(stored, payload)
	if err == nil && !likely.Band.allDamaged(frames[len(stored):]) {
		return frames, request, nil
	}

	other := likely
	other.OctetAligned = !likely.OctetAligned
	frames, request, err = other.unpackPadded(stored, payload)
	if err == nil && other.reservedBitsAreZero(payload) && !other.Band.allDamaged(frames[len(stored):]) {
		u.swapped = !u.swapped
		return frames, request, nil
	}
	return likely.unpackPadded(stored, payload) // The second try has overwritten the frames of the first.
}

// unpackPadded is like Unpack, but ignores up to maxPadding zero octets after the payload.
func (f Format) unpackPadded(stored, payload []byte) (frames []byte, request FrameType, err error) {
	for range maxPadding + 1 {
		frames, request, err = f.Unpack(stored, payload)
		if err == nil || !bytes.HasSuffix(payload, []byte{0}) {
			break
		}
		payload = payload[:len(payload)-1]
	}
	return frames, request, err
}

// reservedBitsAreZero reports whether a valid payload has zeros after its mode request, if the format has such bits.
func (f Format) reservedBitsAreZero(payload []byte) bool {
	return !f.OctetAligned || payload[0]<<requestBits == 0
}

func (b Band) allDamaged(stored []byte) bool {
	var f Frame
	for rest, ok := b.Next(&f, stored); ok; rest, ok = b.Next(&f, rest) {
		if !f.Damaged() {
			return false
		}
	}
	return true
}
