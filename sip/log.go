package sip

import (
	"context"
	"log/slog"
)

// redactingHandler passes sipgo's log records on at debug level. It removes the SIP messages
// that sipgo quotes, because they contain callers' numbers and positions.
type redactingHandler struct{ slog.Handler }

func (d redactingHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level > slog.LevelDebug && d.Handler.Enabled(ctx, slog.LevelDebug)
}

func (d redactingHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return redactingHandler{d.Handler.WithAttrs(attrs)}
}

func (d redactingHandler) Handle(ctx context.Context, r slog.Record) error {
	kept := slog.NewRecord(r.Time, slog.LevelDebug, r.Message, r.PC)
	r.Attrs(func(attr slog.Attr) bool {
		if attr.Key != "data" {
			kept.AddAttrs(attr)
		}
		return true
	})
	return d.Handler.Handle(ctx, kept)
}
