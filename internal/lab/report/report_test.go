package report

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/testenv"
)

func writeReport(t *testing.T, path string, results ...*bench.Result) {
	t.Helper()
	folder, err := OpenFolder(path)
	testenv.Check(t, err)
	defer folder.Close()
	r := &Report{Subject: cases.Vehicle, Tables: tables.Lab(), Folder: folder}
	for _, result := range results {
		r.Add(result)
	}
	testenv.Check(t, r.Write())
}

func withAudio(name string, verdict bench.Verdict) *bench.Result {
	return &bench.Result{Case: name, Verdict: verdict, Recordings: []bench.Recording{{Ours: make([]int16, 800)}}}
}

func expectInFile(t *testing.T, path string, texts ...string) {
	t.Helper()
	content, err := os.ReadFile(path)
	testenv.Check(t, err)
	for _, text := range texts {
		if !strings.Contains(string(content), text) {
			t.Errorf("%s lacks %q", path, text)
		}
	}
}

func TestAnEarlierReportMovesAsideWithItsFiles(t *testing.T) {
	path := t.TempDir()
	testenv.WriteFile(t, path, "01-my-own.pcap", "")
	writeReport(t, path, withAudio("inband-t5", bench.Fail))
	writeReport(t, path, withAudio("voice", bench.Inconclusive))
	writeReport(t, path, withAudio("voice", bench.Pass))

	evidence, _ := fs.Glob(os.DirFS(path), "0*")
	earlier, _ := fs.Glob(os.DirFS(path), "*/0*")
	want := []string{"01-my-own.pcap", "01-voice-1.wav", "earlier-1/01-inband-t5-1.wav", "earlier-2/01-voice-1.wav"}
	if got := slices.Concat(evidence, earlier); !slices.Equal(got, want) {
		t.Errorf("got the files %q, want %q", got, want)
	}
	for folder, summary := range map[string]string{"earlier-1": "1 failed", "earlier-2": "1 inconclusive", ".": "1 passed"} {
		expectInFile(t, filepath.Join(path, folder, pageFile), summary)
	}
}

func TestTwoRunsCannotShareAFolder(t *testing.T) {
	path := t.TempDir()
	first, err := OpenFolder(path)
	testenv.Check(t, err)
	defer first.Close()
	if _, err := OpenFolder(path); !strings.Contains(fmt.Sprint(err), "another run is writing") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestTheHeadingCountsSkippedChecks(t *testing.T) {
	path := t.TempDir()
	skipped := bench.Check{Verdict: bench.Skipped}
	writeReport(t, path, &bench.Result{Case: "ng-msd", Verdict: bench.Pass, Checks: []bench.Check{skipped, {Verdict: bench.Pass}, skipped}})
	expectInFile(t, filepath.Join(path, pageFile), "1 passed, 0 failed, 0 inconclusive; 2 checks skipped")
	expectInFile(t, filepath.Join(path, jsonFile), `"skipped_checks": 2`)
}

func TestASeriesGivesItsRatesAndItsSpread(t *testing.T) {
	var runs []*bench.Result
	for run := 1; run <= 25; run++ {
		result := &bench.Result{Case: "inband-msd", Run: run, Verdict: bench.Inconclusive, HadCall: run <= 24}
		if run <= 20 {
			result.Verdict = bench.VerdictOf(run > 2)
			result.Measures = bench.Measures{Delivered: true, TimeToMSD: bench.Milliseconds(5100 - 100*run)}
		}
		runs = append(runs, result)
	}
	path := t.TempDir()
	writeReport(t, path, runs...)
	expectInFile(t, filepath.Join(path, pageFile),
		"18 of 24 runs passed (75.0 %), and 20 delivered an MSD (83.3 %).",
		"3.10 to 5.00 s, median 4.00 s, 95 % within 4.90 s",
		`points="0,160 372.0,160.0 372.0,153.3 `, // The first MSD comes after 3.1 of the axis's 6 s, and is one run of 24.
		` 720,26.7"`)
	expectInFile(t, filepath.Join(path, junitFile), `name="inband-msd #25"`)
}
