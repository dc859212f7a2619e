package decode

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
)

// maxPause is the most frames of silence that are inserted for one jump of a capture's clock.
const maxPause = int(idleLimit / media.FrameDuration)

// streamID numbers the streams of a capture.
type streamID int

// delivery is a packet of a stream, or the stream's end.
type delivery struct {
	Stream streamID
	Name   string        // set only with the stream's first packet
	Packet *media.Packet // nil for the end
}

// A batch is a set of streams, of which at most batchSize run at one time. The modems of maxStreams would take gigabytes.
// So only the first batch is decoded while the capture is read. The others wait in temporary files, and are decoded in turn.
type batch struct {
	running int      // streams that have begun and not ended
	backlog *backlog // nil for the first batch
}

// backlog keeps deliveries in a temporary file. The file has no name, so no audio stays behind however the program ends.
type backlog struct {
	file    *os.File
	buffer  *bufio.Writer
	encoder *gob.Encoder
}

func newBacklog() (*backlog, error) {
	file, err := os.CreateTemp("", "psap-sip-streams-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	buffer := bufio.NewWriterSize(file, 1<<16)
	return &backlog{file, buffer, gob.NewEncoder(buffer)}, nil
}

func backlogFailure(err error) error {
	return fmt.Errorf("more than %d RTP streams at a time need a temporary file; set TMPDIR to a folder with room for their audio: %w", batchSize, err)
}

// replay passes each delivery to deliver, in order.
func (b *backlog) replay(deliver func(delivery)) error {
	if err := b.buffer.Flush(); err != nil {
		return err
	}
	if _, err := b.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	decoder := gob.NewDecoder(bufio.NewReaderSize(b.file, 1<<16))
	for {
		var next delivery
		if err := decoder.Decode(&next); errors.Is(err, io.EOF) {
			return b.file.Truncate(0)
		} else if err != nil {
			return err
		}
		deliver(next)
	}
}

// player turns the packets of one stream into frames for its modem.
type player struct {
	*track
	assembler media.Assembler
}

func newAssembler() media.Assembler { return media.Assembler{Library: opencore.System()} }

func (p *player) drain() {
	var f media.Frame
	for n := 0; p.assembler.Pop(&f); n++ {
		p.process(&f)
		if n > maxPause {
			p.assembler = newAssembler()
		}
	}
}

// play decodes a delivery. A stream that ends first gives the audio that was waiting for missing packets.
func (c *capture) play(d delivery) {
	if d.Name != "" {
		c.players[d.Stream] = &player{c.newTrack(d.Name, d.Packet.Arrival), newAssembler()}
	}
	p := c.players[d.Stream]
	if d.Packet != nil {
		p.assembler.Push(d.Packet)
		p.drain()
		return
	}
	p.assembler.Flush()
	p.drain()
	p.close()
	delete(c.players, d.Stream)
}

// freeBatch returns the first batch that has room for another stream.
func (c *capture) freeBatch() (*batch, error) {
	for _, b := range c.batches {
		if b.running < batchSize {
			return b, nil
		}
	}
	waiting, err := newBacklog()
	if err != nil {
		return nil, backlogFailure(err)
	}
	b := &batch{backlog: waiting}
	c.batches = append(c.batches, b)
	return b, nil
}

// deliver decodes d now or later, according to its batch.
func (c *capture) deliver(b *batch, d delivery) {
	if b.backlog == nil {
		c.play(d)
	} else if err := b.backlog.encoder.Encode(d); err != nil {
		c.fail(backlogFailure(err))
	}
}

// playBacklogs decodes the batches that have waited. The timeline of each begins again at the capture's start.
func (c *capture) playBacklogs() error {
	for _, b := range c.batches[1:] {
		c.timeline.flush(forever)
		c.Report(Entry{Source: "capture", Text: fmt.Sprintf("further streams follow, as only %d are decoded at a time", batchSize)})
		var now time.Duration
		err := b.backlog.replay(func(d delivery) {
			c.play(d)
			if d.Packet != nil {
				now = max(now, d.Packet.Arrival)
			}
			c.timeline.flush(now)
		})
		if err != nil {
			return backlogFailure(err)
		}
	}
	return nil
}

func (c *capture) closeBacklogs() {
	for _, b := range c.batches[1:] {
		_ = b.backlog.file.Close() // Nothing more is wanted from the file.
	}
}
