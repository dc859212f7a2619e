package audio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/mewkiz/flac"

	"example.com/psap-sip/media"
)

// container is a file's samples, and how they are written.
type container struct {
	format     format
	order      binary.ByteOrder
	samples    io.Reader
	headerless bool
}

// openContainer tells a file's kind by its content, and by its name only if it has no header.
func openContainer(name string, r *bufio.Reader) (c container, err error) {
	start, _ := r.Peek(sniffed)
	switch magic := string(start[:min(len(start), 4)]); {
	case IsWAV(start) && foreignFormat("", start) == nil:
		c.format, c.order, c.samples, err = readHeader(r)
		return c, err
	case magic == ".snd":
		return openAU(r)
	case magic == "fLaC":
		return openFLAC(r)
	case amrCodec(start) != "":
		return openAMR(amrCodec(start), r)
	}
	ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	if err := foreignFormat(ending, start); err != nil {
		return c, err
	}
	return container{headerlessFormat(ending), binary.LittleEndian, r, true}, nil
}

// announced is as many octets of samples as a header says.
type announced struct {
	file *bufio.Reader
	left int64
}

func (a *announced) Read(p []byte) (int, error) {
	if a.left == 0 {
		return 0, io.EOF
	}
	n, err := a.file.Read(p[:min(int64(len(p)), a.left)])
	a.left -= int64(n)
	return n, err
}

// Omission says, once all has been read, how the file differs from its header, or returns "".
func (c *container) Omission() string {
	const cutShort = "the file is cut short: it ends before the length in its header"
	switch samples := c.samples.(type) {
	case *flacSamples:
		if samples.read < samples.stream.Info.NSamples {
			return cutShort
		}
	case *amrSamples:
		return samples.omission
	case *announced:
		if samples.left > 0 {
			return cutShort
		}
		if next, _ := samples.file.Peek(sniffed); bytes.Contains(next, []byte("WAVEfmt ")) {
			return "another WAV file follows in this one, and was not read; join them with sox A.wav B.wav out.wav"
		}
	}
	return ""
}

func mono(tag, width uint16, rate uint32) format {
	return format{Tag: tag, Channels: 1, Rate: rate, BlockSize: width, Depth: 8 * width}
}

// headerlessFormat knows the endings of Asterisk, FreeSWITCH, sox and Wireshark.
func headerlessFormat(ending string) format {
	switch ending {
	case "alaw", "al", "alw", "pcma", "g711a":
		return mono(tagALaw, 1, media.SampleRate)
	case "ulaw", "ul", "ulw", "mu", "mulaw", "pcmu", "g711u":
		return mono(tagULaw, 1, media.SampleRate)
	}
	rates := map[string]uint32{"12": 12000, "16": 16000, "24": 24000, "32": 32000, "44": 44100, "48": 48000, "96": 96000, "192": 192000}
	for _, prefix := range []string{"sln", "slin", "r"} {
		if kHz, ok := strings.CutPrefix(ending, prefix); ok && rates[kHz] != 0 {
			return mono(tagPCM, 2, rates[kHz])
		}
	}
	return mono(tagPCM, 2, media.SampleRate)
}

// openAU reads the header of Sun's format, which Wireshark saves streams in.
func openAU(r *bufio.Reader) (container, error) {
	var header struct{ Magic, Offset, Size, Encoding, Rate, Channels uint32 }
	err := binary.Read(r, binary.BigEndian, &header)
	if err == nil {
		_, err = r.Discard(int(header.Offset) - binary.Size(header))
	}
	if err != nil {
		return container{}, errors.New("the AU file ends before its samples begin")
	}
	f, known := map[uint32]format{
		1:  mono(tagULaw, 1, header.Rate),
		2:  mono(tagSigned8, 1, header.Rate),
		3:  mono(tagPCM, 2, header.Rate),
		4:  mono(tagPCM, 3, header.Rate),
		5:  mono(tagPCM, 4, header.Rate),
		6:  mono(tagFloat, 4, header.Rate),
		7:  mono(tagFloat, 8, header.Rate),
		27: mono(tagALaw, 1, header.Rate),
	}[header.Encoding]
	if !known {
		return container{}, fmt.Errorf("the AU file has encoding %d, which is not PCM, float, A-law or µ-law; convert it: %s", header.Encoding, bySox)
	}
	f.Channels = uint16(min(header.Channels, maxChannels+1))
	f.BlockSize *= f.Channels
	c := container{format: f, order: binary.BigEndian, samples: r}
	if header.Size != 0 && header.Size != math.MaxUint32 { // or it was written to a pipe
		c.samples = &announced{file: r, left: int64(header.Size)}
	}
	return c, nil
}

func openFLAC(r *bufio.Reader) (container, error) {
	stream, err := flac.New(r)
	if err != nil {
		return container{}, fmt.Errorf("the FLAC file's header is damaged: %w", err)
	}
	f := mono(tagPCM, 2, stream.Info.SampleRate)
	f.Channels = uint16(stream.Info.NChannels)
	f.BlockSize *= f.Channels
	return container{format: f, order: binary.LittleEndian, samples: &flacSamples{stream: stream}}, nil
}

// flacSamples gives a stream as 16-bit PCM, a block at a time.
type flacSamples struct {
	stream        *flac.Stream
	block, unread []byte
	read          uint64 // samples of each channel
}

func (f *flacSamples) Read(p []byte) (int, error) {
	for len(f.unread) == 0 {
		if err := f.nextBlock(); err != nil {
			return 0, err
		}
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

func (f *flacSamples) nextBlock() (err error) {
	defer func() {
		if fault := recover(); fault != nil { // the library trusts some lengths
			err = fmt.Errorf("the FLAC file is damaged: %v", fault)
		}
	}()
	frame, err := f.stream.ParseNext()
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return io.EOF
	case err != nil:
		return fmt.Errorf("the FLAC file is damaged: %w", err)
	case len(frame.Subframes) != int(f.stream.Info.NChannels):
		return errors.New("the FLAC file changes its number of channels")
	}
	f.read += uint64(frame.BlockSize)
	f.block = f.block[:0]
	for i := range int(frame.BlockSize) {
		for _, channel := range frame.Subframes {
			sample := int64(channel.Samples[i]) << 16 >> f.stream.Info.BitsPerSample
			f.block = binary.LittleEndian.AppendUint16(f.block, uint16(sample))
		}
	}
	f.unread = f.block
	return nil
}
