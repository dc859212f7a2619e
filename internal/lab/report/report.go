// Package report writes the results of a test run as HTML, JUnit XML and JSON, with
// each call's audio and each case's capture.
package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
)

// Report is one run.
type Report struct {
	Subject cases.Subject
	Began   time.Time
	Version string
	Tables  *tables.Set
	Caution string // about the whole run, or ""
	Facts   []Fact
	Results []*bench.Result
}

// Fact is something about the set-up.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Verdict returns the worst verdict of all cases.
func (r *Report) Verdict() bench.Verdict {
	verdict := bench.Pass
	for _, result := range r.Results {
		verdict = verdict.Worse(result.Verdict)
	}
	return verdict
}

func (r *Report) count(v bench.Verdict) (n int) {
	for _, result := range r.Results {
		if result.Verdict == v {
			n++
		}
	}
	return n
}

// Summary returns one line with the number of cases for each verdict.
func (r *Report) Summary() string {
	return fmt.Sprintf("%d passed, %d failed, %d inconclusive", r.count(bench.Pass), r.count(bench.Fail), r.count(bench.Inconclusive))
}

// Printable replaces control characters and invisible characters. It is for text that came from the device under test.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

const pageFile = "report.html"

// Prepare creates a report's folder, and checks that files can be written there.
func Prepare(folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(folder, ".probe-")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// Write writes all the report's files to folder, and returns the path of the HTML page.
// If one file fails, the other files are still written.
func (r *Report) Write(folder string) (string, error) {
	var faults []error
	write := func(name string, content []byte, err error) {
		if err == nil {
			err = os.WriteFile(filepath.Join(folder, name), content, 0o666)
		}
		faults = append(faults, err)
	}
	var sections []section
	for i, result := range r.Results {
		s := section{Result: result, ID: fmt.Sprintf("%02d-%s", i+1, result.Case)}
		for n, recording := range result.Recordings {
			name := fmt.Sprintf("%s-%d.wav", s.ID, n+1)
			wav := stereoWAV(recording)
			write(name, wav, nil)
			faults = append(faults, s.addAudio(name, wav, recording.Began, r))
		}
		if len(result.Packets) > 0 {
			s.Capture = s.ID + ".pcap"
			content, err := capture(result.Packets)
			write(s.Capture, content, err)
		}
		s.addSignalling()
		sections = append(sections, s)
	}
	content, err := r.json()
	write("report.json", content, err)
	content, err = r.junit()
	write("junit.xml", content, err)
	content, err = r.html(sections)
	write(pageFile, content, err)
	return filepath.Join(folder, pageFile), errors.Join(faults...)
}

// stereoWAV returns a WAV file with the other side on the left channel, as in a node's own recordings.
func stereoWAV(r bench.Recording) []byte {
	samples := make([]int16, 2*max(len(r.Theirs), len(r.Ours)))
	for channel, side := range [][]int16{r.Theirs, r.Ours} {
		for i, v := range side {
			samples[2*i+channel] = v
		}
	}
	pcm := audio.PCM(samples)
	return append(audio.Header(2, int64(len(pcm))), pcm...)
}

func (r *Report) json() ([]byte, error) {
	return json.MarshalIndent(struct {
		Subject cases.Subject   `json:"subject"`
		Verdict bench.Verdict   `json:"verdict"`
		Began   time.Time       `json:"began"`
		Version string          `json:"version"`
		Tables  string          `json:"tables"`
		Facts   []Fact          `json:"setup,omitempty"`
		Cases   []*bench.Result `json:"cases"`
	}{r.Subject, r.Verdict(), r.Began.UTC().Truncate(time.Second), r.Version, r.Tables.String(), r.Facts, r.Results}, "", "  ")
}
