package tables

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"example.com/psap-sip/modem"
)

// Report says what an import or a check found, as far as it got.
type Report struct {
	Arrays []Finding
	Fits   int // how many sets of conventions fit the recordings
	Set    *Set
	Cases  []Row
}

// Import reads the tables from the archive of TS 26.268, a zip or a folder, and checks them against the
// archive's recordings. After an error, the report shows how far the import got, and its Set must not be used.
func Import(location string) (r Report, err error) {
	a, err := readArchive(location)
	if err != nil {
		return r, stageError("reading the archive", err)
	}
	p, findings, err := readROM(a)
	r.Arrays = findings
	if err == nil {
		_, err = modem.NewTables(p)
	}
	if err != nil {
		return r, stageError("reading ecall_rom.c", err)
	}
	var uplinks [][]int16
	for _, c := range a.sortedCases() {
		if c.uplinkSent != nil {
			uplinks = append(uplinks, samples(c.uplinkSent))
		}
	}
	if len(uplinks) == 0 {
		return r, stageError("finding the recordings", errors.New("there is no pcmulin*.pcm or pcmul*.pcm; the tables cannot be proved without the folder test_vec"))
	}
	t, fits, err := modem.Settle(p, uplinks...)
	if err != nil {
		return r, stageError("settling the conventions", err)
	}
	if learned := learnControl(t, a.sortedCases()); learned != nil {
		t = learned
		r.Arrays = append(r.Arrays, Finding{"control sync frame", "differed from ours; taken from the PSAP's recordings"})
	}
	r.Set = &Set{Tables: t, Source: a.source}
	r.Fits = fits
	return r, r.check(a)
}

// Verify checks tables against the recordings of the archive at location. If location is "", it checks them
// against recordings that are made with the tables themselves.
func Verify(s *Set, location string) (Report, error) {
	r := Report{Set: s}
	if location == "" {
		return r, r.check(selfTestArchive(s))
	}
	a, err := readArchive(location)
	if err != nil {
		return r, stageError("reading the archive", err)
	}
	return r, r.check(a)
}

func stageError(name string, err error) error { return fmt.Errorf("%s failed: %w", name, err) }

// Print writes the report for a person.
func (r *Report) Print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, f := range r.Arrays {
		fmt.Fprintf(w, "%s\t%s\n", f.Name, f.Result)
	}
	if r.Set != nil {
		p := r.Set.Params()
		c := p.Conventions
		first := map[bool]string{false: "highest first", true: "lowest first"}
		direction := map[bool]string{false: "lists where each bit comes from", true: "lists where each bit goes"}
		fmt.Fprintf(w, "\nTables\t%v\n", r.Set)
		fmt.Fprintf(w, "Interleaver\t%s\n", direction[c.InverseInterleaver])
		fmt.Fprintf(w, "Code buffer\t%v\n", c.Blocks)
		fmt.Fprintf(w, "CRC\tcoefficients %s, check bits %s\n", first[c.PolynomialLowFirst], first[c.CRCLowFirst])
		fmt.Fprintf(w, "Symbols\tbits %s, rotations %v\n", first[c.SymbolLowFirst], p.Quarters)
		fmt.Fprint(w, "MSD octets\tthe bit order that gives a valid MSD, reported with each\n")
	}
	if r.Fits > 1 {
		fmt.Fprintf(w, "Warning\tthe recordings allow %d sets of conventions; this is the closest to ours\n", r.Fits)
	}
	if len(r.Cases) > 0 {
		fmt.Fprint(w, "\ncase\tsent by the vehicle\treached the PSAP\tsent by the PSAP\n")
	}
	failed := 0
	for _, row := range r.Cases {
		fmt.Fprintf(w, "%d\t%v\t%v\t%v\n", row.Index, row.Sent, row.Received, row.Control)
		if !row.OK() {
			failed++
		}
	}
	if len(r.Cases) > 0 {
		fmt.Fprintf(w, "\n%d of %d cases passed every check.\n", len(r.Cases)-failed, len(r.Cases))
	}
	return w.Flush()
}
