package channel

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"

	"github.com/ebitengine/purego"
)

// CodecPackages names the Debian packages that contain the codecs.
const CodecPackages = "libopencore-amrnb0 and libgsm1"

// AMRMode is one of the eight bit rates of AMR-NB.
type AMRMode int32

// The modes, named by their bit rate.
const (
	AMR475 AMRMode = iota
	AMR515
	AMR59
	AMR67
	AMR74
	AMR795
	AMR102
	AMR122
)

// String returns a name such as "AMR 7.4".
func (m AMRMode) String() string {
	return "AMR " + [...]string{"4.75", "5.15", "5.9", "6.7", "7.4", "7.95", "10.2", "12.2"}[m]
}

// Codecs are the system's speech codecs, loaded at run time so that nothing links to them.
type Codecs struct {
	amrEncoder               func(dtx int32) uintptr
	amrDecoder, gsmNew       func() uintptr
	amrEncode                func(state uintptr, mode AMRMode, in *int16, out *byte, forceSpeech int32) int32
	amrDecode                func(state uintptr, in *byte, out *int16, bad int32)
	gsmEncode                func(state uintptr, in *int16, out *byte)
	gsmDecode                func(state uintptr, in *byte, out *int16) int32
	freeEncoder, freeDecoder func(state uintptr)
	freeGSM                  func(state uintptr)
}

// LoadCodecs opens the libraries of CodecPackages.
var LoadCodecs = sync.OnceValues(func() (*Codecs, error) {
	amr, err := purego.Dlopen("libopencore-amrnb.so.0", purego.RTLD_NOW)
	if err != nil {
		return nil, fmt.Errorf("install %s: %w", CodecPackages, err)
	}
	gsm, err := purego.Dlopen("libgsm.so.1", purego.RTLD_NOW)
	if err != nil {
		return nil, fmt.Errorf("install %s: %w", CodecPackages, err)
	}
	c := new(Codecs)
	purego.RegisterLibFunc(&c.amrEncoder, amr, "Encoder_Interface_init")
	purego.RegisterLibFunc(&c.amrEncode, amr, "Encoder_Interface_Encode")
	purego.RegisterLibFunc(&c.freeEncoder, amr, "Encoder_Interface_exit")
	purego.RegisterLibFunc(&c.amrDecoder, amr, "Decoder_Interface_init")
	purego.RegisterLibFunc(&c.amrDecode, amr, "Decoder_Interface_Decode")
	purego.RegisterLibFunc(&c.freeDecoder, amr, "Decoder_Interface_exit")
	purego.RegisterLibFunc(&c.gsmNew, gsm, "gsm_create")
	purego.RegisterLibFunc(&c.gsmEncode, gsm, "gsm_encode")
	purego.RegisterLibFunc(&c.gsmDecode, gsm, "gsm_decode")
	purego.RegisterLibFunc(&c.freeGSM, gsm, "gsm_destroy")
	return c, nil
})

// codec is an encoder, a decoder and the bits between them.
type codec struct {
	encoder, decoder uintptr
	bits             [64]byte
}

func newCodec(encoder, decoder uintptr, freeEncoder, freeDecoder func(uintptr)) *codec {
	c := &codec{encoder: encoder, decoder: decoder}
	runtime.AddCleanup(c, freeEncoder, encoder)
	runtime.AddCleanup(c, freeDecoder, decoder)
	return c
}

// AMR encodes and decodes, with discontinuous transmission. A share of the
// codec's frames is lost on the radio link, and the decoder conceals them.
func (c *Codecs) AMR(mode AMRMode, lostFrames float64) Impairment {
	const noData = 15<<3 | 4
	return func(r *rand.Rand) Stage {
		s := newCodec(c.amrEncoder(1), c.amrDecoder(), c.freeEncoder, c.freeDecoder)
		return func(f *Frame) {
			c.amrEncode(s.encoder, mode, &f.Samples[0], &s.bits[0], 0)
			if r.Float64() < lostFrames {
				s.bits = [64]byte{noData}
			}
			c.amrDecode(s.decoder, &s.bits[0], &f.Samples[0], 0)
			runtime.KeepAlive(s)
		}
	}
}

// GSM encodes and decodes with the GSM full-rate codec.
func (c *Codecs) GSM() Impairment {
	return func(*rand.Rand) Stage {
		s := newCodec(c.gsmNew(), c.gsmNew(), c.freeGSM, c.freeGSM)
		return func(f *Frame) {
			c.gsmEncode(s.encoder, &f.Samples[0], &s.bits[0])
			c.gsmDecode(s.decoder, &s.bits[0], &f.Samples[0])
			runtime.KeepAlive(s)
		}
	}
}
