package tables

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

var lab = sync.OnceValue(modem.Lab)

// The stages of an import, in order.
const (
	archiveStage    = "reading the archive"
	sourceStage     = "reading ecall_rom.c"
	recordingStage  = "finding the recordings"
	symbolStage     = "reading the vehicle's symbols"
	conventionStage = "settling the conventions"
	checkStage      = "encoding the vehicle's recordings back"
)

var stages = []string{archiveStage, sourceStage, recordingStage, symbolStage, conventionStage, checkStage}

// Import reads the tables from the archive of TS 26.268, a zip or a folder. It succeeds if the vehicle's recordings
// prove the three coding tables. Any other problem is a warning in the report. After an error, the report shows how
// far the import got, and has no Set. Neither the error nor the report's text has any value of the tables.
func Import(location string) (r Report, err error) {
	a, err := r.readArchive(location)
	if err != nil {
		return r, err
	}
	if len(a.roms) == 0 {
		err = r.fail(sourceStage, fmt.Errorf("none of its %s is %s, or defines its tables%s; %s; TS 26.267 has no source", a.summary(), romFile, a.omissions(), needed))
		return r, err
	}
	editions := readEditions(a.roms, a.headers)
	var chosen *edition
	var best Report
	for i := range editions {
		e := &editions[i]
		trial := r.clone()
		trialErr := trial.importEdition(a, e)
		switch {
		case trialErr == nil && chosen == nil:
			chosen = e
			best = trial
			err = nil
		case trialErr == nil && !e.agrees(chosen, requiredArrays):
			err = trial.fail(checkStage, fmt.Errorf("the recordings fit the tables of both %q and %q, which differ; give one release at a time", chosen.file.name, e.file.name))
			return trial, err
		case chosen == nil && len(trial.Stages) > len(best.Stages):
			best = trial
			err = trialErr
		}
	}
	if chosen != nil && len(editions) > 1 {
		best.warn("the source can be read in %d ways, as it has several copies or conditions; the tables are from %q", len(editions), chosen.file.name)
	}
	return best, err
}

func (r *Report) readArchive(location string) (*archive, error) {
	a, err := readArchive(location)
	r.Files = a.files
	r.Warnings = a.warnings
	if err != nil {
		return nil, r.fail(archiveStage, err)
	}
	r.pass(archiveStage, a.summary())
	return a, nil
}

// importEdition runs the remaining stages with one edition of the source.
func (r *Report) importEdition(a *archive, e *edition) error {
	for _, array := range e.arrays {
		r.Declarations = append(r.Declarations, array.Declaration)
	}
	arrays, err := e.readCoding()
	if err != nil {
		return r.fail(sourceStage, err)
	}
	r.pass(sourceStage, fmt.Sprintf("%d arrays in %q", len(e.arrays), e.file.name))

	if !slices.ContainsFunc(a.cases, func(c *testCase) bool { return c.uplinkSent != nil }) {
		return r.fail(recordingStage, fmt.Errorf("none of its %s is a vehicle's recording, pcmulin*.pcm or pcmul*.pcm%s; %s", a.summary(), a.omissions(), needed))
	}
	r.pass(recordingStage, fmt.Sprintf("%d cases", len(a.cases)))

	w := chooseWaveforms(e, a.cases)
	w.alignModes(arrays)
	symbols, modeOf, err := r.readUplinks(w, a.cases)
	if err != nil {
		return r.fail(symbolStage, err)
	}
	r.pass(symbolStage, fmt.Sprintf("%d clean uplinks", len(symbols)))

	proof, err := convention.Settle(arrays, symbols)
	if err != nil {
		r.Arrays = e.unusableArrays()
		return r.fail(conventionStage, err)
	}
	r.pass(conventionStage, fmt.Sprintf("proved by %d different payloads", proof.Payloads))
	r.Conventions = proof.Conventions()
	w.conclude(r.noteCoverage(proof, symbols, modeOf))
	p := w.params
	proof.Apply(p)
	controlFindings := chooseControl(e, p, a.cases)
	r.Arrays = slices.Concat(e.codingFindings(p), w.findings, e.syncFindings(p), controlFindings)

	// The modem itself now repeats the proof, with the values that will be written.
	t, err := modem.NewTables(p)
	if err != nil {
		return r.fail(checkStage, errors.New("the modem does not accept the tables"))
	}
	if err := r.weighLaterStretches(t, w, a.cases, arrays, symbols); err != nil {
		return r.fail(checkStage, err)
	}
	source := Source{Name: a.source.Name, SHA256: cmp.Or(a.source.SHA256, hash(e.file.text))}
	return r.check(&Set{Tables: t, Source: source}, a.cases)
}

