package report

import (
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

// The size of a plot's area, in the units of the SVG.
const (
	plotWidth  = 720
	plotHeight = 160
)

// plot shows, for each time since the answer, the share of all runs that had their MSD, and their voice back, by then.
// A curve that stays below 100 % shows the runs that never got so far.
type plot struct {
	Curves []curve
	Ticks  []tick
}

type curve struct {
	Class  string // its style in the page
	Points string // as an SVG polyline has them
}

// tick is a mark on the axis of time.
type tick struct {
	X       float64
	Seconds int
}

// plotOf returns the plot of a series, or nil if no run has measured a time.
func plotOf(s Series) *plot {
	const mostTicks = 12
	var longest bench.Milliseconds
	for _, spread := range []*Spread{s.TimeToMSD, s.VoiceBlocked} {
		if spread != nil {
			longest = max(longest, spread.Most)
		}
	}
	if longest == 0 {
		return nil
	}
	seconds := int(longest.Std()/time.Second) + 1
	x := func(t time.Duration) float64 { return plotWidth * t.Seconds() / float64(seconds) }
	y := func(runs int) float64 { return plotHeight * (1 - float64(runs)/float64(s.Runs)) }

	p := new(plot)
	for at := 0; at <= seconds; at += seconds/mostTicks + 1 {
		p.Ticks = append(p.Ticks, tick{x(time.Duration(at) * time.Second), at})
	}
	addCurve := func(class string, spread *Spread) {
		if spread == nil {
			return
		}
		points := fmt.Appendf(nil, "0,%d", plotHeight)
		for i, t := range spread.sorted {
			points = fmt.Appendf(points, " %.1f,%.1f %.1f,%.1f", x(t.Std()), y(i), x(t.Std()), y(i+1))
		}
		points = fmt.Appendf(points, " %d,%.1f", plotWidth, y(spread.Count))
		p.Curves = append(p.Curves, curve{class, string(points)})
	}
	addCurve("to-msd", s.TimeToMSD)
	addCurve("to-voice", s.VoiceBlocked)
	return p
}
