package journal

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

// Orphan is the spool of a process that has died. It stays locked until the database has its events.
type Orphan struct {
	path string
	file spool.File
	Node event.NodeID
	// end is the backlog's count of entries after its last.
	end int64
}

// adoptSpools puts the events of dead processes into the backlog, the oldest process first. What cannot be read now stays for the next try.
func (j *Journal) adoptSpools() {
	names, err := j.disk.List(j.folder)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) { // creating our own reports what is wrong with the folder
		err = nil
	}
	for _, name := range names {
		if filepath.Ext(name) == ".jsonl" && name != string(j.node)+".jsonl" {
			err = errors.Join(err, j.adopt(filepath.Join(j.folder, name)))
		}
	}
	if !j.adoptionFailed.Swap(err != nil) && err != nil {
		j.log.Error("cannot read an earlier spool; it stays, and is tried again", "error", err)
	}
}

func (j *Journal) retryAdoption() {
	if j.adoptionFailed.Load() {
		j.adoptSpools()
	}
}

func (j *Journal) adopt(path string) error {
	file, err := j.disk.Claim(path)
	if errors.Is(err, spool.ErrInUse) || errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	node, lines, err := spool.Read(file)
	if err != nil {
		_ = file.Close()
		return j.unreadableSpool(path, err)
	}
	for _, e := range j.endOpenCalls(j.parseSpool(path, lines)) {
		e.adopted = true
		j.backlog.add(e)
	}
	waiting, before := j.backlog.waiting()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.orphans = append(j.orphans, Orphan{path, file, node, before + int64(len(waiting))})
	return nil
}

// unreadableSpool returns the error if another try may do better.
func (j *Journal) unreadableSpool(path string, err error) error {
	switch {
	case errors.Is(err, io.EOF): // its process died before it wrote anything
	case !errors.Is(err, spool.ErrUnknownFormat):
		return err
	default:
		if _, reported := j.unknownSpools.LoadOrStore(path, struct{}{}); !reported {
			j.log.Error("a spool file is of an unknown format, and is left as it is", "file", path)
		}
	}
	return nil
}

// parseSpool returns each entry once, where it stands last: a live call is written again from its start when the database fails.
func (j *Journal) parseSpool(path string, lines []byte) (entries []*Entry) {
	seen := map[event.ID]bool{}
	for _, line := range slices.Backward(slices.Collect(bytes.Lines(lines))) {
		line, isComplete := bytes.CutSuffix(line, []byte("\n"))
		switch e, err := parseEntry(line); {
		case !isComplete: // it was never synced, so nothing was promised of it
		case err != nil:
			j.log.Error("a damaged line of a spool file is skipped", "file", path)
		case !seen[e.ID]:
			seen[e.ID], entries = true, append(entries, e)
		}
	}
	slices.Reverse(entries)
	return entries
}

// endOpenCalls adds an end to each call that began in a spool and has none, so that it can be called back without the database.
func (j *Journal) endOpenCalls(entries []*Entry) []*Entry {
	ended := map[event.CallID]bool{}
	for _, e := range entries {
		ended[e.Call] = ended[e.Call] || e.Type == event.Ended
	}
	for _, e := range entries {
		if e.IsFirst() && !ended[e.Call] {
			entries = append(entries, NodeLostEnd(e.Call, "spool"))
			j.onLost(1)
		}
	}
	return entries
}

// NodeLostEnd returns the end of a call whose node has died. All who make it for one occasion make the same event, so it is stored once.
func NodeLostEnd(id event.CallID, occasion string) *Entry {
	e := event.Event{Type: event.Ended, Reason: event.NodeLost, Unattended: true}.Stamp(id)
	e.ID = event.ID("lost-" + string(id) + "-" + occasion)
	end, _ := newEntry(e) // plain fields
	return end
}

// StoredOrphan returns an orphaned spool whose entries the database has by now.
func (j *Journal) StoredOrphan() (Orphan, bool) {
	_, stored := j.backlog.waiting()
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.orphans) == 0 || j.orphans[0].end > stored {
		return Orphan{}, false
	}
	return j.orphans[0], true
}

// RemoveOrphan deletes the spool that StoredOrphan has returned.
func (j *Journal) RemoveOrphan(o Orphan) {
	_, _ = j.disk.Remove(o.path), o.file.Close() // one that stays is adopted again, and nothing counts twice
	j.mu.Lock()
	defer j.mu.Unlock()
	j.orphans = j.orphans[1:]
}
