package recording

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"example.com/psap-sip/internal/event"
)

// recountAfter is how long the folder's size is kept current by adding up this node's writes. Then the folder is read
// again, because other nodes may share it.
const recountAfter = 10 * time.Second

// finishedAfter is how long after its last write a file counts as finished. Until then, another node may still be
// writing to it, once a second.
const finishedAfter = 5 * time.Second

// Folder contains the recordings. A nil Folder records nothing.
type Folder struct {
	Path string
	Log  *slog.Logger
	// Quota bounds the total size of the recordings in octets, unless it is 0. The oldest recordings are deleted to
	// make room for new ones.
	Quota int64
	// Reserve is how many octets of the disk are left free for the records. Recording stops at that limit, and no
	// recording is deleted for it.
	Reserve int64
	// UnderLegalHold returns the calls whose recordings must not be deleted. If it fails, no recording is deleted. It
	// may be nil.
	UnderLegalHold func() ([]event.CallID, error)

	writing  sync.WaitGroup
	open     sync.Map // a set of CallID: the recordings that are being written
	failures atomic.Uint64

	mu      sync.Mutex
	used    int64     // octets
	counted time.Time // when used was last read from the disk
	// holdsUnknownAt is when UnderLegalHold last failed. The quota may be exceeded for recountAfter from then.
	holdsUnknownAt time.Time
}

func (f *Folder) file(id event.CallID) string {
	return filepath.Join(f.Path, filepath.Base(string(id))+".wav")
}

// Open returns a call's recording.
func (f *Folder) Open(id event.CallID) (*os.File, error) {
	if f == nil {
		return nil, fs.ErrNotExist
	}
	return os.Open(f.file(id))
}

// Has reports whether a call has a recording here.
func (f *Folder) Has(id event.CallID) bool {
	file, err := f.Open(id)
	if err == nil {
		_ = file.Close()
	}
	return err == nil
}

// Remove removes a call's recording, if there is one.
func (f *Folder) Remove(id event.CallID) error {
	if f == nil {
		return nil
	}
	if err := os.Remove(f.file(id)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Failures counts the recordings that could not be written, or were cut short.
func (f *Folder) Failures() uint64 {
	if f == nil {
		return 0
	}
	return f.failures.Load()
}

// Wait returns when all recordings are closed and written.
func (f *Folder) Wait() {
	if f != nil {
		f.writing.Wait()
	}
}

// recordingFile is a recording's file.
type recordingFile struct {
	fs.FileInfo
	call event.CallID
}

// list returns the recordings, the oldest first. It ignores all other files.
func (f *Folder) list() (all []recordingFile, err error) {
	entries, err := os.ReadDir(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	idLength := len(event.NewID[event.CallID]())
	for _, entry := range entries {
		id, isWAV := strings.CutSuffix(entry.Name(), ".wav")
		if !isWAV || len(id) != idLength {
			continue
		}
		if info, err := entry.Info(); err == nil {
			all = append(all, recordingFile{info, event.CallID(id)})
		}
	}
	slices.SortFunc(all, func(a, b recordingFile) int { return a.ModTime().Compare(b.ModTime()) })
	return all, err
}

// removable leaves out the recordings that are under a legal hold, or that this node is still writing.
func (f *Folder) removable(all []recordingFile) ([]recordingFile, error) {
	var underLegalHold []event.CallID
	if f.UnderLegalHold != nil && len(all) > 0 {
		var err error
		if underLegalHold, err = f.UnderLegalHold(); err != nil {
			return nil, fmt.Errorf("cannot tell which calls are on hold: %w", err)
		}
	}
	return slices.DeleteFunc(all, func(s recordingFile) bool {
		_, open := f.open.Load(s.call)
		return open || slices.Contains(underLegalHold, s.call)
	}), nil
}

// Expire removes the recordings that were last written before a time.
func (f *Folder) Expire(before time.Time) error {
	if f == nil {
		return nil
	}
	all, listErr := f.list()
	old, err := f.removable(slices.DeleteFunc(all, func(s recordingFile) bool { return !s.ModTime().Before(before) }))
	for _, s := range old {
		err = errors.Join(err, f.Remove(s.call))
	}
	return errors.Join(listErr, err)
}

var (
	errDiskFull = errors.New("the rest of the disk is kept for the records")
	errQuota    = errors.New("store.recording_quota is used up by recordings that are on hold or in progress")
)

// makeRoom accounts for a write of size octets, and deletes old recordings if the quota requires that. If it returns an
// error, the octets must not be written.
func (f *Folder) makeRoom(size int64) error {
	if free, known := freeSpace(f.Path); known && free-size < f.Reserve {
		return errDiskFull
	}
	if f.Quota == 0 {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	mustCount := f.used+size > f.Quota || time.Since(f.counted) > recountAfter
	if mustCount && time.Since(f.holdsUnknownAt) > recountAfter {
		if err := f.evict(size); err != nil {
			return err
		}
	}
	f.used += size
	return nil
}

// freeSpace returns how many octets may still be written to the disk that has a path.
func freeSpace(path string) (octets int64, known bool) {
	var disk unix.Statfs_t
	err := unix.Statfs(path, &disk)
	return int64(disk.Bavail) * int64(disk.Bsize), err == nil //nolint:unconvert // the types differ by system
}

// evict reads the folder's size again. If size more octets would exceed the quota, it deletes the oldest recordings
// until a tenth of the quota is free, so that it need not delete for each write.
func (f *Folder) evict(size int64) error {
	all, err := f.list()
	f.used = 0
	f.counted = time.Now()
	for _, s := range all {
		f.used += s.Size()
	}
	if err != nil || f.used+size <= f.Quota {
		return err
	}
	finished := slices.DeleteFunc(all, func(s recordingFile) bool { return time.Since(s.ModTime()) < finishedAfter })
	candidates, err := f.removable(finished)
	if err != nil {
		f.holdsUnknownAt = time.Now()
		f.Log.Warn("the recordings exceed their quota for now", "error", err)
		return nil
	}
	for _, s := range candidates {
		if f.used+size <= f.Quota-f.Quota/10 {
			break
		}
		if f.Remove(s.call) == nil {
			f.used -= s.Size()
			f.Log.Info("a recording was removed to stay within the quota", "call", s.call)
		}
	}
	if f.used+size > f.Quota {
		return errQuota
	}
	return nil
}
