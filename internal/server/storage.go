package server

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/support/systemd"
)

// storageInterval is how often a node checks that it may write where its settings say.
const storageInterval = 10 * time.Second

// StorageProblems describes each setting under store whose files cannot be kept. The texts name no path.
// The function checkWritable judges one path.
//
// These problems never stop a node, because it must answer calls even if it can keep no records.
// So StorageProblems also gives up on a disk that hangs.
func StorageProblems(c config.Store, checkWritable func(path string) error) []string {
	const timeout = 3 * time.Second
	found := make(chan []string, 1)
	go func() { found <- findStorageProblems(c, checkWritable) }()
	select {
	case problems := <-found:
		return problems
	case <-time.After(timeout):
		return []string{fmt.Sprint("store: a disk has not responded within ", timeout)}
	}
}

func findStorageProblems(c config.Store, checkWritable func(path string) error) (problems []string) {
	check := func(key string, paths ...string) {
		for _, path := range paths {
			if err := checkWritable(path); err != nil {
				problems = append(problems, fmt.Sprint(key, ": ", err))
				return
			}
		}
	}
	if file := string(c.URL); !c.URL.Postgres() {
		check("store.url", file, filepath.Dir(file)) // SQLite keeps its write-ahead log beside the file
	}
	check("store.spool", c.Spool)
	if c.Recordings != "" {
		check("store.recordings", c.Recordings)
	}
	return problems
}

// watchStorage keeps the node's storage problems up to date until ctx ends, and logs each new one.
// A disk that hangs may block it, so nothing waits for it.
func (s *Server) watchStorage(ctx context.Context) {
	for {
		problems := findStorageProblems(s.config().Store, systemd.CheckWritable)
		known := s.knownStorageProblems()
		s.storageProblems.Store(&problems)
		for _, problem := range problems {
			if !slices.Contains(known, problem) {
				s.options.Log.Error("calls are answered, but not everything about them can be kept", "error", problem)
			}
		}
		select {
		case <-time.After(storageInterval):
		case <-ctx.Done():
			return
		}
	}
}

func (s *Server) knownStorageProblems() []string {
	if problems := s.storageProblems.Load(); problems != nil {
		return *problems
	}
	return nil
}
