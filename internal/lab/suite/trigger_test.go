package suite

import (
	"context"
	"fmt"
	"os"
	"testing"

	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

func TestATriggerThatFailsSaysWhatItPrinted(t *testing.T) {
	err := Command(`echo "no $ECALL_KIND vehicle for $ECALL_CASE"; exit 3`)(t.Context(), cases.Case{Name: "voice", Kind: cases.NG}, sip.URI{})
	if got, want := fmt.Sprint(err), "--trigger failed: exit status 3: no ng vehicle for voice"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatATriggerLeavesRunningEndsWithTheCase(t *testing.T) {
	log := testenv.WriteFile(t, t.TempDir(), "log", "")
	t.Setenv("LOG", log)
	readLog := func() string {
		text, _ := os.ReadFile(log)
		return string(text)
	}
	ctx, endCase := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		const vehicle = `(trap 'echo ended; exit' TERM; sleep 1; echo calling; sleep 60 & wait) >"$LOG" 2>&1 &`
		done <- Command(vehicle)(ctx, cases.Case{}, sip.URI{})
	}()
	testenv.AwaitText(t, "the log of a vehicle that outlives its shell", "calling", readLog)
	endCase()
	testenv.Check(t, <-done)
	testenv.AwaitText(t, "the vehicle's log after the case", "ended", readLog)
}
