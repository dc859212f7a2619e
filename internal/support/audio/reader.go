package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"example.com/psap-sip/media"
)

// A Reader reads a sound file as 20 ms frames at 8 kHz. The file may be WAV, AU, FLAC, AMR, or
// samples without a header.
type Reader struct {
	container
	decode   func([]byte) float32
	block    []byte
	channels []resampler
	frames   []media.Samples
	ended    bool
	damaged  bool // the file marks the last frame as lost or bad
}

// NewReader is like [NewNamedReader], for a file that has no name.
func NewReader(file io.Reader) (*Reader, error) { return NewNamedReader("", file) }

// NewNamedReader reads the file's header, and returns a reader of its frames. If the file has no header, the
// extension of name says how the samples are encoded.
func NewNamedReader(name string, file io.Reader) (*Reader, error) {
	c, err := openContainer(name, bufio.NewReaderSize(file, 1<<16))
	if err != nil {
		return nil, err
	}
	r := &Reader{container: c}
	if r.decode, err = r.format.decoder(c.order); err != nil {
		return nil, err
	}
	r.block = make([]byte, 1024*int(r.format.BlockSize))
	r.frames = make([]media.Samples, r.format.Channels)
	filter := newLowPass(int64(r.format.Rate))
	for range r.format.Channels {
		r.channels = append(r.channels, newResampler(filter))
	}
	return r, nil
}

// Assumed describes the encoding that was assumed for a file without a header. For any
// other file it returns "".
func (r *Reader) Assumed() string {
	if !r.headerless {
		return ""
	}
	encoding := map[uint16]string{tagPCM: "16-bit little-endian PCM", tagALaw: "A-law", tagULaw: "µ-law"}[r.format.Tag]
	return fmt.Sprintf("%s at %v kHz", encoding, float64(r.format.Rate)/1000)
}

// Channels returns the number of channels in the file.
func (r *Reader) Channels() int { return len(r.channels) }

// Next returns the next frame of each channel, or io.EOF after the last. The frames are valid until the next
// call. The last frame is padded with silence.
func (r *Reader) Next() ([]media.Samples, error) {
	for !r.ended && len(r.channels[0].out) < media.FrameSamples {
		if err := r.fill(); err != nil {
			return nil, err
		}
	}
	if len(r.channels[0].out) == 0 {
		return nil, io.EOF
	}
	for i := range r.channels {
		c := &r.channels[i]
		r.frames[i] = media.Samples{}
		n := copy(r.frames[i][:], c.out)
		c.out = append(c.out[:0], c.out[n:]...)
	}
	if coded, isAMR := r.samples.(*amrSamples); isAMR {
		r.damaged = coded.popDamaged()
	}
	return r.frames, nil
}

// Damaged reports whether the file marks the last frame as lost or bad.
func (r *Reader) Damaged() bool { return r.damaged }

func (r *Reader) fill() error {
	n, err := io.ReadFull(r.samples, r.block)
	r.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if err != nil && !r.ended {
		return err
	}
	size := int(r.format.BlockSize)
	for i := range r.channels {
		c := &r.channels[i]
		for at := 0; at+size <= n; at += size {
			c.in = append(c.in, r.decode(r.block[at+i*size/len(r.channels):]))
		}
		c.convert(r.ended)
	}
	return nil
}

// ReadAll returns all samples of a file's first channel, at 8 kHz.
func ReadAll(file io.Reader) (samples []int16, err error) {
	r, err := NewReader(file)
	if err != nil {
		return nil, err
	}
	for {
		frames, err := r.Next()
		if errors.Is(err, io.EOF) {
			return samples, nil
		}
		if err != nil {
			return nil, err
		}
		samples = append(samples, frames[0][:]...)
	}
}

// PCM returns samples as 16-bit little-endian octets.
func PCM(samples []int16) []byte {
	octets, _ := binary.Append(nil, binary.LittleEndian, samples) // fails only for other types
	return octets
}
