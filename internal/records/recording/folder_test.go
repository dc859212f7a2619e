package recording

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

const secondOfAudio = 32_000

// record makes a recording of one second, which ended some minutes ago.
func record(t *testing.T, f *Folder, minutes int) event.CallID {
	id := event.NewID[event.CallID]()
	r := f.Record(id)
	for range framesPerSecond {
		r.Downlink(new(media.Samples))
	}
	r.Close()
	f.Wait()
	if then := time.Now().Add(-time.Duration(minutes) * time.Minute); f.Has(id) {
		testenv.Check(t, os.Chtimes(f.file(id), then, then))
	}
	return id
}

func TestTheOldestMakeWayUnlessTheyAreOnHold(t *testing.T) {
	var held []event.CallID
	var away error
	f := &Folder{Path: t.TempDir(), Log: slog.New(slog.DiscardHandler), Quota: 3.5 * secondOfAudio, UnderLegalHold: func() ([]event.CallID, error) { return held, away }}
	all := []event.CallID{record(t, f, 9), record(t, f, 8), record(t, f, 7)}
	expect := func(what, want string) {
		t.Helper()
		var has []bool
		for _, id := range all {
			has = append(has, f.Has(id))
		}
		if got := fmt.Sprint(has, f.Failures()); got != want {
			t.Errorf("%s: got %s, want %s", what, got, want)
		}
	}
	held = all[:1]
	all = append(all, record(t, f, 6))
	expect("over the quota", "[true false true true] 0")
	away = errors.New("away")
	all = append(all, record(t, f, 5))
	if f.Expire(time.Now()) == nil {
		t.Error("expiry went on without knowing of holds")
	}
	expect("without the database", "[true false true true true] 0")
	away = nil
	testenv.Check(t, f.Expire(time.Now()))
	expect("after expiry", "[true false false false false] 0")
	f.Reserve = math.MaxInt64
	all = append(all, record(t, f, 0))
	expect("on a disk that is nearly full", "[true false false false false false] 1")
}

func TestTheQuotaSparesWhatAnotherNodeIsWriting(t *testing.T) {
	other := &Folder{Path: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	inProgress := record(t, other, 0)
	f := &Folder{Path: other.Path, Log: other.Log, Quota: 1.5 * secondOfAudio}
	record(t, f, 0)
	if !f.Has(inProgress) || f.Failures() != 1 {
		t.Errorf("it is there: %t; %d of ours failed", f.Has(inProgress), f.Failures())
	}
}
