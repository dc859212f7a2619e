package amr

// frameSamples is the length of a frame at 8 kHz.
const frameSamples = 160

// A Library makes speech codecs. Each function that it returns keeps the state of one stream, and works at the
// band's own sample rate: 160 samples a frame for Narrow, and 320 for Wide. The methods return nil for a band
// that the library does not have.
type Library interface {
	NewDecoder(Band) DecodeFunc
	NewEncoder(Band) EncodeFunc
}

// A DecodeFunc decodes f into samples. It is called only with frames of a valid type.
type DecodeFunc func(samples []int16, f *Frame)

// An EncodeFunc encodes samples into f, in the given mode. It must always write speech,
// never a silence descriptor.
type EncodeFunc func(f *Frame, samples []int16, mode FrameType)

// Decoder turns one stream's frames into 8 kHz PCM.
type Decoder struct {
	band      Band
	decode    DecodeFunc
	wide      [2 * frameSamples]int16
	resampler downsampler
}

// NewDecoder returns a decoder for one stream. It returns nil if library is nil or does not have the band.
func NewDecoder(library Library, band Band) *Decoder {
	if library == nil {
		return nil
	}
	decode := library.NewDecoder(band)
	if decode == nil {
		return nil
	}
	return &Decoder{band: band, decode: decode}
}

// Band returns the band that d decodes.
func (d *Decoder) Band() Band { return d.band }

// Decode decodes f into samples. If f is not undamaged speech, the samples are the codec's
// concealment or comfort noise.
func (d *Decoder) Decode(samples *[frameSamples]int16, f *Frame) {
	if d.band.Size(f[0]) == 0 || f.Damaged() {
		f = &EmptyFrame
	}
	if d.band == Narrow {
		d.decode(samples[:], f)
		return
	}
	d.decode(d.wide[:], f)
	d.resampler.convert(samples, &d.wide)
}

// An Encoder makes the RTP payloads of one stream, in the modes that the receiver allows.
//
// The argument n of Encode and Repack is the frame's number on the stream's clock. It decides at which frames
// the mode may change; see [Format].
type Encoder struct {
	modes     modeControl
	encode    EncodeFunc
	frame     Frame
	pcm       [2 * frameSamples]int16
	resampler upsampler
	dither    dither
}

// NewEncoder returns an encoder for one stream. It returns nil if library is nil or does
// not have the format's band.
func NewEncoder(library Library, format Format) *Encoder {
	if library == nil {
		return nil
	}
	encode := library.NewEncoder(format.Band)
	if encode == nil {
		return nil
	}
	return &Encoder{modes: newModeControl(format), encode: encode}
}

// Format returns the format of the payloads that e makes.
func (e *Encoder) Format() Format { return e.modes.format }

// Request applies the mode request of a payload that was received from the far end. Later frames use that mode,
// as soon as the format allows the change. A request for a mode above the format's set allows the set's
// best mode. Any other request for a mode outside the set is ignored.
func (e *Encoder) Request(mode FrameType) { e.modes.request(mode) }

// Encode encodes 20 ms of 8 kHz PCM, appends the RTP payload to payload, and returns the extended slice.
func (e *Encoder) Encode(payload []byte, samples *[frameSamples]int16, n uint32) []byte {
	pcm := e.pcm[:]
	if e.Format().Band == Wide {
		e.resampler.convert(&e.pcm, samples)
		e.dither.add(pcm)
	} else {
		pcm = pcm[:copy(pcm, samples[:])]
	}
	e.encode(&e.frame, pcm, e.modes.next(n))
	return e.Format().Pack(payload, &e.frame)
}

// Repack appends the RTP payload for f, a frame of the same band that is already encoded, and returns the
// extended slice. If f is not undamaged speech, or the receiver does not allow its mode at this time, Repack
// appends nothing and returns false. The caller should then use Encode.
func (e *Encoder) Repack(payload []byte, f *Frame, n uint32) (_ []byte, ok bool) {
	if !e.Format().Band.IsSpeech(f) || !e.modes.admit(f.Type(), n) {
		return payload, false
	}
	return e.Format().Pack(payload, f), true
}
