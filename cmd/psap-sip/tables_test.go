package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func TestAFailedImportSaysWhatWasFoundAndWritesAReport(t *testing.T) {
	folder := t.TempDir()
	output := filepath.Join(folder, "tables.json")
	earlier := testenv.WriteFile(t, folder, "import-report.txt", "the user's own notes")
	source := t.TempDir()
	rom := testenv.WriteFile(t, source, "ecall_rom.c", "const Int16 renamed[N] = {31337, 2, 3};")
	for n, c := range []struct{ archive, message, report string }{
		{testenv.WriteFile(t, folder, "ts.pdf", "%PDF-1.7"), "is a PDF document; the tables are not in the standard's text", `8 a PDF document "ts.pdf"`},
		{rom, "is C source alone; only recordings can prove", "reading ecall_rom.c not reached"},
		{source, "has no array scramblingSeq of 1148 values; its arrays are: renamed (3)", "renamed const Int16 [N] 3"},
		{testenv.WriteFile(t, folder, "cut.zip", "PK\x03\x04"), "download it again", "reading the archive FAILED"},
	} {
		path := filepath.Join(folder, fmt.Sprintf("import-report-%d.txt", n+2))
		message := run("", "tables", "import", c.archive, "-o", output)
		if !strings.Contains(message, c.message) || !strings.Contains(message, path) {
			t.Errorf("got %s\nwant %q and %s", message, c.message, path)
		}
		content, err := os.ReadFile(path)
		testenv.Check(t, err)
		if report := strings.Join(strings.Fields(string(content)), " "); !strings.Contains(report, c.report) || strings.Contains(report, "31337") {
			t.Errorf("got %s\nwant %q, and no value", content, c.report)
		}
	}
	if content, _ := os.ReadFile(earlier); string(content) != "the user's own notes" {
		t.Errorf("the earlier file now has %q", content)
	}
	if _, err := os.Stat(output); err == nil {
		t.Error("a tables file was written")
	}
}
