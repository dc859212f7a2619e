package spool

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Disk is the file system, as far as the spool needs it. The tests have a Disk that fails.
type Disk interface {
	// Create creates a file and its folder, locks the file, and makes its name survive a power cut.
	Create(path string) (File, error)
	// Claim opens and locks the file of another process. It returns ErrInUse while that process lives.
	Claim(path string) (File, error)
	// List returns the names in a folder, in order.
	List(folder string) ([]string, error)
	Remove(path string) error
	// AppendTo appends to a file, which it creates if need be, and syncs the file.
	AppendTo(path string, data []byte) error
}

// File is an open spool file.
type File interface {
	io.Reader
	io.WriterAt
	io.Closer
	Sync() error
	Truncate(size int64) error
}

// ErrInUse means that a file belongs to a process that is still running.
var ErrInUse = errors.New("the file is in use")

// OS is the machine's own disk.
type OS struct{}

// Create implements Disk.
func (OS) Create(path string) (File, error) {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if dir, err := os.Open(folder); err == nil {
		_ = dir.Sync() // some file systems cannot sync a folder, and do not need to
		_ = dir.Close()
	}
	return f, nil
}

// Claim implements Disk.
func (OS) Claim(path string) (File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = f.Close()
		return nil, ErrInUse
	}
	return f, nil
}

// List implements Disk.
func (OS) List(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names, err
}

// Remove implements Disk.
func (OS) Remove(path string) error { return os.Remove(path) }

// AppendTo implements Disk.
func (OS) AppendTo(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}
