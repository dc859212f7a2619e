package store

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/spool"
)

// orphanedSpool is the spool of a process that has died. It stays locked until the database has its events.
type orphanedSpool struct {
	path string
	file spool.File
	node event.NodeID
	// end is the backlog's count of entries after its last.
	end int64
}

// adoptSpools puts the events of dead processes into the backlog, the oldest process first. What cannot be read now stays for the next try.
func (s *Store) adoptSpools() {
	names, err := s.disk.List(s.Spool)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) { // creating our own reports what is wrong with the folder
		err = nil
	}
	for _, name := range names {
		if filepath.Ext(name) == ".jsonl" && name != string(s.Node)+".jsonl" {
			err = errors.Join(err, s.adopt(filepath.Join(s.Spool, name)))
		}
	}
	if !s.adoptionFailed.Swap(err != nil) && err != nil {
		s.Log.Error("cannot read an earlier spool; it stays, and is tried again", "error", err)
	}
}

func (s *Store) adoptAgain() {
	if s.adoptionFailed.Load() {
		s.adoptSpools()
	}
}

func (s *Store) adopt(path string) error {
	file, err := s.disk.Claim(path)
	if errors.Is(err, spool.ErrInUse) || errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	node, lines, err := spool.Read(file)
	if err != nil {
		_ = file.Close()
		return s.unreadableSpool(path, err)
	}
	for _, e := range s.endOpenCalls(s.parseSpool(path, lines)) {
		e.adopted = true
		s.backlog.add(e)
	}
	waiting, before := s.backlog.waiting()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.orphans = append(s.orphans, orphanedSpool{path, file, node, before + int64(len(waiting))})
	return nil
}

// unreadableSpool returns the error if another try may do better.
func (s *Store) unreadableSpool(path string, err error) error {
	switch {
	case errors.Is(err, io.EOF): // its process died before it wrote anything
	case !errors.Is(err, spool.ErrUnknownFormat):
		return err
	default:
		if _, reported := s.unknownSpools.LoadOrStore(path, struct{}{}); !reported {
			s.Log.Error("a spool file is of an unknown format, and is left as it is", "file", path)
		}
	}
	return nil
}

// parseSpool returns each entry once, where it stands last: a live call is written again from its start when the database fails.
func (s *Store) parseSpool(path string, lines []byte) (entries []*entry) {
	seen := map[event.ID]bool{}
	for _, line := range slices.Backward(slices.Collect(bytes.Lines(lines))) {
		line, whole := bytes.CutSuffix(line, []byte("\n"))
		switch e, err := parseEntry(line); {
		case !whole: // it was never synced, so nothing was promised of it
		case err != nil:
			s.Log.Error("a damaged line of a spool file is skipped", "file", path)
		case !seen[e.ID]:
			seen[e.ID], entries = true, append(entries, e)
		}
	}
	slices.Reverse(entries)
	return entries
}

// endOpenCalls adds an end to each call that began in a spool and has none, so that it can be called back without the database.
func (s *Store) endOpenCalls(entries []*entry) []*entry {
	ended := map[event.CallID]bool{}
	for _, e := range entries {
		ended[e.Call] = ended[e.Call] || e.Type == event.Ended
	}
	for _, e := range entries {
		if e.IsFirst() && !ended[e.Call] {
			entries = append(entries, lostEnd(e.Call, "spool"))
			s.Lost(1)
		}
	}
	return entries
}

// lostEnd returns the end of a call whose node has died. All who make it for one occasion make the same event, so it is stored once.
func lostEnd(id event.CallID, occasion string) *entry {
	e := event.Event{Type: event.Ended, Reason: event.NodeLost, Unattended: true}.Stamp(id)
	e.ID = event.ID("lost-" + string(id) + "-" + occasion)
	end, _ := newEntry(e) // plain fields
	return end
}

// storedOrphan returns an orphaned spool whose entries the database has by now.
func (s *Store) storedOrphan() (orphanedSpool, bool) {
	_, stored := s.backlog.waiting()
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.orphans) == 0 || s.orphans[0].end > stored {
		return orphanedSpool{}, false
	}
	return s.orphans[0], true
}

func (s *Store) removeOrphan(o orphanedSpool) {
	_, _ = s.disk.Remove(o.path), o.file.Close() // one that stays is adopted again, and nothing counts twice
	s.mu.Lock()
	defer s.mu.Unlock()
	s.orphans = s.orphans[1:]
}
