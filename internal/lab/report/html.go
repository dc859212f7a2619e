package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

//go:embed report.html
var source string

var pageTemplate = template.Must(template.New("").Funcs(template.FuncMap{
	"printable": Printable,
	"plot":      plotOf,
	"skipped":   SkippedText,
	"octets":    func(data []byte) string { return fmt.Sprintf("% x", data[:min(len(data), 1024)]) },
	"seconds":   func(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) },
	"moment":    func(t time.Time) string { return t.Format("2006-01-02 15:04:05 MST") },
	"sign": func(v bench.Verdict) string {
		return map[bench.Verdict]string{bench.Pass: "✓", bench.Fail: "✗", bench.Inconclusive: "?", bench.Skipped: "–"}[v]
	},
}).Parse(source))

// finding is a check that did not pass.
type finding struct {
	bench.Check
	Sections []section // the cases that have an identical check
}

// findings returns the failed checks, followed by the inconclusive checks.
func findings(sections []section) (all []finding) {
	for _, verdict := range []bench.Verdict{bench.Fail, bench.Inconclusive} {
		for _, s := range sections {
			for _, c := range s.Checks {
				if c.Verdict != verdict || s.Replaced {
					continue
				}
				i := slices.IndexFunc(all, func(f finding) bool { return f.Check == c })
				if i < 0 {
					i = len(all)
					all = append(all, finding{Check: c})
				}
				all[i].Sections = append(all[i].Sections, s)
			}
		}
	}
	return all
}

func (r *Report) html() ([]byte, error) {
	var page bytes.Buffer
	err := pageTemplate.Execute(&page, struct {
		*Report
		Sides    []string
		Findings []finding
		Sections []section
	}{r, r.sides(), findings(r.sections), r.sections})
	return page.Bytes(), err
}
