package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/mewkiz/flac"
)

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

// flacSamples reads a FLAC stream as 16-bit PCM, one block at a time.
type flacSamples struct {
	stream        *flac.Stream
	block, unread []byte
	read          uint64 // samples read so far, in each channel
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
		if fault := recover(); fault != nil { // the FLAC library panics on some wrong lengths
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