// readUplinks returns the symbols and the mode of each clean uplink, and gives each case a row.
func (r *Report) readUplinks(w *waveforms, cases []*testCase) (all []convention.Uplink, modeOf []modem.Mode, err error) {
	for i, c := range cases {
		if c.uplinkSent == nil {
			continue
		}
		clean, readErr := cleanUplinks(w.uplinks[i], w.params)
		row := Row{Index: c.index, Sent: Outcome{Err: readErr}, Received: notReached, Control: notReached}
		for _, u := range clean {
			row.Sent.Note = fmt.Sprintf("%d clean symbols in %v mode", len(u.stretch), u.mode)
			all = append(all, u.stretch)
			modeOf = append(modeOf, u.mode)
		}
		if readErr != nil && err == nil {
			err = fmt.Errorf("no recording has a clean uplink as 16-bit PCM at 8 kHz; case %d: %w", c.index, readErr)
		}
		r.Cases = append(r.Cases, row)
	}
	if len(all) > 0 {
		return all, modeOf, nil
	}
	return nil, nil, err
}

var notReached = Outcome{Note: "not reached"}

// unusableArrays lists the optional arrays that are absent or unreadable, for the report of a failure.
func (e *edition) unusableArrays() (findings []Finding) {
	for _, r := range romArrays {
		if _, err := e.values(r); err != nil {
			findings = append(findings, outcome{err: err, usedIsOurs: true}.finding(r))
		}
	}
	return findings
}

// noteCoverage warns of what the recordings do not prove, and returns which modes they prove.
func (r *Report) noteCoverage(proof *convention.Proof, uplinks []convention.Uplink, modeOf []modem.Mode) (isProved [len(modes)]bool) {
	longest := 0
	for i, proves := range proof.Proves {
		if proves {
			isProved[modeOf[i]] = true
			longest = max(longest, len(uplinks[i]))
		}
	}
	if whole := longest / convention.VersionSymbols; whole < convention.Versions {
		r.warn("not proved: redundancy versions from %d on, as the longest recording ends after %.1f of the %d versions; they are written as the source has them",
			whole, float64(10*longest/convention.VersionSymbols)/10, convention.Versions)
	}
	for _, mode := range modes {
		if !isProved[mode] {
			r.warn("not proved: the pulse, the muting gaps and the tone of %v mode, as no recording in that mode fits", mode)
		}
	}
	if proof.ScramblingIsOpen {
		r.warn("not proved: scramblingSeq, as the CRC is computed after scrambling; it is written as the source has it")
	}
	if proof.Tail == convention.TailIsOpen {
		r.warn("not proved: the order of the 12 tail bits, as the recordings allow several; the likeliest is written")
	}
	if n := proof.Unproved; n != (convention.Entries{}) {
		r.warn("not proved: %d entries of interleaverSeq and %d of redVerIndex, as the %d different payloads cannot tell them from other entries; they are written as the source has them",
			n.Interleaver, n.Versions, proof.Payloads)
	}
	return isProved
}

// check compares the tables with all recordings. It fails only if no recording of the vehicle encodes back.
func (r *Report) check(s *Set, cases []*testCase) error {
	r.Cases = checkCases(s, cases)
	proved := r.count(func(row Row) bool { return row.Sent.passed() })
	if proved == 0 {
		return r.fail(checkStage, fmt.Errorf("none of the %d cases has a vehicle's recording that encodes back with these tables", len(cases)))
	}
	r.pass(checkStage, fmt.Sprintf("%d cases", proved))
	r.Set = s
	if n := r.count(func(row Row) bool { return row.Sent.Note == otherTailNote }); n > 0 {
		r.warn("not proved: the 12 tail bits, as they differ from ours in %d of the vehicle's recordings", n)
	}
	r.checkReceiver(s.Tables, cases)
	if r.count(func(row Row) bool { return row.Received.passed() }) == 0 {
		r.warn("not proved: that we decode what reaches a PSAP, as no such recording passes")
	}
	if r.count(func(row Row) bool { return row.Control.passed() }) == 0 {
		r.warn("not proved: our control messages, as no recording of the PSAP equals them")
	}
	if failed := r.count(func(row Row) bool { return !row.OK() }); failed > 0 {
		r.warn("%d of %d cases failed a check; their rows say how", failed, len(cases))
	}
	return nil
}

// Verify checks tables against the recordings of the archive at location, by the rule of Import. If location is "", it
// checks them against recordings that are made with the tables themselves, and then every check must pass.
func Verify(s *Set, location string) (r Report, err error) {
	if location == "" {
		r.Set = s
		r.Cases = checkCases(s, selfTestCases(s))
		if r.count(Row.OK) < len(r.Cases) {
			return r, errors.New("the tables do not decode their own signals")
		}
		return r, nil
	}
	a, err := r.readArchive(location)
	if err != nil {
		return r, err
	}
	err = r.check(s, a.cases)
	return r, err
}
