package msd

import "fmt"

// reader reads ASN.1 unaligned PER (X.691). After the first error every read
// returns zero, so a caller checks err once for a run of fields.
type reader struct {
	data []byte
	pos  int // in bits
	err  error
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// has reports whether so many more bits can be read. If they cannot, it sets r.err.
func (r *reader) has(bits int) bool {
	if r.pos+bits > 8*len(r.data) {
		r.fail("cut short: needs %d octets and has %d", (r.pos+bits+7)/8, len(r.data))
	}
	return r.err == nil
}

func (r *reader) uint(bits int) uint32 {
	if !r.has(bits) {
		return 0
	}
	var v uint32
	for range bits {
		v = v<<1 | uint32(r.data[r.pos/8]>>(7-r.pos%8)&1)
		r.pos++
	}
	return v
}

func (r *reader) bool() bool { return r.uint(1) == 1 }

// length reads a length determinant: 0xxxxxxx or 10xxxxxx xxxxxxxx.
func (r *reader) length() int {
	if !r.bool() {
		return int(r.uint(7))
	}
	if r.bool() {
		r.fail("a length is fragmented, which cannot occur in %d octets", MaxSize)
	}
	return int(r.uint(14))
}

// octets reads a length and that many octets.
func (r *reader) octets() []byte {
	n := r.length()
	if !r.has(8 * n) {
		return nil
	}
	out := make([]byte, n)
	for i := range out {
		out[i] = byte(r.uint(8))
	}
	return out
}

// flags reads n optional booleans: n presence bits, and then a value for each boolean that is present. Bit i of
// the result is the i-th boolean, or 0 if that is absent.
func (r *reader) flags(n int) (set uint32) {
	var present uint32
	for i := range n {
		present |= r.uint(1) << i
	}
	for i := range n {
		if present>>i&1 == 1 {
			set |= r.uint(1) << i
		}
	}
	return set
}

// skipEnumExtension skips a value that a later edition of the standard has added to an enumeration.
func (r *reader) skipEnumExtension() {
	if r.bool() {
		r.octets()
	} else {
		r.uint(6)
	}
}

// skipExtensions skips the fields that a later edition of the standard has added to a sequence.
func (r *reader) skipExtensions() {
	var n int
	if r.bool() {
		n = r.length()
	} else {
		n = int(r.uint(6)) + 1
	}
	present := 0
	for range n {
		present += int(r.uint(1))
	}
	for range present {
		r.octets()
	}
}

// writer writes ASN.1 unaligned PER. It pads the last octet with zeros.
type writer struct {
	data []byte
	pos  int // in bits
}

func (w *writer) uint(v uint32, bits int) {
	for i := bits - 1; i >= 0; i-- {
		if w.pos%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.pos/8] |= byte(v>>i&1) << (7 - w.pos%8)
		w.pos++
	}
}

func (w *writer) bool(values ...bool) {
	for _, v := range values {
		if v {
			w.uint(1, 1)
		} else {
			w.uint(0, 1)
		}
	}
}

func (w *writer) octets(data []byte) {
	if len(data) < 0x80 {
		w.uint(uint32(len(data)), 8)
	} else {
		w.uint(0x8000|uint32(len(data)), 16)
	}
	for _, b := range data {
		w.uint(uint32(b), 8)
	}
}

// flags writes the lowest n bits of set as optional booleans. Their default is false, so only those
// that are true are present.
func (w *writer) flags(set uint32, n int) {
	for i := range n {
		w.uint(set>>i&1, 1)
	}
	for i := range n {
		if set>>i&1 == 1 {
			w.uint(1, 1)
		}
	}
}
