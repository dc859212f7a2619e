package audio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// amrMagic returns the first octets of an AMR file with one channel (RFC 4867, 5.1).
func amrMagic(codec media.Codec) []byte { return []byte("#!" + codec + "\n") }

// amrCodec returns the codec of an AMR file that begins with start, or "" for any other file.
func amrCodec(start []byte) media.Codec {
	for _, codec := range []media.Codec{media.AMR, media.AMRWB} {
		if bytes.HasPrefix(start, amrMagic(codec)) {
			return codec
		}
	}
	return ""
}

func openAMR(codec media.Codec, r *bufio.Reader) (container, error) {
	if err := opencore.Require(codec); err != nil {
		return container{}, fmt.Errorf("%w, or convert the file first: %s", err, byFFmpeg)
	}
	_, _ = r.Discard(len(amrMagic(codec))) // cannot fail, as Peek has buffered these octets
	band, _ := codec.Band()
	samples := &amrSamples{file: r, decoder: amr.NewDecoder(opencore.System(), band)}
	return container{format: mono(tagPCM, 2, media.SampleRate), order: binary.LittleEndian, samples: samples}, nil
}

// amrSamples reads an AMR file as 16-bit PCM at 8 kHz. Frames that are not speech become silence.
type amrSamples struct {
	file     *bufio.Reader
	decoder  *amr.Decoder
	unread   []byte
	frames   int
	damaged  []bool // one entry for each frame that Reader has not returned yet
	omission string
}

func (a *amrSamples) Read(p []byte) (int, error) {
	if len(a.unread) == 0 {
		if err := a.nextFrame(); err != nil {
			return 0, err
		}
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

func (a *amrSamples) nextFrame() error {
	band := a.decoder.Band()
	var frame amr.Frame
	stored, err := a.file.Peek(len(frame))
	if len(stored) == 0 {
		return err
	}
	rest, whole := band.Next(&frame, stored)
	switch {
	case band.Size(stored[0]) == 0:
		a.omission = fmt.Sprintf("frame %d of the AMR file has an unknown type, so the rest was not read", a.frames+1)
		return io.EOF
	case !whole:
		a.omission = "the file is cut short: it ends within a frame"
		return err
	}
	_, _ = a.file.Discard(len(stored) - len(rest)) // cannot fail, as Peek has buffered these octets
	var samples [media.FrameSamples]int16
	a.decoder.Decode(&samples, &frame)
	if !band.IsSpeech(&frame) {
		clear(samples[:])
	}
	a.unread = PCM(samples[:])
	a.frames++
	a.damaged = append(a.damaged, frame.Damaged())
	return nil
}

// popDamaged removes the oldest entry of a.damaged, and returns it.
func (a *amrSamples) popDamaged() bool {
	damaged := a.damaged[0]
	a.damaged = a.damaged[1:]
	return damaged
}
