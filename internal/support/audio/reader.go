package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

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
		c.out = append(c.out[:0], c.out[copy(r.frames[i][:], c.out):]...)
	}
	if coded, isAMR := r.samples.(*amrSamples); isAMR {
		r.damaged = coded.takeDamage()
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
	for err == nil {
		var frames []media.Samples
		frames, err = r.Next()
		if err == nil {
			samples = append(samples, frames[0][:]...)
		}
	}
	if errors.Is(err, io.EOF) {
		return samples, nil
	}
	return nil, err
}

// PCM returns samples as 16-bit little-endian octets.
func PCM(samples []int16) []byte {
	octets, _ := binary.Append(nil, binary.LittleEndian, samples) // fails only for other types
	return octets
}

// kernel is a windowed sinc that cuts at 4 kHz, for each place that an output sample can have between two inputs.
type kernel struct {
	rate   int64
	reach  int // input samples on either side
	phases [][]float32
}

func newKernel(rate int64) *kernel {
	const crossings, phases = 24, 128
	if rate == media.SampleRate {
		return &kernel{rate: rate, phases: [][]float32{{1}}}
	}
	step := float64(rate) / media.SampleRate
	k := &kernel{rate: rate, reach: int(crossings * step)}
	for phase := range phases {
		taps := make([]float32, 2*k.reach+1)
		for i := range taps {
			x := (float64(i-k.reach) - float64(phase)/phases) / step
			sinc := 1.0
			if x != 0 {
				sinc = math.Sin(math.Pi*x) / (math.Pi * x)
			}
			taps[i] = float32(sinc / step * (0.5 + 0.5*math.Cos(math.Pi*x/(crossings+1))))
		}
		k.phases = append(k.phases, taps)
	}
	return k
}

// resampler brings one channel to 8 kHz.
type resampler struct {
	*kernel
	in       []float32
	position int64 // of the next output's first tap, in 8000ths of an input sample
	out      []int16
}

func newResampler(k *kernel) resampler { return resampler{kernel: k, in: make([]float32, k.reach)} }

func (r *resampler) convert(last bool) {
	if last {
		r.in = append(r.in, make([]float32, r.reach)...)
	}
	for ; int(r.position/media.SampleRate)+2*r.reach < len(r.in); r.position += r.rate {
		taps := r.phases[int(r.position%media.SampleRate)*len(r.phases)/media.SampleRate]
		var sum float32
		for i, v := range r.in[r.position/media.SampleRate:][:len(taps)] {
			sum += v * taps[i]
		}
		r.out = append(r.out, int16(min(max(sum, math.MinInt16), math.MaxInt16)))
	}
	r.in = append(r.in[:0], r.in[r.position/media.SampleRate:]...)
	r.position %= media.SampleRate
}
