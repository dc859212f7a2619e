package records_test

import (
	"bytes"
	"context"
	"database/sql/driver"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/records/spool"
)

// faults counts I/O operations, and makes one of them fail.
type faults struct {
	mu      sync.Mutex
	count   int
	at      int  // the number of the operation that fails, or 0 for none
	lasting bool // all later operations fail too
	outage  bool // the script has taken the database down; its operations are not counted then
}

func (f *faults) next() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.count++
	if f.at > 0 && (f.count == f.at || f.lasting && f.count > f.at) {
		return syscall.EIO
	}
	return nil
}

func (f *faults) nextOfDatabase() error {
	f.mu.Lock()
	away := f.outage
	f.mu.Unlock()
	if away {
		return errors.New("the database is away")
	}
	return f.next()
}

func (f *faults) setOutage(away bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.outage = away
}

func (f *faults) struck() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.count >= f.at
}

// faultyDisk keeps files in memory. Only what was synced survives a power cut.
type faultyDisk struct {
	*faults
	mu    sync.Mutex
	files map[string]*faultyFile
}

type faultyFile struct {
	disk            *faultyDisk
	cached, durable []byte
	dirty           []extent // written since the last sync
	offset          int
	locked          bool
}

// extent is a part of a file.
type extent struct{ from, to int64 }

// afterPowerCut returns the disk as the next process finds it.
func (d *faultyDisk) afterPowerCut(f *faults) *faultyDisk {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := &faultyDisk{faults: f, files: map[string]*faultyFile{}}
	for path, file := range d.files {
		next.files[path] = &faultyFile{disk: next, cached: bytes.Clone(file.durable), durable: bytes.Clone(file.durable)}
	}
	return next
}

// operate runs an operation unless it is to fail.
func (d *faultyDisk) operate(operation func() error) error {
	if err := d.next(); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return operation()
}

func (d *faultyDisk) Create(path string) (spool.File, error) {
	f := &faultyFile{disk: d, locked: true}
	return f, d.operate(func() error {
		d.files[path] = f
		return nil
	})
}

func (d *faultyDisk) Claim(path string) (claimed spool.File, err error) {
	err = d.operate(func() error {
		switch f := d.files[path]; {
		case f == nil:
			return fs.ErrNotExist
		case f.locked:
			return spool.ErrInUse
		default:
			f.locked = true
			f.offset = 0
			claimed = f
			return nil
		}
	})
	return claimed, err
}

func (d *faultyDisk) List(string) (names []string, err error) {
	err = d.operate(func() error {
		for _, path := range slices.Sorted(maps.Keys(d.files)) {
			names = append(names, filepath.Base(path))
		}
		return nil
	})
	return names, err
}

func (d *faultyDisk) Remove(path string) error {
	return d.operate(func() error {
		delete(d.files, path)
		return nil
	})
}

func (d *faultyDisk) AppendTo(string, []byte) error { return errors.ErrUnsupported } // SQLite refuses no event, so none is set aside

// Read returns little at a time, so that it can fail in the middle of a file.
func (f *faultyFile) Read(buffer []byte) (n int, err error) {
	err = f.disk.operate(func() (err error) {
		n, err = bytes.NewReader(f.cached[f.offset:]).Read(buffer[:min(len(buffer), 700)])
		f.offset += n
		return err
	})
	return n, err
}

func overwrite(content []byte, data []byte, at int64) []byte {
	content = append(content, make([]byte, max(int(at)+len(data)-len(content), 0))...)
	copy(content[at:], data)
	return content
}

// WriteAt writes half of the data when it fails.
func (f *faultyFile) WriteAt(data []byte, at int64) (int, error) {
	err := f.disk.next()
	if err != nil {
		data = data[:len(data)/2]
	}
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.cached = overwrite(f.cached, data, at)
	f.dirty = append(f.dirty, extent{at, at + int64(len(data))})
	return len(data), err
}

// Sync forgets what it failed to write, as Linux does. The next Sync then succeeds without that data.
func (f *faultyFile) Sync() error {
	err := f.disk.next()
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	for _, part := range f.dirty {
		if err == nil && part.to <= int64(len(f.cached)) {
			f.durable = overwrite(f.durable, f.cached[part.from:part.to], part.from)
		}
	}
	f.dirty = nil
	return err
}

func (f *faultyFile) Truncate(size int64) error {
	return f.disk.operate(func() error {
		f.cached = f.cached[:size]
		f.durable = f.durable[:min(size, int64(len(f.durable)))]
		return nil
	})
}

func (f *faultyFile) Close() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.locked = false
	return nil
}

// faultyConn is a connection to SQLite on which each statement and each commit is an operation that can fail.
type faultyConn struct {
	recordstest.Conn
	*faults
}

type faultyTx struct {
	driver.Tx
	*faults
}

func (c faultyConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	return c.Conn.ExecContext(ctx, query, args)
}

func (c faultyConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	return c.Conn.QueryContext(ctx, query, args)
}

func (c faultyConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	tx, err := c.Conn.BeginTx(ctx, options)
	return faultyTx{tx, c.faults}, err
}

// Commit is two operations: it may fail before it takes effect, or only its response may be lost.
func (t faultyTx) Commit() error {
	if err := t.nextOfDatabase(); err != nil {
		return errors.Join(err, t.Rollback())
	}
	return errors.Join(t.Tx.Commit(), t.nextOfDatabase())
}
