package records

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

	"modernc.org/sqlite"

	"example.com/psap-sip/internal/records/spool"
)

// faults counts I/O operations, and fails the one of a number, or all from that one on.
type faults struct {
	mu      sync.Mutex
	count   int
	at      int // 0 for none
	lasting bool
	outage  bool // of the database, which is the script's doing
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
	dirty           [][2]int64 // written since the last sync
	offset          int
	locked          bool
}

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
			f.locked, f.offset, claimed = true, 0, f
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

func (d *faultyDisk) AppendTo(string, []byte) error { return errors.ErrUnsupported } // SQLite refuses no content

// Read gives little at a time, so that it can fail in the middle of a file.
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

// WriteAt writes half when it fails.
func (f *faultyFile) WriteAt(data []byte, at int64) (int, error) {
	err := f.disk.next()
	if err != nil {
		data = data[:len(data)/2]
	}
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.cached, f.dirty = overwrite(f.cached, data, at), append(f.dirty, [2]int64{at, at + int64(len(data))})
	return len(data), err
}

// Sync forgets what it failed to write, as Linux does: the next one succeeds without it.
func (f *faultyFile) Sync() error {
	err := f.disk.next()
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	for _, part := range f.dirty {
		if err == nil && part[1] <= int64(len(f.cached)) {
			f.durable = overwrite(f.durable, f.cached[part[0]:part[1]], part[0])
		}
	}
	f.dirty = nil
	return err
}

func (f *faultyFile) Truncate(size int64) error {
	return f.disk.operate(func() error {
		f.cached, f.durable = f.cached[:size], f.durable[:min(size, int64(len(f.durable)))]
		return nil
	})
}

func (f *faultyFile) Close() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.locked = false
	return nil
}

// faultyConnector is SQLite, with each statement and commit an operation that can fail.
type faultyConnector struct {
	*faults
	source string
}

type sqliteConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ExecerContext
	driver.QueryerContext
}

type faultyConn struct {
	sqliteConn
	*faults
}

type faultyTx struct {
	driver.Tx
	*faults
}

func (faultyConnector) Driver() driver.Driver { return new(sqlite.Driver) }

func (c faultyConnector) Connect(context.Context) (driver.Conn, error) {
	conn, err := c.Driver().Open(c.source)
	if err != nil {
		return nil, err
	}
	return faultyConn{conn.(sqliteConn), c.faults}, nil
}

func (c faultyConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	return c.sqliteConn.ExecContext(ctx, query, args)
}

func (c faultyConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	return c.sqliteConn.QueryContext(ctx, query, args)
}

func (c faultyConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if err := c.nextOfDatabase(); err != nil {
		return nil, err
	}
	tx, err := c.sqliteConn.BeginTx(ctx, options)
	return faultyTx{tx, c.faults}, err
}

// Commit is two operations: it may fail before it takes effect, or only its answer may be lost.
func (t faultyTx) Commit() error {
	if err := t.nextOfDatabase(); err != nil {
		return errors.Join(err, t.Rollback())
	}
	return errors.Join(t.Tx.Commit(), t.nextOfDatabase())
}
