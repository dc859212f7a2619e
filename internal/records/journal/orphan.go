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

// Orphan is the spool of a process that has died. This process keeps the file locked until the database has its
// entries.
type Orphan struct {
	path string
	file spool.File
	Node event.NodeID
	// end is backlog.end after the spool's entries were added.
	end int64
}

// adoptSpools adds the entries of dead processes to the backlog, the oldest process first. A file that cannot be read
// now stays for the next try.
func (j *Journal) adoptSpools() {
	names, err := j.disk.List(j.folder)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		err = nil // the mirror reports what is wrong with the folder, when it creates this node's file
	}
	for _, name := range names {
		if filepath.Ext(name) == ".jsonl" && name != string(j.node)+".jsonl" {
			err = errors.Join(err, j.adopt(filepath.Join(j.folder, name)))
		}
	}
	hadFailed := j.adoptionFailed.Swap(err != nil)
	if err != nil && !hadFailed {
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
	orphan := Orphan{path: path, file: file, Node: node, end: j.backlog.end()}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.orphans = append(j.orphans, orphan)
	return nil
}

// unreadableSpool handles the error from reading a spool. It returns the error only if another try may succeed.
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

// parseSpool returns each entry once, in the position of its last copy. A spool can have two copies, because a live
// call is written again from its start when the database fails.
func (j *Journal) parseSpool(path string, lines []byte) (entries []*Entry) {
	seen := map[event.ID]bool{}
	for _, line := range slices.Backward(slices.Collect(bytes.Lines(lines))) {
		line, isComplete := bytes.CutSuffix(line, []byte("\n"))
		if !isComplete {
			continue // the line was never synced, so its entry was never reported as durable
		}
		e, err := parseEntry(line)
		switch {
		case err != nil:
			j.log.Error("a damaged line of a spool file is skipped", "file", path)
		case !seen[e.ID]:
			seen[e.ID] = true
			entries = append(entries, e)
		}
	}
	slices.Reverse(entries)
	return entries
}

// endOpenCalls adds an end to each call that began in a spool and has no end. The call is then flagged, and can be
// called back even while the database is down.
func (j *Journal) endOpenCalls(entries []*Entry) []*Entry {
	ended := map[event.CallID]bool{}
	for _, e := range entries {
		if e.Type == event.Ended {
			ended[e.Call] = true
		}
	}
	for _, e := range entries {
		if e.IsFirst() && !ended[e.Call] {
			entries = append(entries, NodeLostEnd(e.Call, "spool"))
			j.onLost(1)
		}
	}
	return entries
}

// NodeLostEnd returns the end of a call whose node has died. The event's ID depends only on the call and the occasion.
// So if several nodes make this event for the same occasion, the database stores it once.
func NodeLostEnd(id event.CallID, occasion string) *Entry {
	e := event.Event{Type: event.Ended, Reason: event.NodeLost, Unattended: true}.Stamp(id)
	e.ID = event.ID("lost-" + string(id) + "-" + occasion)
	end, _ := newEntry(e) // plain fields
	return end
}

// StoredOrphan returns the oldest adopted spool, if all its entries are in the database by now.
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
	_ = j.disk.Remove(o.path) // if it stays, the next process adopts it again, and stores no event twice
	_ = o.file.Close()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.orphans = j.orphans[1:]
}
