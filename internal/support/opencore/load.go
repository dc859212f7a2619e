//go:build !static && linux

package opencore

import (
	"runtime"
	"unsafe"

	"github.com/ebitengine/purego"

	"example.com/psap-sip/media/amr"
)

const static = false

func load() *Library {
	l := new(Library)
	const narrow = "libopencore-amrnb.so.0"
	if c, ok := find(narrow, "Decoder_Interface_init", "Decoder_Interface_Decode", "Decoder_Interface_exit"); ok {
		l.decoders[amr.Narrow] = c.newDecoder
	}
	if c, ok := find(narrow, "Encoder_Interface_init", "Encoder_Interface_Encode", "Encoder_Interface_exit"); ok {
		l.encoders[amr.Narrow] = c.newEncoder
	}
	if c, ok := find("libopencore-amrwb.so.0", "D_IF_init", "D_IF_decode", "D_IF_exit"); ok {
		l.decoders[amr.Wide] = c.newDecoder
	}
	if c, ok := find("libvo-amrwbenc.so.0", "E_IF_init", "E_IF_encode", "E_IF_exit"); ok {
		l.encoders[amr.Wide] = c.newEncoder
	}
	return l
}

// codec holds the addresses of the three C functions that each encoder and decoder has.
type codec struct{ init, run, exit uintptr }

func find(file, init, run, exit string) (c codec, found bool) {
	library, err := purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return c, false
	}
	// A symbol that is missing stays 0.
	c.init, _ = purego.Dlsym(library, init)
	c.run, _ = purego.Dlsym(library, run)
	c.exit, _ = purego.Dlsym(library, exit)
	return c, c.init != 0 && c.run != 0 && c.exit != 0
}

// stream is the state of one C codec, which is freed when the stream is garbage collected. The stream has its
// own buffers of the largest size, because the libraries write to their input and check no length.
type stream struct {
	state   uintptr
	frame   amr.Frame
	samples [320]int16
	args    [5]uintptr // avoids an allocation in each call
}

func (s *stream) call(function uintptr, args ...uintptr) {
	purego.SyscallN(function, s.args[:copy(s.args[:], args)]...)
}

// off is the value that we pass for the libraries' flags: no discontinuous transmission, and no bad frame.
const off = 0

func (c codec) newStream() *stream {
	s := new(stream)
	s.state, _, _ = purego.SyscallN(c.init, off)
	runtime.AddCleanup(s, func(state uintptr) { purego.SyscallN(c.exit, state) }, s.state)
	return s
}

func (c codec) newDecoder() amr.DecodeFunc {
	s := c.newStream()
	return func(samples []int16, f *amr.Frame) {
		s.frame = *f
		s.call(c.run, s.state, uintptr(unsafe.Pointer(&s.frame)), uintptr(unsafe.Pointer(&s.samples)), off)
		copy(samples, s.samples[:])
	}
}

func (c codec) newEncoder() amr.EncodeFunc {
	s := c.newStream()
	return func(f *amr.Frame, samples []int16, mode amr.FrameType) {
		copy(s.samples[:], samples)
		s.frame = amr.Frame{}
		s.call(c.run, s.state, uintptr(mode), uintptr(unsafe.Pointer(&s.samples)), uintptr(unsafe.Pointer(&s.frame)), off)
		*f = s.frame
	}
}
