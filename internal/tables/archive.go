package tables

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Limits on an archive. A recording of a minute takes 1 MB.
const (
	maxTotal   = 512 << 20 // all that is read into memory, and the zip itself
	maxZip     = 256 << 20 // one zip within the archive
	maxFile    = 16 << 20
	maxDepth   = 4
	maxEntries = 10_000
)

// archive holds the files that we need from the archive of TS 26.268.
type archive struct {
	source  Source
	rom     []byte
	romPath string
	headers [][]byte
	cases   map[int]*testCase

	entries int
	total   int64
}

// testCase holds the recordings of one call, as raw PCM. Any recording may be nil.
type testCase struct {
	index          int    // the number in the names of the case's files
	uplinkSent     []byte // what the vehicle sent
	uplinkReceived []byte // what reached the PSAP
	downlink       []byte // what the PSAP sent
}

func (a *archive) sortedCases() []*testCase {
	return slices.SortedFunc(maps.Values(a.cases), func(x, y *testCase) int { return cmp.Compare(x.index, y.index) })
}

func readArchive(location string) (*archive, error) {
	a := &archive{source: Source{Name: filepath.Base(location)}, cases: map[int]*testCase{}}
	file, err := os.Open(location)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		err = a.readFolder(os.DirFS(location))
		a.source.SHA256 = hash(a.rom)
	case info.Size() > maxTotal:
		err = fmt.Errorf("%s has %d MB, and the limit is %d", location, info.Size()>>20, maxTotal>>20)
	default:
		sum := sha256.New()
		_, err = io.Copy(sum, io.LimitReader(file, info.Size()))
		a.source.SHA256 = hex.EncodeToString(sum.Sum(nil))
		err = cmp.Or(err, a.readZip(a.source.Name, file, info.Size(), 1))
	}
	if err == nil && a.romPath == "" {
		err = fmt.Errorf("none of its %d entries is ecall_rom.c; download TS 26.268, which has the C source, not TS 26.267", a.entries)
	}
	return a, err
}

func (a *archive) readFolder(folder fs.FS) error {
	return fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		return cmp.Or(err, a.addEntry(name, info, func() (io.ReadCloser, error) { return folder.Open(name) }, 0))
	})
}

func (a *archive) readZip(name string, data io.ReaderAt, size int64, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("%s: zips are nested deeper than the limit of %d", name, maxDepth)
	}
	z, err := zip.NewReader(data, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // names are only compared, never opened
		return fmt.Errorf("%s is not a whole zip file (%w); download it again", name, err)
	}
	for _, f := range z.File {
		if err := a.addEntry(name+"/"+strings.ReplaceAll(f.Name, `\`, "/"), f.FileInfo(), f.Open, depth); err != nil {
			return err
		}
	}
	return nil
}

var recordingName = regexp.MustCompile(`^pcm(ulout|dlout|ul|dl).*?(\d{1,6})\.pcm$`)

// addEntry keeps an entry of a zip or folder if it is a file that we need, and reads
// the entries of a nested zip.
func (a *archive) addEntry(name string, info fs.FileInfo, open func() (io.ReadCloser, error), depth int) error {
	a.entries++
	if a.entries > maxEntries {
		return fmt.Errorf("it has more entries than the limit of %d", maxEntries)
	}
	base := strings.ToLower(path.Base(name))
	recording := recordingName.FindStringSubmatch(base)
	limit := int64(maxFile)
	switch extension := path.Ext(base); {
	case info == nil || !info.Mode().IsRegular() || strings.HasPrefix(base, "._"):
		return nil
	case extension == ".zip":
		limit = maxZip
	case base != "ecall_rom.c" && extension != ".h" && (recording == nil || recording[1] == "dlout"):
		return nil
	}
	name = strconv.Quote(name)
	data, err := a.read(info.Size(), limit, open)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case limit == maxZip:
		return a.readZip(strings.Trim(name, `"`), bytes.NewReader(data), int64(len(data)), depth+1)
	case recording != nil:
		index, _ := strconv.Atoi(recording[2]) // the pattern allows only digits
		a.addRecording(index, recording[1], data)
	case base != "ecall_rom.c":
		a.headers = append(a.headers, data)
	case a.romPath != "" && !bytes.Equal(a.rom, data):
		return fmt.Errorf("%s and %s differ; give one release at a time", a.romPath, name)
	default:
		a.rom = data
		a.romPath = name
	}
	return nil
}

// addRecording adds a recording to a case. kind is the part of the file's name that follows "pcm".
func (a *archive) addRecording(index int, kind string, pcm []byte) {
	c := a.cases[index]
	if c == nil {
		c = &testCase{index: index}
		a.cases[index] = c
	}
	switch kind {
	case "ul":
		c.uplinkSent = pcm
	case "ulout":
		c.uplinkReceived = pcm
	case "dl":
		c.downlink = pcm
	}
}

// read returns the contents of an entry that claims the given size. It rejects an entry whose size is over a
// limit, and reads at most one octet more than that size.
func (a *archive) read(size, limit int64, open func() (io.ReadCloser, error)) ([]byte, error) {
	if size < 0 || size > limit {
		return nil, fmt.Errorf("its size is over the limit of %d MB", limit>>20)
	}
	a.total += size
	if a.total > maxTotal {
		return nil, fmt.Errorf("with it the archive unpacks to more than the limit of %d MB", maxTotal>>20)
	}
	file, err := open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, size+1))
}
