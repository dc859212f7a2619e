package decode

import (
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// diagnosis keeps what is needed to explain a file without an MSD.
type diagnosis struct {
	assumed  string // how a file with no header was read
	omission string // how the file differs from its header
	cutShort string // the name of the compression, if its stream is cut short
	damage   string // why a capture was not read to its end
	length   time.Duration
	longest  int // the length of the longest stream, in frames

	isCapture       bool
	packets         int
	skipped         skipped
	srtp, truncated bool

	frames, lost, clipped int
	peak                  int
	pushes, starts, syncs int
	best                  modem.Notice // the failure that got furthest
	transfers             int
}

func (d *diagnosis) countFrame(f *media.Frame) {
	const fullScale = 32000
	peak := 0
	for _, v := range &f.Samples {
		peak = max(peak, int(v), -int(v))
	}
	d.frames++
	d.peak = max(d.peak, peak)
	if peak > fullScale {
		d.clipped++
	}
	if f.Lost != 0 {
		d.lost++
	}
}

func (d *diagnosis) countNotice(n modem.Notice) {
	switch {
	case n.Kind == modem.Heard && n.Message == modem.Push:
		d.pushes++
	case n.Kind == modem.Heard && n.Message == modem.Start:
		d.starts++
	case n.Kind == modem.Synced:
		d.syncs++
	case n.Kind == modem.Failed && n.Progress.Versions >= d.best.Progress.Versions:
		d.best = n
	}
}

// omissions describes the parts of the file that were not read.
func (d *diagnosis) omissions() []string {
	lines := d.skipped.lines()
	if d.damage != "" {
		lines = append(lines, d.damage)
	}
	if d.cutShort != "" {
		return append(lines, "the "+d.cutShort+" stream is cut short")
	}
	if d.omission != "" {
		lines = append(lines, d.omission)
	}
	return lines
}

// Explain says how far a transfer got, and why it may have failed.
func (d *Decoder) Explain() []string {
	const (
		good  = 0.6 // the share of clear bits from which a signal is good
		quiet = 50  // the peak amplitude below which audio is silent
	)
	g := &d.diagnosis
	var lines []string
	add := func(when bool, format string, args ...any) {
		if when {
			lines = append(lines, fmt.Sprintf(format, args...))
		}
	}
	add(g.isCapture && g.frames == 0, "The capture has %d packets, but no RTP with G.711 or AMR, and no MSD in SIP.", g.packets)
	for _, omission := range g.omissions() {
		add(true, "%s.", strings.ToUpper(omission[:1])+omission[1:])
	}
	add(g.skipped[otherRTP] > 0, "Of RTP, only A-law, µ-law, AMR and AMR-WB can be decoded.")
	add(g.srtp, "The SDP agrees on SRTP, so the audio is encrypted.")
	add(g.truncated, "Packets were cut short when they were captured; capture whole ones (tcpdump -s 0).")
	switch p := g.best.Progress; {
	case g.frames == 0:
		add(!g.isCapture, "The file has no audio.")
	case g.syncs == 0 && g.starts > 0:
		add(true, "The PSAP sent START, but no uplink sync followed: the vehicle did not hear it or has no modem, or this recording lacks its direction.")
	case g.syncs == 0 && g.pushes > 0:
		add(true, "The vehicle sent push messages, but no uplink sync followed: no START reached it.")
	case g.syncs == 0:
		add(true, "No modem signal, not even a sync frame, is in %v of audio.", time.Duration(g.longest)*media.FrameDuration)
		add(g.peak < quiet, "The audio is silent, or nearly.")
		add(g.assumed != "", "The file has no header, so it was read as %s. An ending such as .alaw, .ulaw or .sln16 says otherwise.", g.assumed)
	default:
		add(true, "Uplink sync was found %d time(s). The best transfer got %.1f of 8 redundancy versions, with about %.0f %% of its bits clear, and no good CRC: %s.",
			g.syncs, p.Versions, 100*p.Quality, g.best.Fault)
		add(p.Versions < 1, "It stopped before one whole version was sent: the call or the recording was cut short.")
		add(p.Versions >= 0.9 && p.Quality >= good, "The signal is good, so the tables are probably not the sender's.")
		add(p.Versions >= 0.9 && p.Quality < good, "The signal is badly distorted, as by transcoding, echo cancelling or noise suppression. Wrong tables would fail too.")
		add(!d.Tables.Imported(), "The lab tables were used, which cannot decode a real vehicle. Import the standard's with `psap-sip tables import`, and pass --tables.")
		add(d.Tables.Imported(), "The tables were %v; a sender with the lab tables needs no --tables.", d.Tables)
	}
	add(g.lost*50 > g.frames, "%d %% of the audio frames were lost.", 100*g.lost/max(g.frames, 1))
	add(g.clipped*10 > g.frames, "%d %% of the audio frames reach full scale, and may be clipped.", 100*g.clipped/max(g.frames, 1))
	return lines
}
