package tables

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/bzip2"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Limits on an archive. A recording of a minute takes 1 MB.
const (
	maxTotal     = 512 << 20 // the zip itself, and all that is unpacked from it
	maxZip       = 256 << 20 // one zip within the archive
	maxFile      = 16 << 20
	maxDirectory = 8 << 20  // one zip's list of entries
	maxSource    = 16 << 20 // all copies of ecall_rom.c, and likewise all headers
	maxROMs      = 8
	maxDepth     = 4
	maxEntries   = 10_000
)

const (
	romFile = "ecall_rom.c"
	needed  = "the import needs the zip of TS 26.268, or its unpacked folder, with ecall_rom.c and the recordings of test_vec"
)

// limitError says that an archive is past a limit. It ends the import, whereas a damaged file is only left out.
type limitError string

func (e limitError) Error() string { return string(e) }

func overLimit(format string, limit int) error { return limitError(fmt.Sprintf(format, limit)) }

// File describes one file of an archive.
type File struct {
	Name, Kind string
	Size       int64
}

// sourceFile is a file of C.
type sourceFile struct {
	name string
	text []byte
}

// archive holds the files that we need from the archive of TS 26.268.
type archive struct {
	source   Source
	files    []File
	warnings []string
	roms     []sourceFile
	headers  []sourceFile // including the other files of C that define one of our arrays
	cases    []*testCase
	unnamed  []*testCase // recordings whose names do not say what they are

	recorded map[string]int // the octets of the recordings that we hold, by the kind in their names
	entries  int
	total    int64
}

// readArchive reads a zip or a folder. After an error, the archive still lists the files that were seen.
func readArchive(location string) (*archive, error) {
	a := &archive{source: Source{Name: filepath.Base(location)}, recorded: map[string]int{}}
	info, err := os.Stat(location)
	switch {
	case err != nil:
	case info.IsDir():
		err = a.readFolder(os.DirFS(location))
	case !info.Mode().IsRegular():
		err = fmt.Errorf("%s is neither a file nor a folder; %s", a.source.Name, needed)
	case info.Size() > maxTotal:
		err = overLimit("its size is over the limit of %d MB", maxTotal>>20)
	default:
		err = a.readFile(location, info.Size())
	}
	a.sortCases()
	a.findRenamedSource()
	return a, err
}

func (a *archive) readFile(location string, size int64) error {
	file, err := os.Open(location)
	if err != nil {
		return err
	}
	defer file.Close()
	err = a.readZip(a.source.Name, file, size, 1)
	if errors.Is(err, zip.ErrFormat) {
		return a.explainFile(file, size)
	}
	if err != nil {
		return err
	}
	sum := sha256.New()
	_, err = io.Copy(sum, io.LimitReader(file, size))
	a.source.SHA256 = hex.EncodeToString(sum.Sum(nil))
	return err
}

// explainFile returns the error for a file that was given in place of the zip.
func (a *archive) explainFile(file io.ReaderAt, size int64) error {
	head := make([]byte, min(size, 512))
	_, _ = file.ReadAt(head, 0) // an unreadable file is of no known kind
	kind, advice := "not a whole zip file", needed
	begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case begins("PK"):
		advice = "download it again"
	case begins("%PDF"):
		kind = "a PDF document"
		advice = "the tables are not in the standard's text, but in the zip that is published beside it; " + needed
	case begins("\xd0\xcf\x11\xe0"):
		kind = "a Word document"
	case begins("\x1f\x8b"), begins("7z"), begins("Rar!"), bytes.Contains(head, []byte("ustar")):
		kind = "packed, but not as a zip"
		advice = "unpack it, and name the folder"
	case bytes.Contains(bytes.ToLower(head), []byte("<html")):
		kind = "a web page"
		advice = "the download gave a page in place of the file; " + needed
	case kindOf(a.source.Name) == romKind, kindOf(a.source.Name) == sourceKind:
		kind = "C source alone"
		advice = "only recordings can prove its tables; " + needed
	}
	a.files = append(a.files, File{strconv.Quote(a.source.Name), kind, size})
	return fmt.Errorf("%s is %s; %s", a.source.Name, kind, advice)
}

