package report

import (
	"fmt"
	"slices"

	"example.com/psap-sip/internal/lab/bench"
)

// Series sums up the repeated runs of one case.
type Series struct {
	Case         string  `json:"case"`
	Runs         int     `json:"runs"`
	Passed       int     `json:"passed"`
	Failed       int     `json:"failed"`
	Inconclusive int     `json:"inconclusive"`
	Delivered    int     `json:"msd_delivered"`
	TimeToMSD    *Spread `json:"time_to_msd_ms,omitempty"`
	VoiceBlocked *Spread `json:"voice_blocked_ms,omitempty"`
}

// Spread describes the times of the runs that have measured one. Its percentiles are by nearest rank.
type Spread struct {
	Count  int                `json:"count"`
	Least  bench.Milliseconds `json:"min"`
	Median bench.Milliseconds `json:"median"`
	P95    bench.Milliseconds `json:"p95"`
	Most   bench.Milliseconds `json:"max"`

	sorted []bench.Milliseconds
}

// spreadOf returns nil if no run has measured the time.
func spreadOf(runs []*bench.Result, time func(*bench.Result) bench.Milliseconds) *Spread {
	var times []bench.Milliseconds
	for _, run := range runs {
		if t := time(run); t > 0 {
			times = append(times, t)
		}
	}
	if times == nil {
		return nil
	}
	slices.Sort(times)
	percentile := func(p int) bench.Milliseconds { return times[(p*len(times)+99)/100-1] }
	return &Spread{Count: len(times), Least: times[0], Median: percentile(50), P95: percentile(95), Most: percentile(100), sorted: times}
}

func (s *Spread) String() string {
	seconds := func(t bench.Milliseconds) float64 { return t.Std().Seconds() }
	return fmt.Sprintf("%.2f to %.2f s, median %.2f s, 95 %% within %.2f s", seconds(s.Least), seconds(s.Most), seconds(s.Median), seconds(s.P95))
}

// Series returns a summary of each case that was run as a series. A run that never took place is left out.
func (r *Report) Series() (all []Series) {
	var names []string
	runs := map[string][]*bench.Result{}
	for _, result := range r.Results() {
		if result.Run == 0 || !result.HadCall {
			continue
		}
		if runs[result.Case] == nil {
			names = append(names, result.Case)
		}
		runs[result.Case] = append(runs[result.Case], result)
	}
	for _, name := range names {
		all = append(all, seriesOf(runs[name]))
	}
	return all
}

func seriesOf(runs []*bench.Result) Series {
	s := Series{
		Case:         runs[0].Case,
		Runs:         len(runs),
		Passed:       count(runs, bench.Pass),
		Failed:       count(runs, bench.Fail),
		Inconclusive: count(runs, bench.Inconclusive),
		TimeToMSD:    spreadOf(runs, func(r *bench.Result) bench.Milliseconds { return r.TimeToMSD }),
		VoiceBlocked: spreadOf(runs, func(r *bench.Result) bench.Milliseconds { return r.VoiceBlocked }),
	}
	for _, run := range runs {
		if run.Delivered {
			s.Delivered++
		}
	}
	return s
}

// Rates returns a sentence with the share of runs that passed, and the share that delivered an MSD.
func (s Series) Rates() string {
	percent := func(n int) float64 { return 100 * float64(n) / float64(s.Runs) }
	return fmt.Sprintf("%d of %d runs passed (%.1f %%), and %d delivered an MSD (%.1f %%).", s.Passed, s.Runs, percent(s.Passed), s.Delivered, percent(s.Delivered))
}
