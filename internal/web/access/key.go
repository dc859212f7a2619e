package access

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
)

// keyFile is in the spool's folder. It contains the key that signs sessions when the settings have no key.
const keyFile = "session.key"

// loadOrCreateKey returns the key that an earlier start saved in folder, or else creates and saves a key.
// A key that cannot be saved is still used until the node stops.
func loadOrCreateKey(folder string, log *slog.Logger) string {
	path := filepath.Join(folder, keyFile)
	fresh := rand.Text()
	data, err := os.ReadFile(path)
	if kept := strings.TrimSpace(string(data)); len(kept) >= len(fresh) {
		return kept
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) { // a shorter key could be guessed, so it is replaced
		err = replaceFile(path, []byte(fresh+"\n"))
	}
	if err != nil {
		log.Error("cannot keep a session key, so a restart logs everyone out; set http.session_key", "file", path, "error", err)
	}
	return fresh
}

// replaceFile writes a file that only its owner can read. After a crash the file is either as it was, or complete.
func replaceFile(path string, data []byte) error {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(folder, filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(folder)
	if err != nil {
		return err
	}
	defer dir.Close()
	_ = dir.Sync() // some file systems cannot sync a folder, and need not
	return nil
}