func (a *archive) readFolder(folder fs.FS) error {
	return fs.WalkDir(folder, ".", func(name string, _ fs.DirEntry, walkErr error) error {
		info, err := fs.Stat(folder, name) // this follows a link to a file
		if err = cmp.Or(walkErr, err); err != nil {
			a.leaveOut(name, err)
			return a.count(1)
		}
		return cmp.Or(a.count(1), a.addEntry(name, info, func() (io.ReadCloser, error) { return folder.Open(name) }, 0))
	})
}

func (a *archive) count(entries int) error {
	if a.entries += entries; a.entries > maxEntries {
		return overLimit("it has more entries than the limit of %d", maxEntries)
	}
	return nil
}

// meteredReader fails once it has read more than its allowance.
type meteredReader struct {
	io.ReaderAt
	allowance int64
}

func (m *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if m.allowance -= int64(len(p)); m.allowance < 0 {
		return 0, overLimit("a zip's list of entries is over the limit of %d MB", maxDirectory>>20)
	}
	return m.ReaderAt.ReadAt(p, offset)
}

func (a *archive) readZip(name string, data io.ReaderAt, size int64, depth int) error {
	if depth > maxDepth {
		return overLimit("zips are nested deeper than the limit of %d", maxDepth)
	}
	// Package zip holds the whole list of entries in memory, at several times its size.
	metered := &meteredReader{data, maxDirectory}
	z, err := zip.NewReader(metered, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // names are only compared, never opened
		return fmt.Errorf("it is not a whole zip file: %w", err)
	}
	metered.allowance = 1 << 62
	const bzip2Method = 12
	z.RegisterDecompressor(bzip2Method, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	if err := a.count(len(z.File)); err != nil {
		return err
	}
	for _, f := range z.File {
		if err := a.addEntry(name+"/"+strings.ReplaceAll(f.Name, `\`, "/"), f.FileInfo(), opener(f), depth); err != nil {
			return err
		}
	}
	return nil
}

// opener returns a function that opens an entry of a zip, or says why we cannot unpack the entry.
func opener(f *zip.File) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) {
		const (
			encrypted = 1 // a flag
			advice    = "unpack the zip with another program, and import the folder"
		)
		if f.Flags&encrypted != 0 {
			return nil, errors.New("it needs a password; " + advice)
		}
		file, err := f.Open()
		if errors.Is(err, zip.ErrAlgorithm) {
			return nil, fmt.Errorf("it is packed with compression method %d, and we read only deflate and bzip2; %s", f.Method, advice)
		}
		return file, err
	}
}

// The kinds of files.
const (
	romKind       = "the tables' source"
	headerKind    = "C header"
	sourceKind    = "C source"
	zipKind       = "zip"
	recordingKind = "recording"
	documentKind  = "document"
	otherKind     = "other"
)

func kindOf(name string) string {
	base := strings.ToLower(path.Base(name))
	switch extension := path.Ext(base); {
	case strings.HasPrefix(base, "._"):
		return otherKind
	case extension == ".c" && strings.Contains(base, strings.TrimSuffix(romFile, ".c")):
		return romKind
	case extension == ".c":
		return sourceKind
	case extension == ".h", extension == ".inc":
		return headerKind
	case extension == ".zip":
		return zipKind
	case extension == ".pcm", extension == ".raw", extension == ".wav":
		return recordingKind
	case extension == ".pdf", extension == ".doc", extension == ".docx":
		return documentKind
	}
	return otherKind
}

// addEntry lists an entry of a zip or folder, and reads it if we need it. It fails only if the archive is past a limit.
func (a *archive) addEntry(name string, info fs.FileInfo, open func() (io.ReadCloser, error), depth int) error {
	const maxName = 300
	if !info.Mode().IsRegular() {
		return nil
	}
	if len(name) > maxName {
		name = "..." + name[len(name)-maxName:]
	}
	kind := kindOf(name)
	a.files = append(a.files, File{strconv.Quote(name), kind, info.Size()})
	if !slices.Contains([]string{romKind, sourceKind, headerKind, zipKind, recordingKind}, kind) {
		return nil
	}
	err := a.readEntry(name, kind, info.Size(), open, depth)
	if _, isLimit := errors.AsType[limitError](err); isLimit {
		return fmt.Errorf("%q: %w", name, err)
	}
	if err != nil {
		a.leaveOut(name, err)
	}
	return nil
}

func (a *archive) leaveOut(name string, err error) {
	a.warnings = append(a.warnings, fmt.Sprintf("%q was left out: %v", name, err))
}

// omissions returns the end of an error about a missing file. It says why files were left out, if any were.
func (a *archive) omissions() string {
	if len(a.warnings) == 0 {
		return ""
	}
	return fmt.Sprintf("; files left out: %d, of which the first: %s", len(a.warnings), a.warnings[0])
}

// findRenamedSource takes the files that define one of the three tables as the source, if no file has its usual name.
func (a *archive) findRenamedSource() {
	if len(a.roms) > 0 {
		return
	}
	for _, file := range a.headers {
		if len(a.roms) < maxROMs && definesAny(file.text, requiredArrays) {
			a.roms = append(a.roms, file)
		}
	}
}

// addSource adds a file of C to a list, unless the list already has the same text.
func addSource(list *[]sourceFile, file sourceFile, maxFiles int) error {
	size := len(file.text)
	for _, earlier := range *list {
		if bytes.Equal(earlier.text, file.text) {
			return nil
		}
		size += len(earlier.text)
	}
	if size > maxSource || len(*list) == maxFiles {
		return fmt.Errorf("we read at most %d such files, with %d MB in all", maxFiles, maxSource>>20)
	}
	*list = append(*list, file)
	return nil
}

// readEntry reads an entry that claims the given size. It rejects an entry whose size is over a
// limit, and reads at most one octet more than that size.
func (a *archive) readEntry(name, kind string, size int64, open func() (io.ReadCloser, error), depth int) error {
	if kind != zipKind && (size < 0 || size > maxFile) {
		return fmt.Errorf("its size is over the limit of %d MB", maxFile>>20)
	}
	if size < 0 || size > maxZip {
		return overLimit("its size is over the limit of %d MB", maxZip>>20)
	}
	if a.total += size; a.total > maxTotal {
		return overLimit("with it the archive unpacks to more than the limit of %d MB", maxTotal>>20)
	}
	file, err := open()
	if err != nil {
		return err
	}
	defer file.Close()
	content := io.LimitReader(file, size+1) // a zip checks an entry's checksum at its end
	if size > maxFile {
		return a.readLargeZip(name, content, depth+1)
	}
	buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := buffer.ReadFrom(content); err != nil {
		return err
	}
	switch data := buffer.Bytes(); kind {
	case zipKind:
		return a.readZip(name, bytes.NewReader(data), int64(len(data)), depth+1)
	case recordingKind:
		return a.addRecording(name, data)
	case sourceKind:
		if !definesAny(data, romArrays) {
			return nil
		}
		fallthrough
	case headerKind:
		return addSource(&a.headers, sourceFile{name, data}, maxEntries)
	default:
		return addSource(&a.roms, sourceFile{name, data}, maxROMs)
	}
}

// readLargeZip reads an inner zip through a temporary file, so that it takes no memory. The file has no name while it is in use.
func (a *archive) readLargeZip(name string, content io.Reader, depth int) error {
	file, err := os.CreateTemp("", "psap-sip-*.zip")
	if err != nil {
		return fmt.Errorf("%w; unpack the archive, and import the folder", err)
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil {
		return err
	}
	size, err := io.Copy(file, content)
	if err != nil {
		return err
	}
	return a.readZip(name, file, size, depth)
}

// summary says how many files of each kind the archive has.
func (a *archive) summary() string {
	var parts []string
	for _, kind := range []string{romKind, sourceKind, headerKind, recordingKind, zipKind, documentKind, otherKind} {
		n := 0
		for _, f := range a.files {
			if f.Kind == kind {
				n++
			}
		}
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%s: %d", kind, n))
		}
	}
	return fmt.Sprintf("%d files (%s)", len(a.files), cmp.Or(strings.Join(parts, ", "), "it is empty"))
}
