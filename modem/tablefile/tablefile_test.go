package tablefile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
)

func TestASavedFileOpensWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tables.json")
	saved := tablefile.File{Tables: modem.Lab(), Source: tablefile.Source{Name: "a.zip", SHA256: "00"}}
	testenv.Check(t, saved.Save(path))
	opened, err := tablefile.Open(path)
	testenv.Check(t, err)
	if opened.Source != saved.Source || *opened.Tables.Params() != *saved.Tables.Params() {
		t.Errorf("the tables from %v came back as other tables, from %v", saved.Source, opened.Source)
	}
	saved.Source.SHA256 = ""
	if err := saved.Save(path); err == nil || !strings.Contains(err.Error(), "no hash") {
		t.Errorf("saving a file that would not open gave %v, want an error about the hash", err)
	}
}

func TestOnlyAnAdvancedFragmentNeedsVersion2(t *testing.T) {
	for advance, want := range map[uint8]string{0: `"version":1`, 32: `"version":2`} {
		p := modem.LabParams()
		p.FragmentAdvance = advance
		tables, err := modem.NewTables(p)
		testenv.Check(t, err)
		path := filepath.Join(t.TempDir(), "tables.json")
		saved := tablefile.File{Tables: tables, Source: tablefile.Source{Name: "a.zip", SHA256: "00"}}
		testenv.Check(t, saved.Save(path))
		data, err := os.ReadFile(path)
		testenv.Check(t, err)
		if hasKey := bytes.Contains(data, []byte("fragment_advance")); !bytes.Contains(data, []byte(want)) || hasKey != (advance != 0) {
			t.Errorf("an advance of %d gave %.60s, and fragment_advance is present: %v; want %s", advance, data, hasKey, want)
		}
		_, err = tablefile.Parse(bytes.Replace(data, []byte(`"version":2`), []byte(`"version":1`), 1))
		if (err != nil) != (advance != 0) {
			t.Errorf("an advance of %d in version 1 gave the error %v", advance, err)
		}
	}
}

// The file must open in every later release.
func TestFormatVersion2Opens(t *testing.T) {
	f, err := tablefile.Open("testdata/v2.json")
	testenv.Check(t, err)
	want := modem.LabParams()
	want.FragmentAdvance = 32
	if got := f.Tables.Params(); *got != *want {
		t.Errorf("got other tables with an advance of %d, want the lab tables with an advance of 32", got.FragmentAdvance)
	}
}

func TestABadFileIsRefusedWithItsCause(t *testing.T) {
	data, err := os.ReadFile(tablesPath)
	testenv.Check(t, err)
	good := string(data)
	for want, content := range map[string]string{
		"checksum does not match": strings.Replace(good, `"scrambling":[`, `"scrambling":[0,`, 1),
		"format version is 3":     strings.Replace(good, `"version":1`, `"version":3`, 1),
		"cut short":               good[:999],
		"not a tables file":       "{}",
		"larger than 1 MB":        good + strings.Repeat(" ", 1<<20),
	} {
		_, err := tablefile.Open(testenv.WriteFile(t, t.TempDir(), "tables.json", content))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestLowFirstReversesEachOctet(t *testing.T) {
	octets := []byte{0x03, 0x24}
	for order, want := range map[tablefile.BitOrder][]byte{tablefile.HighFirst: {0x03, 0x24, 0}, tablefile.LowFirst: {0xc0, 0x24, 0}} {
		if got := order.Payload(octets)[:3]; !bytes.Equal(got, want) {
			t.Errorf("%s gave %x, want %x", order, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"format":"psap-sip tables","version":1,"source":{"sha256":"0"},"checksum":"","params":{}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := tablefile.Parse(data); (file == nil) == (err == nil) {
			t.Fatalf("got %v and %v, want a file or an error", file, err)
		}
	})
}
