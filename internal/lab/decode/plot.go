package decode

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"time"

	"example.com/psap-sip/media"
)

// A plot's size is fixed, whatever the file's.
const (
	columns  = 1400
	maxLanes = 8
	maxMarks = 60 // in a lane
)

// Plot collects the outline of each stream. The zero value is ready for use, and a nil plot collects nothing.
type Plot struct {
	lanes []*lane
	shift int           // a column is 4 << shift samples
	end   time.Duration // of the audio
}

type lane struct {
	name    string
	outline [columns]span
	marks   []mark
}

// mark is what a plot shows of an entry.
type mark struct {
	at         time.Duration
	label      string
	isTransfer bool
}

type span struct{ low, high int16 }

func (p *Plot) lane(name string) *lane {
	i := slices.IndexFunc(p.lanes, func(l *lane) bool { return l.name == name })
	if i < 0 && len(p.lanes) < maxLanes {
		i = len(p.lanes)
		p.lanes = append(p.lanes, &lane{name: name})
	}
	if i < 0 {
		return nil
	}
	return p.lanes[i]
}

func (p *Plot) column(at time.Duration) int {
	return int(at/(time.Second/media.SampleRate)) >> (2 + p.shift)
}

// extendTo halves the resolution until the time at fits in the plot.
func (p *Plot) extendTo(at time.Duration) {
	p.end = max(p.end, at)
	for p.column(p.end) >= columns {
		p.shift++
		for _, l := range p.lanes {
			for i := range columns / 2 {
				a, b := l.outline[2*i], l.outline[2*i+1]
				l.outline[i] = span{min(a.low, b.low), max(a.high, b.high)}
			}
			clear(l.outline[columns/2:])
		}
	}
}

func (p *Plot) draw(name string, at time.Duration, samples *media.Samples) {
	if p == nil {
		return
	}
	if l := p.lane(name); l != nil {
		p.extendTo(at + media.FrameDuration)
		for i, v := range samples {
			s := &l.outline[p.column(at+time.Duration(i)*time.Second/media.SampleRate)]
			*s = span{min(s.low, v), max(s.high, v)}
		}
	}
}

func (p *Plot) mark(e Entry) {
	if p == nil {
		return
	}
	if l := p.lane(e.Source); l != nil && len(l.marks) < maxMarks {
		p.extendTo(e.At)
		l.marks = append(l.marks, mark{e.At, fmt.Sprintf("%.200s", e.Label()), e.Transfer != nil})
	}
}

// WriteSVG draws each stream's waveform with its timeline.
func (p *Plot) WriteSVG(out io.Writer) error {
	// Sizes are in pixels.
	const (
		margin     = 20
		width      = 1200
		laneHeight = 200
		wave       = 50 // the height of a full-scale sample
		rows       = 4  // of labels in a lane
	)
	w := bufio.NewWriter(out)
	height := len(p.lanes)*laneHeight + 50
	used := float64(p.column(p.end) + 1)
	x := func(at time.Duration) float64 { return margin + width*at.Seconds()/max(p.end.Seconds(), 0.02) }
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12"><rect width="100%%" height="100%%" fill="#fff"/>`+"\n", width+8*margin, height)
	step := math.Pow(10, math.Floor(math.Log10(max(p.end.Seconds(), 1)/2)))
	for i := 0.0; i*step <= p.end.Seconds(); i++ {
		at := x(time.Duration(i * step * float64(time.Second)))
		fmt.Fprintf(w, `<path d="M%.1f 10V%d" stroke="#e3e6ea"/><text x="%.1f" y="%d" text-anchor="middle" fill="#555">%.5g s</text>`+"\n", at, height-30, at, height-14, i*step)
	}
	for n, l := range p.lanes {
		top := n*laneHeight + 20
		middle := float64(top + laneHeight - wave - 20)
		fmt.Fprintf(w, `<text x="%d" y="%d" font-weight="bold">%s</text><path stroke="#3f6fb5" stroke-width="%.2f" d="`, margin, top, html.EscapeString(l.name), width/used)
		for i, s := range l.outline[:int(used)] {
			fmt.Fprintf(w, "M%.1f %.1fV%.1f", margin+width*(float64(i)+0.5)/used, middle-float64(s.high)*wave/32768-0.3, middle-float64(s.low)*wave/32768+0.3)
		}
		fmt.Fprint(w, "\"/>\n")
		for i, m := range l.marks {
			y := top + 20 + 15*(i%rows)
			colour := "#222"
			if m.isTransfer {
				colour = "#0a7a33"
			}
			fmt.Fprintf(w, `<path d="M%.1f %dV%.0f" stroke="%s" stroke-opacity=".6"/><text x="%.1f" y="%d" fill="%[4]s">%[7]s</text>`+"\n",
				x(m.at), y-10, middle+wave, colour, x(m.at)+4, y, html.EscapeString(m.label))
		}
	}
	fmt.Fprint(w, "</svg>\n")
	return w.Flush()
}
