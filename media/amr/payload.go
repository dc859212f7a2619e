package amr

import "errors"

// MaxFrames is the largest number of frames that one payload may contain, which is 1.28 s. Phones send at most
// 12, and ffmpeg at most 50.
const MaxFrames = 64

// NoRequest is the mode request of a receiver that accepts any mode.
const NoRequest FrameType = 15

// Format holds the SDP parameters of an AMR payload type (RFC 4867, 8.1).
type Format struct {
	Band         Band
	OctetAligned bool
	// The remaining fields restrict only what we send.
	Modes        ModeSet
	ChangePeriod uint8 // the mode may change only at every so many frames; 0 means 1
	NeighborOnly bool  // the mode may change only to a neighbouring mode in Modes
}

// The errors that Unpack returns.
var (
	ErrLength    = errors.New("the AMR payload's length does not agree with its table of contents")
	ErrFrameType = errors.New("the AMR payload has a frame of an unknown type")
)

const (
	requestBits = 4
	entryBits   = 6
)

// Unpack parses an RTP payload, and appends its frames to stored in the storage form. It returns the extended
// slice and the payload's mode request. On an error it appends nothing.
//
//	| request |F| type  |Q| … |F| type  |Q| speech bits … | padding
//
// F says that another entry follows. If the format is octet-aligned, each field begins an octet.
func (f Format) Unpack(stored, payload []byte) (_ []byte, request FrameType, err error) {
	r := bitReader{data: payload}
	request = FrameType(r.read(requestBits))
	r.at = f.aligned(r.at)

	var table [MaxFrames]byte
	headers := table[:0]
	for more := true; more; {
		if len(headers) == MaxFrames || r.at+entryBits > 8*len(payload) {
			return stored, NoRequest, ErrLength
		}
		more = r.read(1) == 1
		headers = append(headers, r.read(entryBits-1)<<2)
		r.at = f.aligned(r.at)
	}

	frames := stored
	for _, h := range headers {
		bits, valid := f.Band.bits(FrameType(h >> 3))
		if !valid {
			return stored, NoRequest, ErrFrameType
		}
		frames = append(frames, h)
		for ; bits > 0; bits -= 8 {
			n := min(bits, 8)
			frames = append(frames, r.read(n)<<(8-n))
		}
		r.at = f.aligned(r.at)
	}
	if octets(r.at) != len(payload) {
		return stored, NoRequest, ErrLength
	}
	return frames, request, nil
}

// Pack appends an RTP payload that contains one frame and no mode request, and returns the extended slice.
func (f Format) Pack(payload []byte, frame *Frame) []byte {
	w := bitWriter{data: payload, at: 8 * len(payload)}
	w.write(byte(NoRequest), requestBits)
	w.at = f.aligned(w.at)
	w.write(frame[0]>>2&0x1f, entryBits)
	w.at = f.aligned(w.at)
	bits, _ := f.Band.bits(frame.Type())
	for _, octet := range frame[1 : 1+octets(bits)] {
		n := min(bits, 8)
		w.write(octet>>(8-n), n)
		bits -= n
	}
	return w.data
}

// PayloadSize returns the size in octets of an RTP payload with one frame of the given type.
func (f Format) PayloadSize(t FrameType) int {
	bits, _ := f.Band.bits(t)
	return octets(f.aligned(f.aligned(requestBits)+entryBits) + bits)
}

func (f Format) aligned(bit int) int {
	if f.OctetAligned {
		return 8 * octets(bit)
	}
	return bit
}

// bitReader reads bits, highest first. Beyond the end of the data it reads zeros.
type bitReader struct {
	data []byte
	at   int
}

// read returns the next n bits; n is at most 8.
func (r *bitReader) read(n int) byte {
	var window uint16
	if i := r.at / 8; i < len(r.data) {
		window = uint16(r.data[i]) << 8
	}
	if i := r.at/8 + 1; i < len(r.data) {
		window |= uint16(r.data[i])
	}
	window <<= r.at % 8
	r.at += n
	return byte(window >> (16 - n))
}

type bitWriter struct {
	data []byte
	at   int
}

// write appends the lowest n bits of value; n is at most 8.
func (w *bitWriter) write(value byte, n int) {
	for len(w.data) < octets(w.at+n) {
		w.data = append(w.data, 0)
	}
	window := uint16(value) << (16 - n) >> (w.at % 8)
	w.data[w.at/8] |= byte(window >> 8)
	if byte(window) != 0 {
		w.data[w.at/8+1] |= byte(window)
	}
	w.at += n
}
