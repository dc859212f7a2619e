package access

import (
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// logoutsFile is in the spool's folder.
// Without this file, a restart would make the cookie of a logged-out session valid again.
const logoutsFile = "logouts.json"

// logouts are the sessions that have logged out at this node. They are safe for concurrent use.
type logouts struct {
	path string
	log  *slog.Logger

	saving sync.Mutex // locked while the file is written, so that a slow disk delays only other logouts

	mu    sync.Mutex
	until map[sessionID]time.Time // when the session's last cookie runs out
}

func readLogouts(folder string, log *slog.Logger) *logouts {
	l := &logouts{path: filepath.Join(folder, logoutsFile), log: log, until: map[sessionID]time.Time{}}
	var kept map[sessionID]time.Time
	data, err := os.ReadFile(l.path)
	if err == nil {
		err = json.Unmarshal(data, &kept)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Warn("cannot read which sessions have logged out", "file", l.path, "error", err)
	}
	maps.Copy(l.until, kept)
	return l
}

func (l *logouts) has(id sessionID) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, found := l.until[id]
	return found
}

func (l *logouts) add(id sessionID) {
	l.saving.Lock()
	defer l.saving.Unlock()
	data, err := json.Marshal(l.remember(id))
	if err == nil {
		err = replaceFile(l.path, data)
	}
	if err != nil {
		l.log.Warn("cannot keep a logout, so it holds only until a restart", "file", l.path, "error", err)
	}
}

// remember adds a session, forgets the sessions whose cookies have run out, and returns a copy of the rest.
func (l *logouts) remember(id sessionID) map[sessionID]time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(l.until, func(_ sessionID, until time.Time) bool { return now.After(until) })
	l.until[id] = now.Add(sessionLifetime)
	return maps.Clone(l.until)
}
