// Package audio reads sound files as 20 ms frames at 8 kHz, without loading a whole file into memory.
package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zaf/g711"

	"example.com/psap-sip/media"
)

// Limits on a WAV file's format.
const (
	maxChannels = 16
	maxRate     = 384000
)

// WAV's format tags.
const (
	tagPCM        = 1
	tagFloat      = 3
	tagALaw       = 6
	tagULaw       = 7
	tagExtensible = 0xfffe

	tagSigned8 = 0xfffd // our own tag for AU's signed 8-bit samples; those of WAV are unsigned
)

// compressedWAV names the encodings that telephone systems put into WAV.
var compressedWAV = map[uint16]string{
	0x02: "ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM", 0x45: "G.726", 0x50: "MP2", 0x55: "MP3", 0x64: "G.726", 0x83: "G.729", 0x028f: "G.722",
}

// HeaderSize is the length of what Header returns.
const HeaderSize = 44

// Header returns the start of a 16-bit WAV file at 8 kHz whose samples take size octets.
func Header(channels uint16, size int64) []byte {
	size = min(size, math.MaxUint32-HeaderSize)
	h, _ := binary.Append(nil, binary.LittleEndian, struct {
		Riff      [4]byte
		FileSize  uint32
		Wave      [8]byte
		ChunkSize uint32
		Format    format
		Data      [4]byte
		DataSize  uint32
	}{
		[4]byte([]byte("RIFF")), uint32(size) + HeaderSize - 8, [8]byte([]byte("WAVEfmt ")), 16,
		format{tagPCM, channels, media.SampleRate, 2 * media.SampleRate * uint32(channels), 2 * channels, 16},
		[4]byte([]byte("data")), uint32(size),
	})
	return h
}

// format is a WAV file's fmt chunk.
type format struct {
	Tag, Channels    uint16
	Rate, ByteRate   uint32
	BlockSize, Depth uint16
}

// IsWAV reports whether a file that begins with start is a WAV file.
func IsWAV(start []byte) bool {
	magic := string(start[:min(len(start), 4)])
	return magic == "RIFF" || magic == "RIFX" || magic == "RF64"
}

// readHeader reads a WAV file up to its first sample, and returns a reader of only the samples.
func readHeader(r *bufio.Reader) (f format, order binary.ByteOrder, samples io.Reader, err error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:]); err != nil || string(start[8:]) != "WAVE" {
		return f, nil, nil, errors.New("it begins like a WAV file, but is none")
	}
	order = binary.LittleEndian
	if start[3] == 'X' {
		order = binary.BigEndian
	}
	for {
		var chunk struct {
			Name [4]byte
			Size uint32
		}
		if binary.Read(r, order, &chunk) != nil {
			return f, nil, nil, errors.New("the WAV file ends before its samples begin")
		}
		const longestFormat = 40 // the size of the fmt chunk with tagExtensible
		body, _ := r.Peek(int(min(chunk.Size, longestFormat)))
		switch string(chunk.Name[:]) {
		case "fmt ":
			if _, err := binary.Decode(body, order, &f); err != nil {
				return f, nil, nil, errors.New("the WAV file's format chunk is cut short")
			}
			if f.Tag == tagExtensible && len(body) >= 26 {
				f.Tag = order.Uint16(body[24:])
			}
		case "data":
			if chunk.Size == 0 || chunk.Size >= math.MaxInt32-0xffff { // written to a pipe, or never finished
				return f, order, r, nil
			}
			return f, order, &sizedSamples{file: r, left: int64(chunk.Size)}, nil
		}
		_, _ = io.CopyN(io.Discard, r, int64(chunk.Size)+int64(chunk.Size&1)) // the next read meets any error again
	}
}

// decoder returns the function that reads one sample, on the scale of 16 bits.
func (f format) decoder(order binary.ByteOrder) (func([]byte) float32, error) {
	if name := compressedWAV[f.Tag]; name != "" {
		return nil, fmt.Errorf("this is %s in WAV; convert it first: %s", name, byFFmpeg)
	}
	badChannels := f.Channels == 0 || f.Channels > maxChannels
	badRate := f.Rate < media.SampleRate || f.Rate > maxRate
	if badChannels || badRate || f.BlockSize%f.Channels != 0 {
		return nil, fmt.Errorf("the file has %d channels at %d Hz; expected 1 to %d channels at %d to %d Hz",
			f.Channels, f.Rate, maxChannels, media.SampleRate, maxRate)
	}
	switch width := int(f.BlockSize / f.Channels); {
	case f.Tag == tagALaw && width == 1:
		return func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) }, nil
	case f.Tag == tagULaw && width == 1:
		return func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) }, nil
	case f.Tag == tagFloat && width == 4:
		return func(b []byte) float32 { return finite(float64(math.Float32frombits(order.Uint32(b)))) }, nil
	case f.Tag == tagFloat && width == 8:
		return func(b []byte) float32 { return finite(math.Float64frombits(order.Uint64(b))) }, nil
	case f.Tag == tagSigned8 && width == 1:
		return func(b []byte) float32 { return float32(int8(b[0])) * 256 }, nil
	case f.Tag == tagPCM && width == 1:
		return func(b []byte) float32 { return (float32(b[0]) - 128) * 256 }, nil
	case f.Tag == tagPCM && width >= 2 && width <= 8:
		top := width - 2
		if order == binary.BigEndian {
			top = 0
		}
		return func(b []byte) float32 { return float32(int16(order.Uint16(b[top:]))) }, nil
	}
	return nil, fmt.Errorf("the WAV file has encoding %#x with %d bits, which is not PCM, float, A-law or µ-law; convert it first: %s", f.Tag, f.Depth, byFFmpeg)
}

// finite scales a floating-point sample to 16 bits. It clips the sample, and turns NaN into 0.
func finite(v float64) float32 {
	if math.IsNaN(v) {
		return 0
	}
	return float32(min(max(v, -1), 1) * 32768)
}
