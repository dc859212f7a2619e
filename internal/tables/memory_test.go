//go:build linux && !race

package tables

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

const cappedArchive = "TABLES_TEST_ARCHIVE"

// importUnderCap imports an archive in a process with 2 GB of address space, of which Go reserves about half
// without using it. It returns the process's output and its peak memory in MB.
func importUnderCap(t *testing.T, location string) (output string, peak int64) {
	cmd := exec.Command("sh", "-c", `ulimit -v 2097152 && exec "$0" -test.run '^TestMemory$'`, os.Args[0])
	cmd.Env = append(os.Environ(), cappedArchive+"="+location, "GOMAXPROCS=2")
	output = testenv.Run(t, cmd)
	var kilobytes int64
	_, status, _ := strings.Cut(output, "VmHWM:")
	if _, err := fmt.Sscan(status, &kilobytes); err != nil {
		t.Fatal(err)
	}
	return output, kilobytes >> 10
}

// addZeros adds a file of zeros that takes no room on disk.
func addZeros(t *testing.T, folder, name string, size int64) {
	testenv.Check(t, os.Truncate(testenv.WriteFile(t, folder, name, ""), size))
}

func TestMemory(t *testing.T) {
	if location := os.Getenv(cappedArchive); location != "" {
		_, err := Import(location)
		status, _ := os.ReadFile("/proc/self/status")
		fmt.Printf("error: %v\n%s", err, status)
		return
	}
	withArchive := func(fill func(folder string)) string {
		folder := t.TempDir()
		testenv.WriteFile(t, folder, "26268.zip", forge(t, randomParams(1)).zip())
		fill(folder)
		return folder
	}
	recordings := func(kind string, n int, size int64) string {
		return withArchive(func(folder string) {
			for i := range n {
				addZeros(t, folder, fmt.Sprintf("pcm%s%d.pcm", kind, 100+i), size)
			}
		})
	}
	large := t.TempDir()
	addZeros(t, large, "large.zip", maxTotal+1)

	for name, c := range map[string]struct {
		location, want string
		maxMB          int64
	}{
		"496 MB of recordings": {recordings("ulout", 31, maxFile), "error: <nil>", 1024},
		"506 MB of short recordings": {withArchive(func(folder string) {
			for i := range 276 {
				addZeros(t, folder, fmt.Sprintf("%s%d.pcm", []string{"pcmul", "pcmulout", "pcmdl", "other"}[i%4], 100+i), maxRecording)
			}
		}), "error: <nil>", 1024},
		"500 MB of zips": {withArchive(func(folder string) {
			addZeros(t, folder, "a.zip", 250<<20)
			addZeros(t, folder, "b.zip", 250<<20)
		}), "error: <nil>", 1024},
		"528 MB of recordings": {recordings("dlout", 33, maxFile), "more than the limit of 512 MB", 1024},
		"a large zip":          {filepath.Join(large, "large.zip"), "over the limit of 512 MB", 100},
		"300,000 entries":      {zipOfEmptyFiles(t, 300_000), "list of entries is over the limit of 8 MB", 150},
	} {
		output, peak := importUnderCap(t, c.location)
		t.Logf("%s: %d MB", name, peak)
		if !strings.Contains(output, c.want) || peak > c.maxMB {
			t.Errorf("%s: got %.300s\nand a peak of %d MB, want %q and at most %d MB", name, output, peak, c.want, c.maxMB)
		}
	}
}

func zipOfEmptyFiles(t *testing.T, n int) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "many.zip"))
	testenv.Check(t, err)
	defer file.Close()
	w := zip.NewWriter(file)
	for range n {
		_, err := w.CreateRaw(&zip.FileHeader{Name: "a"})
		testenv.Check(t, err)
	}
	testenv.Check(t, w.Close())
	return file.Name()
}
