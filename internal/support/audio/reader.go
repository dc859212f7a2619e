package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"example.com/psap-sip/media"
)

// Reader gives the frames of a file in WAV, AU, FLAC or AMR, or of headerless samples.
type Reader struct {
	container
	decode   func([]byte) float32
	block    []byte
	channels []resampler
	frames   []media.Samples
	ended    bool
	damaged  bool // the last frame
}

// NewReader is NewNamedReader for a file that has no name.
func NewReader(file io.Reader) (*Reader, error) { return NewNamedReader("", file) }

// NewNamedReader reads the header. If there is none, the name's ending says how the samples are written.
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
	kernel := newKernel(int64(r.format.Rate))
	for range r.format.Channels {
		r.channels = append(r.channels, newResampler(kernel))
	}
	return r, nil
}

// Assumed says how a file with no header is read, and is "" for any other.
func (r *Reader) Assumed() string {
	if !r.headerless {
		return ""
	}
	encoding := map[uint16]string{tagPCM: "16-bit little-endian PCM", tagALaw: "A-law", tagULaw: "µ-law"}[r.format.Tag]
	return fmt.Sprintf("%s at %v kHz", encoding, float64(r.format.Rate)/1000)
}

// Channels returns how many there are.
func (r *Reader) Channels() int { return len(r.channels) }

// Next returns a frame for each channel, valid until the next call, or io.EOF. Silence completes the last.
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

// ReadAll returns the first channel of a file.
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
