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

func TestABadFileIsRefusedWithItsCause(t *testing.T) {
	data, err := os.ReadFile(tablesPath)
	testenv.Check(t, err)
	good := string(data)
	for want, content := range map[string]string{
		"checksum does not match": strings.Replace(good, `"scrambling":[`, `"scrambling":[0,`, 1),
		"format version is 2":     strings.Replace(good, `"version":1`, `"version":2`, 1),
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
