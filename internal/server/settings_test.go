package server

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
)

// logLines collects what a node logs.
type logLines struct{ serial.Log[string] }

func (l *logLines) Write(line []byte) (int, error) {
	l.Add(string(line))
	return len(line), nil
}

func TestAssumptionsAreLoggedAndNeedARestartButT8DoesNot(t *testing.T) {
	store := t.TempDir() + "/psap.db"
	settings := func(more string) *config.Config {
		c, err := config.Literal("sip: {listen: 'udp://127.0.0.1:0'}\nhttp: {listen: '127.0.0.1:0'}\nstore: {url: '" + store + "'}\n" + more)
		testenv.Check(t, err)
		return c
	}
	const changed = "assume: {positive_ack: 0001}\n"
	_, set, err := Listening(settings(changed))
	testenv.Check(t, err)
	if got := set.Assumed().Positive().String(); got != "HLACK 0001" {
		t.Errorf("the tables' positive ACK is %s, want HLACK 0001", got)
	}

	var log logLines
	s, err := Start(settings(changed), Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
	testenv.Check(t, err)
	defer s.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err = log.Await(ctx, func(line string) bool { return strings.Contains(line, "setting=assume.positive_ack value=0001") })
	testenv.Check(t, err)

	testenv.Check(t, s.Reload(settings(changed+"timers: {t8: 30s}")))
	if err := s.Reload(settings("")); err == nil || err.Error() != "only a restart can change assume" {
		t.Errorf("a reload with other assumptions gave %v, want a refusal", err)
	}
}
