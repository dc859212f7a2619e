package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/lab/report"
	"example.com/psap-sip/internal/tables"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// benchInMemory returns a suite whose trigger starts our own vehicle. Each vehicle lives until the test ends,
// so that it redials and answers as a real one would after its case.
func benchInMemory(t *testing.T, typed string, names ...string) (s *suite.Suite, run func() []*bench.Result) {
	selected, err := cases.Select(cases.Vehicle, names)
	testenv.Check(t, err)
	var lines bytes.Buffer
	s = &suite.Suite{Cases: selected, Options: cases.Defaults(), Wait: time.Minute, Network: networkOf(t), JSON: &lines}
	s.Console = suite.NewConsole(strings.NewReader(typed), t.Output())
	s.SteadySound = true
	s.EchoFree = true

	ctx, cancel := context.WithCancel(t.Context())
	var vehicles sync.WaitGroup
	s.Trigger = func(_ context.Context, c cases.Case, target sip.URI) error {
		octets, err := sim.SampleMSD().Encode()
		trip := sim.Trip{Target: target, Stay: time.Minute, Redial: true, Standby: time.Minute, Network: networkOf(t)}
		trip.Identity.Number = "+436770000112"
		trip.Voice = sim.CallerVoice
		trip.Vehicle = &sim.Vehicle{MSD: octets, Tables: modem.Lab(), NG: c.Kind == cases.NG}
		vehicles.Go(func() { _ = trip.Run(ctx, io.Discard) }) // The bench judges the trip.
		return err
	}
	return s, func() (results []*bench.Result) {
		defer vehicles.Wait()
		defer cancel()
		settings, err := config.Literal(`sip: {listen: "udp://127.0.0.1:0"}`)
		testenv.Check(t, err)
		_, err = s.TestVehicle(ctx, settings)
		testenv.Check(t, err)
		for line := range bytes.Lines(lines.Bytes()) {
			results = append(results, new(bench.Result))
			testenv.Check(t, json.Unmarshal(line, results[len(results)-1]))
		}
		return results
	}
}

func titlesAndVerdicts(results []*bench.Result) string {
	var words []string
	for _, result := range results {
		words = append(words, result.Title()+":"+string(result.Verdict))
	}
	return strings.Join(words, ", ")
}

func TestOurOwnVehiclePassesAllCasesInARow(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		s, run := benchInMemory(t, "", "inband-t5", "ng-msd", "all")
		s.Watch = 10 * time.Second
		s.CallBackAfter = 5 * time.Second
		s.Impairment.Delay = 300 * time.Millisecond
		results := run()
		same(t, "runs", len(results), len(s.Cases))
		for _, result := range results {
			if result.Verdict != bench.Pass {
				t.Errorf("got %+v, want a pass", result)
			}
		}
	})
}

func TestTheTesterRepeatsAndSkipsCases(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		s, run := benchInMemory(t, "repeat\nwhat?\nSkip\nready\n", "ng-msd", "ng-busy", "ng-update", "ng-unsupported")
		s.Pause = true
		same(t, "runs", titlesAndVerdicts(run()), "ng-msd:pass, ng-msd:pass, ng-busy:inconclusive, ng-update:pass, ng-unsupported:pass")
	})
}

func TestASeriesOnAnImpairedLine(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		s, run := benchInMemory(t, "", "inband-msd")
		s.Repeat = 3
		s.Impairment = bench.Impairment{Loss: 0.02, Delay: 200 * time.Millisecond}
		s.Report = t.TempDir()
		s.Declared.Limits.Times = map[cases.Timer]time.Duration{cases.T6: 7 * time.Second}
		same(t, "runs", titlesAndVerdicts(run()), "inband-msd #1:pass, inband-msd #2:pass, inband-msd #3:pass")
		contains(t, "the report", read(t, s.Report, "report.html"),
			"3 of 3 runs passed", `<polyline class="to-msd"`, `<polyline class="to-voice"`, "2 % loss and 200ms of delay",
			"<code>limits.t6</code> is <strong>7s</strong>, in place of 5s", "the vehicle file, in place of EN 16062", "VIN WM9TESTCALL000001")
	})
}

func TestEachPrintedPageHasTheVINAndTheDate(t *testing.T) {
	browserLane.join(t)
	pdftotext := testenv.Program(t, "pdftotext", "poppler-utils")
	path := t.TempDir()
	folder, err := report.OpenFolder(path)
	testenv.Check(t, err)
	defer folder.Close()
	r := &report.Report{Subject: cases.Vehicle, Began: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), VIN: vin, Tables: tables.Lab(), Folder: folder}
	r.Add(&bench.Result{Case: "voice", Verdict: bench.Pass, Checks: slices.Repeat([]bench.Check{{Name: "heard", Verdict: bench.Pass}}, 120)})
	testenv.Check(t, r.Write())

	b := launchBrowser(t)
	b.run(chromedp.Navigate("file://" + folder.Page()))
	pdf, err := chromedp.Run(b.ctx, chromedp.PrintToPDF())
	testenv.Check(t, err)
	text := testenv.Run(t, commandIn(path, nil, pdftotext, testenv.WriteFile(t, path, "report.pdf", string(pdf)), "-"))
	pages := strings.Split(strings.TrimSuffix(text, "\f"), "\f")
	below(t, "two, against the pages of a case that is longer than one page", 2, len(pages))
	for i, printed := range pages {
		contains(t, fmt.Sprint("page ", i+1), printed, "VIN "+vin, "2026-03-01")
	}
}
