package systemd

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// declareJournal makes it look as if systemd had connected a file to the journal.
func declareJournal(t *testing.T, file *os.File) {
	info, err := file.Stat()
	testenv.Check(t, err)
	stat := info.Sys().(*syscall.Stat_t)
	t.Setenv("JOURNAL_STREAM", fmt.Sprint(stat.Dev, ":", stat.Ino))
}

func TestOnlyTheJournalGetsPriorities(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	testenv.Check(t, err)
	defer file.Close()
	declareJournal(t, file) // as for a child of a service, whose standard error leads elsewhere
	if got := AtLevel(os.Stderr, slog.LevelError); got != os.Stderr {
		t.Errorf("got the writer %v for a standard error that is not the journal", got)
	}

	declareJournal(t, os.Stderr)
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	var out testenv.Buffer
	log := slog.New(LogHandler(os.Stderr, func(w io.Writer) slog.Handler {
		redirected := w.(priorityWriter)
		redirected.out = &out
		return slog.NewTextHandler(redirected, &slog.HandlerOptions{Level: slog.LevelDebug, ReplaceAttr: withoutTime})
	}))
	log.Debug("a")
	log.Info("b\n<0>c")
	log.With("call", 1).Warn("d")
	log.WithGroup("sip").Error("e", "status", 503)
	fmt.Fprint(priorityWriter{&out, priorityOf(slog.LevelError)}, "two\nlines\n")
	const want = `<7>level=DEBUG msg=a
<6>level=INFO msg="b\n<0>c"
<4>level=WARN msg=d call=1
<3>level=ERROR msg=e sip.status=503
<3>two
<3>lines
`
	if got := out.String(); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
