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

// databaseHeadStart is how long after an event the spool leaves it to a healthy database to report the event as
// durable. The database is the better copy, as it may outlive this machine.
const databaseHeadStart = 100 * time.Millisecond

// maxSpoolFactor is how many times as large as the backlog's limit the file may grow.
const maxSpoolFactor = 2

// mirror copies the backlog to this node's spool file. The file stays locked for as long as the process lives.
type mirror struct {
	journal    *Journal
	backlog    *backlog
	health     *database.Health
	path       string
	file       spool.File
	headerSize int64
	// written is how far the file has been written, and synced is how far it is known to be on disk. After a failed
	// write or sync, nothing is known of the part after synced, so that part is written again.
	written, synced mark
}

// mark is a point in the file.
type mark struct {
	size int64
	next int64 // the index of the first entry that is not in the file, counted as backlog.removed is
	// hasLiveCalls is true if the file has each live call from its start. After a crash, the next process can then show
	// who called, even without the database.
	hasLiveCalls bool
}

// newMirror creates the file at once. Even without entries, a file that is left over shows the next process that this
// process has died.
func (j *Journal) newMirror() *mirror {
	m := &mirror{journal: j, backlog: &j.backlog, health: &j.db.Health, path: filepath.Join(j.folder, string(j.node)+".jsonl")}
	m.report(m.create())
	return m
}

func (m *mirror) create() error {
	file, header, err := spool.Create(m.journal.disk, m.path, m.journal.node)
	if err != nil {
		return err
	}
	m.file = file
	m.headerSize = header
	m.written.size = m.headerSize
	m.synced.size = m.headerSize
	return nil
}

func (m *mirror) run(ctx context.Context) {
	retry := time.NewTicker(time.Second)
	defer retry.Stop()
	for ctx.Err() == nil {
		moved := m.backlog.moved.Next()
		m.report(m.update(false))
		select {
		case <-moved:
		case <-retry.C:
			m.journal.retryAdoption()
		case <-ctx.Done():
		}
	}
	m.close()
}

func (m *mirror) close() {
	err := m.update(true)
	if err != nil { // this is the last chance, so try twice
		err = m.update(true)
	}
	m.report(err)
	if m.file == nil {
		return
	}
	if waiting, _ := m.backlog.waiting(); len(waiting) == 0 {
		_ = m.journal.disk.Remove(m.path) // if it stays, the next process adopts it, and stores no event twice
	}
	_ = m.file.Close() // the entries have been synced, or the failure has been reported
}

func (m *mirror) report(err error) {
	wasFailing := m.journal.spoolFailing.Swap(err != nil)
	switch {
	case err != nil && !wasFailing:
		m.journal.log.Error("cannot write the spool; records that the database does not take wait in memory only", "error", err)
	case err == nil && wasFailing:
		m.journal.log.Info("the spool can be written again")
	}
}

// update appends the new entries to the file. Before that, it empties the file if the database has all entries that are
// in it. The file is synced if mustSync is set, if the database is in trouble, or if a new entry has an MSD or an
// onDurable function.
func (m *mirror) update(mustSync bool) error {
	if m.file == nil {
		if err := m.create(); err != nil {
			return err
		}
	}
	entries, removed := m.backlog.waiting()
	troubled := m.health.Troubled()
	allAreStored := m.written.next <= removed
	if allAreStored && m.written.size > m.headerSize && m.health.Up() {
		if err := m.file.Truncate(m.headerSize); err != nil {
			return err
		}
		m.written = mark{size: m.headerSize, next: removed}
		m.synced = m.written
	}
	next := mark{next: removed + int64(len(entries)), hasLiveCalls: m.written.hasLiveCalls || troubled}
	var lines []byte
	if next.hasLiveCalls && !m.written.hasLiveCalls {
		lines = m.liveCallLines()
	}
	for _, e := range entries[max(m.written.next-removed, 0):] {
		if !e.adopted {
			lines = append(append(lines, e.body...), '\n')
		}
		mustSync = mustSync || e.onDurable != nil || e.MSD != nil
	}
	next.size = m.written.size + int64(len(lines))
	if err := m.append(lines, next, mustSync || troubled); err != nil {
		m.written = m.synced
		return err
	}
	if m.written.size == m.synced.size {
		m.confirm(entries[max(m.synced.next-removed, 0):])
		m.synced = m.written
	}
	return nil
}

func (m *mirror) append(lines []byte, next mark, sync bool) error {
	if next.size > maxSpoolFactor*m.backlog.limit {
		return fmt.Errorf("%s is full", m.path)
	}
	if len(lines) > 0 {
		if _, err := m.file.WriteAt(lines, m.written.size); err != nil {
			return err
		}
	}
	if sync && next.size > m.synced.size {
		if err := m.file.Sync(); err != nil {
			return err
		}
		m.synced.size = next.size
	}
	m.written = next
	return nil
}

// confirm marks entries as synced, and calls or schedules their onDurable functions.
func (m *mirror) confirm(entries []*Entry) {
	for _, e := range entries {
		e.synced.Store(true)
		switch {
		case e.onDurable == nil:
		case m.health.Troubled():
			e.onDurable()
		default:
			time.AfterFunc(databaseHeadStart-time.Since(e.Time), e.onDurable)
		}
	}
}

// liveCallLines returns the events of the live calls as lines of the spool. The database may have had these events
// before it failed, so they need not be in the backlog.
func (m *mirror) liveCallLines() (lines []byte) {
	for _, events := range m.backlog.liveHistories() {
		for _, e := range events {
			if body, err := json.Marshal(e); err == nil {
				lines = append(append(lines, body...), '\n')
			}
		}
	}
	return lines
}
