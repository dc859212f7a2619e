package report

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/psap-sip/internal/lab/cases"
)

// The files that every report has.
const (
	pageFile  = "report.html"
	jsonFile  = "report.json"
	junitFile = "junit.xml"
)

// Folder is the folder of one run's report. No file in it is ever overwritten.
//
// The newest report always has the same names, so that a CI system finds it. Before the run writes its first file,
// the files of an earlier report move to a folder of their own.
type Folder struct {
	path    string
	lock    *os.File
	cleared bool
	// Earlier is the folder to which an earlier report has moved, or "".
	Earlier string
}

// OpenFolder creates a folder, checks that files can be written there, and keeps other runs out of it until Close.
func OpenFolder(path string) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	probe, err := os.CreateTemp(path, ".probe-")
	if err != nil {
		return nil, err
	}
	if err := errors.Join(probe.Close(), os.Remove(probe.Name())); err != nil {
		return nil, err
	}
	lock, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Any other error means that the file system has no locks. Two runs then still cannot overwrite each other's files.
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return nil, errors.Join(fmt.Errorf("another run is writing its report to %s; choose another folder", path), lock.Close())
	}
	return &Folder{path: path, lock: lock}, nil
}

// Close lets another run use the folder.
func (f *Folder) Close() error { return f.lock.Close() }

// Page returns the path of the HTML page.
func (f *Folder) Page() string { return filepath.Join(f.path, pageFile) }

func (f *Folder) write(name string, content []byte) error {
	if !f.cleared {
		f.cleared = true
		if err := f.moveEarlierReport(); err != nil {
			return fmt.Errorf("cannot move the earlier report aside: %w", err)
		}
	}
	file, err := os.OpenFile(filepath.Join(f.path, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

// moveEarlierReport moves the files of any report to the first free folder of earlier-1, earlier-2 and so on.
func (f *Folder) moveEarlierReport() error {
	entries, err := os.ReadDir(f.path)
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !isReportFile(e.Name()) })
	if err != nil || len(entries) == 0 {
		return err
	}
	for n := 1; f.Earlier == ""; n++ {
		path := filepath.Join(f.path, fmt.Sprint("earlier-", n))
		switch err := os.Mkdir(path, 0o777); {
		case err == nil:
			f.Earlier = path
		case !errors.Is(err, fs.ErrExist):
			return err
		}
	}
	for _, e := range entries {
		err = errors.Join(err, os.Rename(filepath.Join(f.path, e.Name()), filepath.Join(f.Earlier, e.Name())))
	}
	return err
}

// evidenceName matches the name of a call's audio or of a case's capture. One of its two groups is the case.
var evidenceName = regexp.MustCompile(`^\d{2,}-(?:(.+)-\d+\.wav|(.+)\.pcap)$`)

func isReportFile(name string) bool {
	if groups := evidenceName.FindStringSubmatch(name); groups != nil {
		all := slices.Concat(cases.For(cases.Vehicle), cases.For(cases.PSAP))
		return slices.ContainsFunc(all, func(c cases.Case) bool { return c.Name == groups[1]+groups[2] })
	}
	return name == pageFile || name == jsonFile || name == junitFile
}
