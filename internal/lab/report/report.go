// Package report writes the results of a test run as HTML, JUnit XML and JSON, with
// each call's audio and each case's capture.
package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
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
	VIN     string // as declared, or ""
	Facts   []Fact
	Changes []cases.Change // the limits and assumed values that are not the usual ones
	Folder  *Folder        // nil if no files are wanted

	results  []*bench.Result
	sections []section
	faults   []error // of writing the files
}

// Fact is something about the set-up.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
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

// maxSections limits the runs that the HTML page shows in full. The other files have all runs.
const maxSections = 200

// Add adds the result of a case's run. It writes the audio and the capture at once, and removes them from
// the result, so that a long series does not fill the memory.
func (r *Report) Add(result *bench.Result) {
	isFirstRun := !slices.ContainsFunc(r.results, func(earlier *bench.Result) bool { return earlier.Case == result.Case })
	r.results = append(r.results, result)
	defer func() { result.Recordings, result.Packets = nil, nil }()
	if r.Folder == nil {
		return
	}
	s := section{Result: result, ID: fmt.Sprintf("%02d-%s", len(r.results), result.Case)}
	isNotable := result.Verdict != bench.Pass || result.Run == 0
	isShown := isFirstRun || isNotable && len(r.sections) < maxSections
	for n, recording := range result.Recordings {
		name := fmt.Sprintf("%s-%d.wav", s.ID, n+1)
		wav := stereoWAV(recording)
		r.write(name, wav, nil)
		if isShown {
			r.faults = append(r.faults, s.addAudio(name, wav, recording.Began, r))
		}
	}
	if len(result.Packets) > 0 {
		s.Capture = s.ID + ".pcap"
		content, err := capture(result.Packets)
		r.write(s.Capture, content, err)
	}
	if isShown {
		s.addSignalling()
		r.sections = append(r.sections, s)
	}
}

// Empty reports whether no result has been added.
func (r *Report) Empty() bool { return len(r.results) == 0 }

// Write writes the files that sum up the run. It returns the errors of all files, also those of Add.
func (r *Report) Write() error {
	content, err := r.json()
	r.write(jsonFile, content, err)
	content, err = r.junit()
	r.write(junitFile, content, err)
	content, err = r.html()
	r.write(pageFile, content, err)
	return errors.Join(r.faults...)
}

// write writes a file, unless making its content gave an error. After a fault, the other files are still written.
func (r *Report) write(name string, content []byte, err error) {
	if err == nil {
		err = r.Folder.write(name, content)
	}
	r.faults = append(r.faults, err)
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
		Changes []cases.Change  `json:"changed,omitempty"`
		Skipped int             `json:"skipped_checks"`
		Series  []Series        `json:"series,omitempty"`
		Cases   []*bench.Result `json:"cases"`
	}{r.Subject, r.Verdict(), r.Began.UTC().Truncate(time.Second), r.Version, r.Tables.String(), r.Facts,
		r.Changes, r.skippedChecks(), r.Series(), r.results}, "", "  ")
}
