package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"time"

	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/spool"
)

// databaseHeadStart is how long an acknowledgement prefers the database, which outlives this machine, to the spool.
const databaseHeadStart = 100 * time.Millisecond

// mirror mirrors the backlog in a file, which its process keeps locked.
type mirror struct {
	journal    *Journal
	backlog    *backlog
	health     *database.Health
	path       string
	file       spool.File
	headerSize int64 // its size
	// After a failed write or sync, nothing is known of what came after the last good sync. So that is written again.
	written, synced mark
}

// mark is a point in the file.
type mark struct {
	size int64
	next int64 // the first entry that is not in the file
	// hasLiveCalls says that the file has the live calls from their start, so that a next process could tell who they were.
	hasLiveCalls bool
}

// newMirror makes the file at once: it also tells the next process that this one has died.
func (j *Journal) newMirror() *mirror {
	p := &mirror{journal: j, backlog: &j.backlog, health: &j.db.Health, path: filepath.Join(j.folder, string(j.node)+".jsonl")}
	p.report(p.create())
	return p
}

func (p *mirror) create() error {
	file, header, err := spool.Create(p.journal.disk, p.path, p.journal.node)
	if err != nil {
		return err
	}
	p.file = file
	p.headerSize = header
	p.written.size = p.headerSize
	p.synced.size = p.headerSize
	return nil
}

func (p *mirror) run(ctx context.Context) {
	retry := time.NewTicker(time.Second)
	defer retry.Stop()
	for ctx.Err() == nil {
		moved := p.backlog.moved.Next()
		p.report(p.update(false))
		select {
		case <-moved:
		case <-retry.C:
			p.journal.retryAdoption()
		case <-ctx.Done():
		}
	}
	p.close()
}

func (p *mirror) close() {
	err := p.update(true)
	if err != nil { // one failure need not be the end of it
		err = p.update(true)
	}
	p.report(err)
	if p.file == nil {
		return
	}
	if waiting, _ := p.backlog.waiting(); len(waiting) == 0 {
		_ = p.journal.disk.Remove(p.path) // one that stays is adopted, and nothing counts twice
	}
	_ = p.file.Close() // what matters has been synced
}

func (p *mirror) report(err error) {
	wasFailing := p.journal.spoolFailing.Swap(err != nil)
	switch {
	case err != nil && !wasFailing:
		p.journal.log.Error("cannot write the spool; records that the database does not take wait in memory only", "error", err)
	case err == nil && wasFailing:
		p.journal.log.Info("the spool can be written again")
	}
}

// update appends the new entries, after emptying the file if the database has all that is in it.
func (p *mirror) update(mustSync bool) error {
	if p.file == nil {
		if err := p.create(); err != nil {
			return err
		}
	}
	entries, removed := p.backlog.waiting()
	troubled := p.health.Troubled()
	if p.written.next <= removed && p.written.size > p.headerSize && p.health.Up() {
		if err := p.file.Truncate(p.headerSize); err != nil {
			return err
		}
		p.written = mark{size: p.headerSize, next: removed}
		p.synced = p.written
	}
	next := mark{next: removed + int64(len(entries)), hasLiveCalls: p.written.hasLiveCalls || troubled}
	var lines []byte
	if next.hasLiveCalls && !p.written.hasLiveCalls {
		lines = p.liveCallLines()
	}
	for _, e := range entries[max(p.written.next-removed, 0):] {
		if !e.adopted {
			lines = append(append(lines, e.body...), '\n')
		}
		mustSync = mustSync || e.onDurable != nil || e.MSD != nil
	}
	next.size = p.written.size + int64(len(lines))
	if err := p.append(lines, next, mustSync || troubled); err != nil {
		p.written = p.synced
		return err
	}
	if p.written.size == p.synced.size {
		p.confirm(entries[max(p.synced.next-removed, 0):])
		p.synced = p.written
	}
	return nil
}

func (p *mirror) append(lines []byte, next mark, sync bool) error {
	if next.size > 2*p.backlog.limit {
		return fmt.Errorf("%s is full", p.path)
	}
	if len(lines) > 0 {
		if _, err := p.file.WriteAt(lines, p.written.size); err != nil {
			return err
		}
	}
	if sync && next.size > p.synced.size {
		if err := p.file.Sync(); err != nil {
			return err
		}
		p.synced.size = next.size
	}
	p.written = next
	return nil
}

// confirm tells those who wait for entries that these are on disk.
func (p *mirror) confirm(entries []*Entry) {
	for _, e := range entries {
		e.synced.Store(true)
		switch {
		case e.onDurable == nil:
		case p.health.Troubled():
			e.onDurable()
		default:
			time.AfterFunc(databaseHeadStart-time.Since(e.Time), e.onDurable)
		}
	}
}

// liveCallLines returns the lines that say who is in a call now, which the database may have had before it failed.
func (p *mirror) liveCallLines() (lines []byte) {
	for _, events := range p.backlog.liveHistories() {
		for _, e := range events {
			if body, err := json.Marshal(e); err == nil {
				lines = append(append(lines, body...), '\n')
			}
		}
	}
	return lines
}
