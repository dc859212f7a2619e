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
	// create makes a file and its folder, locks it, and makes its name survive a power cut.
	create(path string) (file, error)
	// claim opens and locks the file of another process. It returns errInUse while that lives.
	claim(path string) (file, error)
	list(folder string) ([]string, error)
	remove(path string) error
	// appendTo adds to a file that need not exist, and syncs it.
	appendTo(path string, data []byte) error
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

func (realDisk) create(path string) (file, error) {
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

func (realDisk) claim(path string) (file, error) {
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

func (realDisk) list(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names, err
}

func (realDisk) remove(path string) error { return os.Remove(path) }

func (realDisk) appendTo(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}
