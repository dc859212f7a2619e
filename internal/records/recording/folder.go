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

// recountAfter is how long the folder's size is followed by adding, before it is read again. Other nodes may share it.
const recountAfter = 10 * time.Second

// finishedAfter is how long after its last write a file counts as finished. Another node may be writing it, once a second.
const finishedAfter = 5 * time.Second

// Folder holds the recordings. A nil folder records nothing.
type Folder struct {
	Path string
	Log  *slog.Logger
	// Quota bounds the recordings' octets, unless it is 0. The oldest make way for new ones.
	Quota int64
	// Reserve is how many octets of the disk are left free for the records. No recording is removed for it.
	Reserve int64
	// UnderLegalHold returns the calls whose recordings must stay. If it fails, all do. It may be nil.
	UnderLegalHold func() ([]event.CallID, error)

	writing  sync.WaitGroup
	open     sync.Map // with the CallID of each recording that is being written
	failures atomic.Uint64

	mu      sync.Mutex
	used    int64
	counted time.Time
	// holdsUnknownAt is when the holds last could not be read. The quota is then overrun for a while.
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

// Failures counts the recordings that could not be written, or not to their end.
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

// list returns the recordings, the oldest first, and no other file.
func (f *Folder) list() (all []recordingFile, err error) {
	entries, err := os.ReadDir(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	idLength := len(event.NewID[event.CallID]())
	for _, entry := range entries {
		id, isWAV := strings.CutSuffix(entry.Name(), ".wav")
		if info, err := entry.Info(); isWAV && len(id) == idLength && err == nil {
			all = append(all, recordingFile{info, event.CallID(id)})
		}
	}
	slices.SortFunc(all, func(a, b recordingFile) int { return a.ModTime().Compare(b.ModTime()) })
	return all, err
}

// removable leaves out the recordings that are on hold or still being written.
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

// makeRoom returns nil once so many octets may be written.
func (f *Folder) makeRoom(size int64) error {
	var disk unix.Statfs_t
	if unix.Statfs(f.Path, &disk) == nil && int64(disk.Bavail)*int64(disk.Bsize)-size < f.Reserve { //nolint:unconvert // the types differ by system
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

// evict counts the folder anew. If that is full, it frees a tenth, so that it need not do so for each write.
func (f *Folder) evict(size int64) error {
	all, err := f.list()
	f.used, f.counted = 0, time.Now()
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
