package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/internal/lab/bench"
)

// Results returns the runs that count. Those are all except the inconclusive runs that the tester has repeated.
func (r *Report) Results() []*bench.Result {
	return slices.DeleteFunc(slices.Clone(r.results), func(result *bench.Result) bool { return result.Replaced })
}

// Verdict returns the worst verdict of all cases.
func (r *Report) Verdict() bench.Verdict {
	verdict := bench.Pass
	for _, result := range r.Results() {
		verdict = verdict.Worse(result.Verdict)
	}
	return verdict
}

func count(results []*bench.Result, v bench.Verdict) (n int) {
	for _, result := range results {
		if result.Verdict == v {
			n++
		}
	}
	return n
}

func (r *Report) skippedChecks() (n int) {
	for _, result := range r.Results() {
		n += result.SkippedChecks()
	}
	return n
}

// Summary returns one line with the number of cases for each verdict, and the number of checks that were skipped.
func (r *Report) Summary() string {
	all := r.Results()
	line := fmt.Sprintf("%d passed, %d failed, %d inconclusive", count(all, bench.Pass), count(all, bench.Fail), count(all, bench.Inconclusive))
	if skipped := r.skippedChecks(); skipped > 0 {
		line += "; " + SkippedText(skipped)
	}
	return line
}

// SkippedText says that n checks were skipped.
func SkippedText(n int) string {
	if n == 1 {
		return "1 check skipped"
	}
	return fmt.Sprint(n, " checks skipped")
}

// Observations returns what the run has shown about our guesses, without repeats, by setting.
func (r *Report) Observations() (all []bench.Observation) {
	for _, result := range r.results {
		for _, o := range result.Observations {
			if !slices.Contains(all, o) {
				all = append(all, o)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b bench.Observation) int { return cmp.Compare(a.Setting, b.Setting) })
	return all
}

// Identity returns what names the subject on each printed page: the declared VIN, or else the VINs that the MSDs gave.
func (r *Report) Identity() string {
	const most = 3
	if r.VIN != "" {
		return "VIN " + r.VIN
	}
	var vins []string
	for _, result := range r.results {
		for _, m := range result.MSDs {
			if m.Decoded != nil && !slices.Contains(vins, m.Decoded.VIN) && len(vins) < most {
				vins = append(vins, m.Decoded.VIN)
			}
		}
	}
	if vins == nil {
		return "VIN unknown"
	}
	return "VIN " + Printable(strings.Join(vins, ", ")) + " (as sent)"
}
