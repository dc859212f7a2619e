package tables

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"example.com/psap-sip/internal/tables/convention"
)

// Report says what an import or a check found, as far as it got. Only its Set holds values of the tables.
type Report struct {
	Set          *Set // nil unless the recordings prove the tables
	Stages       []Stage
	Files        []File
	Declarations []Declaration
	Arrays       []Finding
	Conventions  []convention.Convention
	Cases        []Row
	Warnings     []string
}

// Stage says how one stage of an import ended.
type Stage struct{ Name, Result string }

func (r *Report) pass(stage, result string) {
	r.Stages = append(r.Stages, Stage{stage, "ok: " + result})
}

func (r *Report) fail(stage string, err error) error {
	r.Set = nil
	r.Conventions = nil
	r.Stages = append(r.Stages, Stage{stage, "FAILED: " + strings.ReplaceAll(err.Error(), "\n", "; ")})
	return fmt.Errorf("%s failed: %w", stage, err)
}

func (r *Report) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// clone returns a copy to which stages and warnings can be added.
func (r *Report) clone() Report {
	c := *r
	c.Stages = slices.Clone(r.Stages)
	c.Warnings = slices.Clone(r.Warnings)
	return c
}

func (r *Report) count(matches func(Row) bool) (n int) {
	for _, row := range r.Cases {
		if matches(row) {
			n++
		}
	}
	return n
}

// Print writes the report for a person.
func (r *Report) Print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, f := range r.Arrays {
		fmt.Fprintf(w, "%s\t%s\n", f.Name, f.Result)
	}
	if r.Set != nil {
		fmt.Fprintf(w, "\nTables\t%v\n", r.Set)
	}
	for _, c := range r.Conventions {
		fmt.Fprintf(w, "%s\t%s\n", c.Subject, c.Answer)
	}
	r.printCases(w)
	for _, f := range r.Arrays {
		if f.IsWarning {
			fmt.Fprintf(w, "Warning: %s: %s.\n", f.Name, f.Result)
		}
	}
	for _, warning := range r.Warnings {
		fmt.Fprintf(w, "Warning: %s.\n", warning)
	}
	return w.Flush()
}

// printCases writes a row for each case. The reason for a failure has a line of its own, so that it need not fit a column.
func (r *Report) printCases(w io.Writer) {
	if len(r.Cases) == 0 {
		return
	}
	headings := [...]string{"sent by the vehicle", "reached the PSAP", "sent by the PSAP"}
	fmt.Fprintf(w, "\ncase\t%s\n", strings.Join(headings[:], "\t"))
	var reasons strings.Builder
	for _, row := range r.Cases {
		fmt.Fprint(w, row.Index)
		for i, o := range [...]Outcome{row.Sent, row.Received, row.Control} {
			if o.Err == nil {
				fmt.Fprintf(w, "\t%v", o)
				continue
			}
			fmt.Fprint(w, "\tFAILED")
			fmt.Fprintf(&reasons, "Case %d, %s: %v\n", row.Index, headings[i], o)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "\n%s", &reasons)
	if r.Set != nil {
		fmt.Fprintf(w, "%d of %d cases passed every check.\n", r.count(Row.OK), len(r.Cases))
	}
}

// WriteFailure writes the report of a failed import, for the user to send to us. version is the program's.
func (r *Report) WriteFailure(out io.Writer, version string) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "A failed import of the modem's tables, by psap-sip %s\n", version)
	fmt.Fprint(w, "This report has names, types and sizes. It has none of the tables' values.\n\nStages\n")
	for _, s := range r.Stages {
		fmt.Fprintf(w, "%s\t%s\n", s.Name, s.Result)
	}
	for _, name := range stages[min(len(r.Stages), len(stages)):] {
		fmt.Fprintf(w, "%s\tnot reached\n", name)
	}
	fmt.Fprint(w, "\narray\ttype\tdimensions\tvalues\n")
	for _, d := range r.Declarations {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\n", d.Name, d.Type, d.Dimensions, d.Values)
	}
	fmt.Fprint(w, "\noctets\tkind\tfile\n")
	for _, f := range r.Files {
		fmt.Fprintf(w, "%d\t%s\t%s\n", f.Size, f.Kind, f.Name)
	}
	fmt.Fprintln(w)
	return errors.Join(w.Flush(), r.Print(out))
}

// SaveFailure writes the report of a failed import to a new file in a folder, and returns the file's path. It never replaces a file.
func (r *Report) SaveFailure(folder, version string) (path string, err error) {
	path = filepath.Join(folder, "import-report.txt")
	for n := 2; ; n++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err == nil {
			return path, errors.Join(r.WriteFailure(file, version), file.Close())
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		path = filepath.Join(folder, fmt.Sprintf("import-report-%d.txt", n))
	}
}
