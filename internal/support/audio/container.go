package audio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"path/filepath"
	"strings"

	"example.com/psap-sip/media"
)

// container is the samples of an open file, and their format.
type container struct {
	format     format
	order      binary.ByteOrder
	samples    io.Reader
	headerless bool
}

// openContainer reads a file's header. It recognises the kind of file by its content, and uses the name only
// for a file without a header.
func openContainer(name string, r *bufio.Reader) (c container, err error) {
	start, _ := r.Peek(sniffSize)
	switch magic := string(start[:min(len(start), 4)]); {
	case IsWAV(start) && checkSupported("", start) == nil:
		c.format, c.order, c.samples, err = readHeader(r)
		return c, err
	case magic == ".snd":
		return openAU(r)
	case magic == "fLaC":
		return openFLAC(r)
	case amrCodec(start) != "":
		return openAMR(amrCodec(start), r)
	}
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	if err := checkSupported(extension, start); err != nil {
		return c, err
	}
	return container{format: headerlessFormat(extension), order: binary.LittleEndian, samples: r, headerless: true}, nil
}

// sizedSamples reads only as many octets of samples as the file's header announced.
type sizedSamples struct {
	file *bufio.Reader
	left int64
}

func (a *sizedSamples) Read(p []byte) (int, error) {
	if a.left == 0 {
		return 0, io.EOF
	}
	n, err := a.file.Read(p[:min(int64(len(p)), a.left)])
	a.left -= int64(n)
	return n, err
}

// Omission describes audio that is missing from the file or was not read, or returns "" if there is none.
// Call it after the last frame.
func (c *container) Omission() string {
	const cutShort = "the file is cut short: it ends before the length in its header"
	switch samples := c.samples.(type) {
	case *flacSamples:
		if samples.read < samples.stream.Info.NSamples {
			return cutShort
		}
	case *amrSamples:
		return samples.omission
	case *sizedSamples:
		if samples.left > 0 {
			return cutShort
		}
		if next, _ := samples.file.Peek(sniffSize); bytes.Contains(next, []byte("WAVEfmt ")) {
			return "another WAV file follows in this one, and was not read; join them with sox A.wav B.wav out.wav"
		}
	}
	return ""
}

// mono returns the format of one channel with samples of width octets.
func mono(tag, width uint16, rate uint32) format {
	return format{Tag: tag, Channels: 1, Rate: rate, BlockSize: width, Depth: 8 * width}
}

// headerlessFormat returns the format that a file name's extension stands for in Asterisk, FreeSWITCH, sox or
// Wireshark. The default is 16-bit PCM at 8 kHz.
func headerlessFormat(extension string) format {
	switch extension {
	case "alaw", "al", "alw", "pcma", "g711a":
		return mono(tagALaw, 1, media.SampleRate)
	case "ulaw", "ul", "ulw", "mu", "mulaw", "pcmu", "g711u":
		return mono(tagULaw, 1, media.SampleRate)
	}
	rates := map[string]uint32{"12": 12000, "16": 16000, "24": 24000, "32": 32000, "44": 44100, "48": 48000, "96": 96000, "192": 192000}
	for _, prefix := range []string{"sln", "slin", "r"} {
		if kHz, ok := strings.CutPrefix(extension, prefix); ok && rates[kHz] != 0 {
			return mono(tagPCM, 2, rates[kHz])
		}
	}
	return mono(tagPCM, 2, media.SampleRate)
}
