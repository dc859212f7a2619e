package store

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// disk is the spool's way to its files. The tests have one that fails.
type disk interface {
	// Create makes a file and its folder, locks it, and makes its name survive a power cut.
	Create(path string) (file, error)
	// Claim opens and locks the file of another process. It returns errInUse while that lives.
	Claim(path string) (file, error)
	List(folder string) ([]string, error)
	Remove(path string) error
	// AppendTo adds to a file that need not exist, and syncs it.
	AppendTo(path string, data []byte) error
}

type file interface {
	io.Reader
	io.WriterAt
	io.Closer
	Sync() error
	Truncate(size int64) error
}

var errInUse = errors.New("the file is in use")

type realDisk struct{}

func (realDisk) Create(path string) (file, error) {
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
		_, _ = dir.Sync(), dir.Close() // some file systems cannot, and need not
	}
	return f, nil
}

func (realDisk) Claim(path string) (file, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = f.Close()
		return nil, errInUse
	}
	return f, nil
}

func (realDisk) List(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names, err
}

func (realDisk) Remove(path string) error { return os.Remove(path) }

func (realDisk) AppendTo(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}
