// Package systemd lets a node work as a systemd service: it has the journal's priorities, the watchdog,
// a reload that reports its result, and what the unit's sandbox allows. Without systemd, none of them has an effect.
package systemd

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/coreos/go-systemd/v22/journal"
)

// AtLevel returns a writer whose lines the journal stores with the priority of a level. Each write must begin a line.
// If w does not lead to the journal, AtLevel returns w.
func AtLevel(w io.Writer, level slog.Level) io.Writer {
	if !isJournal(w) {
		return w
	}
	return priorityWriter{w, priorityOf(level)}
}

func isJournal(w io.Writer) (is bool) {
	switch w {
	case os.Stdout:
		is, _ = journal.StdoutIsJournalStream() // after an error, lines stay as they are
	case os.Stderr:
		is, _ = journal.StderrIsJournalStream()
	}
	return is
}

func priorityOf(level slog.Level) journal.Priority {
	switch {
	case level >= slog.LevelError:
		return journal.PriErr
	case level >= slog.LevelWarn:
		return journal.PriWarning
	case level >= slog.LevelInfo:
		return journal.PriInfo
	}
	return journal.PriDebug
}

// priorityWriter begins each line with a priority, such as "<4>". The journal removes that prefix.
type priorityWriter struct {
	out      io.Writer
	priority journal.Priority
}

func (w priorityWriter) Write(text []byte) (int, error) {
	var prefixed []byte
	for line := range bytes.Lines(text) {
		prefixed = fmt.Appendf(prefixed, "<%d>%s", w.priority, line)
	}
	if _, err := w.out.Write(prefixed); err != nil {
		return 0, err
	}
	return len(text), nil
}

// LogHandler returns the handler that newHandler makes for w. If w leads to the journal, each record gets the priority of its level.
func LogHandler(w io.Writer, newHandler func(io.Writer) slog.Handler) slog.Handler {
	if !isJournal(w) {
		return newHandler(w)
	}
	handlers := priorityHandler{}
	for _, level := range []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError} {
		handlers[priorityOf(level)] = newHandler(AtLevel(w, level))
	}
	return handlers
}

// priorityHandler passes each record to the handler for its priority.
type priorityHandler map[journal.Priority]slog.Handler

func (h priorityHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return h[priorityOf(level)].Enabled(ctx, level)
}

func (h priorityHandler) Handle(ctx context.Context, r slog.Record) error {
	return h[priorityOf(r.Level)].Handle(ctx, r)
}

func (h priorityHandler) WithAttrs(attributes []slog.Attr) slog.Handler {
	return h.derive(func(inner slog.Handler) slog.Handler { return inner.WithAttrs(attributes) })
}

func (h priorityHandler) WithGroup(name string) slog.Handler {
	return h.derive(func(inner slog.Handler) slog.Handler { return inner.WithGroup(name) })
}

func (h priorityHandler) derive(change func(slog.Handler) slog.Handler) slog.Handler {
	derived := priorityHandler{}
	for priority, inner := range h {
		derived[priority] = change(inner)
	}
	return derived
}
