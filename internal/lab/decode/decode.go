// Package decode finds the MSDs in a saved call: a sound file or a packet capture.
// It uses the modem and the RTP reassembly of a live call, and keeps no audio.
package decode

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

// Transfer is a payload that passed the CRC, or the MSD part of a SIP message.
type Transfer struct {
	Hex      string             `json:"hex"`
	At       event.Milliseconds `json:"at_ms"` // the time in its audio stream, or for SIP the time in the capture
	MSD      *msd.MSD           `json:"msd"`
	Error    string             `json:"error,omitempty"`
	Via      event.Via          `json:"via"`
	Source   string             `json:"source"`
	BitOrder tables.BitOrder    `json:"bit_order,omitempty"`
}

// Decoder reads one file.
type Decoder struct {
	Tables *tables.Set
	// Name is the file's name, if it has one. Its extension gives the format of samples without a header.
	Name string
	// Channels are names for a sound file's channels, in place of "left" and "right".
	Channels []string
	// Report gets the timeline's entries, in order of time. A capture with many streams at once has several timelines in a row.
	Report func(Entry)
	// Plot, unless nil, gets the waveform and the timeline.
	Plot *Plot

	timeline  timeline
	diagnosis diagnosis
}

// Read decodes a file. It detects the kind of file from its content.
func (d *Decoder) Read(file io.Reader) error {
	d.timeline.report = func(e Entry) {
		d.Plot.mark(e)
		d.Report(e)
	}
	d.diagnosis.skipped = skipped{}
	defer d.finishTimeline()
	r, name, err := d.unpack(file, d.Name)
	if err != nil {
		return err
	}
	start, err := r.Peek(12)
	if len(start) == 0 {
		switch {
		case !errors.Is(err, io.EOF):
			return err
		case d.diagnosis.cutShort == "":
			return errors.New("the file is empty")
		default:
			return errors.New("nothing could be unpacked")
		}
	}
	if open := captureFormat(start); open != nil {
		return d.readCapture(r, open)
	}
	return d.readSound(name, r)
}

// finishTimeline reports the remaining entries.
// It then lists the parts of the file that were not read, because they may contain another MSD.
func (d *Decoder) finishTimeline() {
	d.timeline.flush(forever)
	for _, line := range d.diagnosis.omissions() {
		d.Report(Entry{At: d.diagnosis.length, Source: "file", Text: line})
	}
}

// Omissions describes the parts of the file that were not read. They are also the last entries of the timeline.
func (d *Decoder) Omissions() []string { return d.diagnosis.omissions() }

// Transfers returns how many transfers were found.
func (d *Decoder) Transfers() int { return d.diagnosis.transfers }

func (d *Decoder) readSound(name string, file io.Reader) error {
	r, err := audio.NewNamedReader(name, file)
	if err != nil {
		return err
	}
	d.diagnosis.assumed = r.Assumed()
	var tracks []*track
	for i := range r.Channels() {
		tracks = append(tracks, d.newTrack(d.channelName(i, r.Channels()), 0))
	}
	var frame media.Frame
	for {
		frames, err := r.Next()
		frame.Lost = 0
		if r.Damaged() {
			frame.Lost = media.Loss(modem.LostFrame)
		}
		for i, t := range tracks {
			if err != nil {
				t.close()
			} else {
				frame.Samples = frames[i]
				t.process(&frame)
			}
		}
		if errors.Is(err, io.EOF) {
			d.diagnosis.omission = r.Omission()
			return nil
		} else if err != nil {
			return err
		}
		d.timeline.flush(tracks[0].now())
	}
}

// channelName returns the name of channel i in a sound file that has count channels.
func (d *Decoder) channelName(i, count int) string {
	switch {
	case i < len(d.Channels):
		return d.Channels[i]
	case count == 1:
		return "mono"
	case count == 2:
		return []string{"left", "right"}[i]
	}
	return fmt.Sprint("channel ", i+1)
}

// track is one stream of audio, and the modem that listens to it.
type track struct {
	*Decoder
	name    string
	start   time.Duration
	frames  int
	monitor *modem.Monitor
}

func (d *Decoder) newTrack(name string, start time.Duration) *track {
	return &track{Decoder: d, name: name, start: start, monitor: modem.NewMonitor(d.Tables.Tables)}
}

func (t *track) now() time.Duration { return t.start + time.Duration(t.frames)*media.FrameDuration }

func (t *track) process(f *media.Frame) {
	t.Plot.draw(t.name, t.now(), &f.Samples)
	t.diagnosis.countFrame(f)
	t.frames++
	t.diagnosis.longest = max(t.diagnosis.longest, t.frames)
	t.diagnosis.length = max(t.diagnosis.length, t.now())
	t.handleNotices(t.monitor.Process((*modem.Frame)(&f.Samples), modem.Loss(f.Lost)))
}

func (t *track) close() { t.handleNotices(t.monitor.Close()) }

func (t *track) handleNotices(notices []modem.Notice) {
	for _, n := range notices {
		t.diagnosis.countNotice(n)
		e := Entry{At: t.start + max(n.At.Duration(), 0), Source: t.name}
		switch n.Kind {
		case modem.Heard:
			e.Text = n.Message.String()
			e.Count = 1
		case modem.Synced:
			e.Text = fmt.Sprintf("uplink sync, %v mode", n.Mode)
		case modem.UplinkStopped:
			e.Text = "uplink stopped"
		case modem.Failed:
			e.Text = fmt.Sprintf("transfer failed after %.1f versions: %s", n.Progress.Versions, n.Fault)
		case modem.Received:
			m, order, err := t.Tables.Decode(n.Payload)
			e.Text = "CRC good"
			e.Transfer = t.newTransfer(n.Payload[:], m, err)
			e.Transfer.At = event.MillisecondsOf(n.At.Duration())
			e.Transfer.Via = event.InBand
			e.Transfer.Source = t.name
			e.Transfer.BitOrder = order
		case modem.Initiated, modem.Sending, modem.Finished:
			continue
		}
		if n.Inverted {
			e.Text += " (inverted)"
		}
		t.timeline.add(e)
	}
}

func (d *Decoder) newTransfer(octets []byte, m *msd.MSD, err error) *Transfer {
	d.diagnosis.transfers++
	if err != nil {
		return &Transfer{Hex: hex.EncodeToString(octets), Error: err.Error()}
	}
	return &Transfer{Hex: hex.EncodeToString(octets), MSD: m}
}
