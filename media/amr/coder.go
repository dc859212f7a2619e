package amr

// frameSamples is the length of a frame at 8 kHz.
const frameSamples = 160

// Library makes speech codecs, which work at their band's own rate: 160 or 320 samples a frame.
// Each holds the state of one stream. It returns nil for a band that it lacks.
type Library interface {
	NewDecoder(Band) DecodeFunc
	NewEncoder(Band) EncodeFunc
}

// DecodeFunc writes a frame's samples. It is given only frames of a valid type.
type DecodeFunc func(samples []int16, f *Frame)

// EncodeFunc writes a frame of speech, and never a silence descriptor.
type EncodeFunc func(f *Frame, samples []int16, mode FrameType)

// Decoder turns one stream's frames into 8 kHz PCM.
type Decoder struct {
	band      Band
	decode    DecodeFunc
	wide      [2 * frameSamples]int16
	resampler downsampler
}

// NewDecoder returns nil if the library, which may be nil, lacks the band.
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

// Band returns the one that it decodes.
func (d *Decoder) Band() Band { return d.band }

// Decode writes a frame's samples. For one that is not speech, they are the codec's concealment or comfort noise.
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

// Encoder makes one stream's payloads, in the modes that the receiver allows.
// Its methods take the frame's number on the stream's clock, by which changes of mode are timed.
type Encoder struct {
	modes     modeControl
	encode    EncodeFunc
	frame     Frame
	pcm       [2 * frameSamples]int16
	resampler upsampler
	dither    dither
}

// NewEncoder returns nil if the library, which may be nil, lacks the band.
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

// Format returns the one that it writes.
func (e *Encoder) Format() Format { return e.modes.format }

// Request takes the mode request of a payload that came the other way.
func (e *Encoder) Request(mode FrameType) { e.modes.request(mode) }

// Encode appends the payload for 20 ms of 8 kHz PCM.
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

// Repack appends the payload for a frame of this band that is already encoded, if the receiver takes it as it is.
func (e *Encoder) Repack(payload []byte, f *Frame, n uint32) (_ []byte, ok bool) {
	if !e.Format().Band.IsSpeech(f) || !e.modes.admit(f.Type(), n) {
		return payload, false
	}
	return e.Format().Pack(payload, f), true
}
