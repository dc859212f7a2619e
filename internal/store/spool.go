package store

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.com/psap-sip/internal/event"
)

const (
	spoolFormat  = "psap-sip spool"
	spoolVersion = 1
	// headStart is how long an acknowledgement prefers the database, which outlives this machine, to the spool.
	headStart = 100 * time.Millisecond
)

// spoolHeader is a spool file's first line. Each further line is an event.
type spoolHeader struct {
	Format  string       `json:"format"`
	Version int          `json:"version"`
	Node    event.NodeID `json:"node"`
}

// spool mirrors the backlog in a file, which its process keeps locked.
type spool struct {
	*Store
	file         *os.File
	header, size int64
	next         int64 // the first entry that is not in the file
	failing      bool
}

// newSpool makes the file at once: it also tells the next process that this one has died.
func (s *Store) newSpool() *spool {
	p := &spool{Store: s}
	p.report(p.create())
	return p
}

func (p *spool) create() error {
	if err := os.MkdirAll(p.Spool, 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(filepath.Join(p.Spool, string(p.Node)+".jsonl"), os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	header, _ := json.Marshal(spoolHeader{spoolFormat, spoolVersion, p.Node}) // plain fields
	header = append(header, '\n')
	if err = unix.Flock(int(file.Fd()), unix.LOCK_EX); err == nil {
		_, err = file.Write(header)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	if folder, err := os.Open(p.Spool); err == nil { // so that the file's name survives a power cut too
		_, _ = folder.Sync(), folder.Close()
	}
	p.file, p.header, p.size = file, int64(len(header)), int64(len(header))
	return nil
}

func (p *spool) run(ctx context.Context) {
	for ctx.Err() == nil {
		moved, retry := p.backlog.moved.Next(), (<-chan time.Time)(nil)
		if p.report(p.mirror()); p.failing {
			moved, retry = nil, time.After(time.Second)
		}
		select {
		case <-moved:
		case <-retry:
		case <-ctx.Done():
		}
	}
	if p.report(p.mirror()); p.file != nil {
		if p.size == p.header {
			_ = os.Remove(p.file.Name())
		}
		p.report(errors.Join(p.file.Sync(), p.file.Close()))
	}
}

func (p *spool) report(err error) {
	if err != nil && !p.failing {
		p.Log.Error("cannot write the spool; records that the database does not take wait in memory only", "error", err)
	}
	p.failing = err != nil
}

// mirror appends the new entries, after emptying the file if the database has all that is in it.
func (p *spool) mirror() error {
	if p.file == nil {
		if err := p.create(); err != nil {
			return err
		}
	}
	entries, first := p.backlog.waiting()
	if p.next <= first && p.size > p.header {
		if err := p.file.Truncate(p.header); err != nil {
			return err
		}
		p.size = p.header
	}
	var lines []byte
	var waiters []*entry
	for _, e := range entries[max(p.next-first, 0):] {
		if !e.adopted {
			lines = append(append(lines, e.body...), '\n')
		}
		if e.kept != nil {
			waiters = append(waiters, e)
		}
	}
	if p.size+int64(len(lines)) > 2*p.backlog.limit {
		return fmt.Errorf("%s is full", p.file.Name())
	}
	_, err := p.file.WriteAt(lines, p.size)
	if err == nil && len(lines) > 0 && (len(waiters) > 0 || !p.up.Load()) {
		err = p.file.Sync()
	}
	if err != nil {
		return err
	}
	p.size, p.next = p.size+int64(len(lines)), first+int64(len(entries))
	for _, e := range waiters {
		if p.up.Load() {
			time.AfterFunc(headStart-time.Since(e.Time), e.kept)
		} else {
			e.kept()
		}
	}
	return nil
}

// setAside keeps an event that the database will never take, for a person to look at.
func (s *Store) setAside(e *entry, refusal error) {
	path := filepath.Join(s.Spool, "refused.txt")
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err == nil {
		_, err = fmt.Fprintf(file, "%s\n", e.body)
		err = errors.Join(err, file.Sync(), file.Close())
	}
	s.Log.Error("the database refuses an event, which is set aside", "call", e.Call, "file", path, "error", errors.Join(refusal, err))
}

// estate is the spool of a process that has died. It stays locked until the database has its events.
type estate struct {
	file *os.File
	node event.NodeID
}

// adoptSpools puts the events of dead processes into the backlog, the oldest process first.
func (s *Store) adoptSpools() (estates []estate) {
	entries, _ := os.ReadDir(s.Spool) // creating our own reports what is wrong with the folder
	for _, e := range entries {
		file, err := os.Open(filepath.Join(s.Spool, e.Name()))
		if err != nil {
			s.Log.Error("cannot read an earlier spool", "error", err)
			continue
		}
		if filepath.Ext(e.Name()) == ".jsonl" && unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil {
			if node, ok := s.adopt(file); ok {
				estates = append(estates, estate{file, node})
				continue
			}
		}
		_ = file.Close()
	}
	return estates
}

func (s *Store) adopt(file *os.File) (event.NodeID, bool) {
	r := bufio.NewReader(file)
	var header spoolHeader
	if line, _ := r.ReadBytes('\n'); json.Unmarshal(line, &header) != nil || header.Format != spoolFormat || header.Version != spoolVersion {
		if len(line) > 0 {
			s.Log.Error("a spool file is of an unknown format, and is left as it is", "file", file.Name())
		}
		return "", false
	}
	for {
		line, err := r.ReadBytes('\n')
		e := &entry{adopted: true}
		switch {
		case err != nil: // a line without its end was never synced, so nothing was promised of it
			return header.Node, true
		case json.Unmarshal(line, &e.Event) != nil || e.ID == "" || e.Call == "":
			s.Log.Error("a damaged line of a spool file is skipped", "file", file.Name())
		default:
			e.body = line[:len(line)-1]
			s.backlog.add(e)
		}
	}
}
