package recording

import (
	"errors"
	"log/slog"
	"math"
	"os"
	"slices"
	"testing"
	"testing/synctest"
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
	if f.Has(id) {
		setLastWritten(t, f, id, time.Now().Add(-time.Duration(minutes)*time.Minute))
	}
	return id
}

// setLastWritten sets the time of a recording's file, which the kernel takes from the real clock.
func setLastWritten(t *testing.T, f *Folder, id event.CallID, at time.Time) {
	testenv.Check(t, os.Chtimes(f.file(id), at, at))
}

func TestTheOldestAreDeletedUnlessUnderALegalHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var underLegalHold []event.CallID
		var databaseErr error
		f := &Folder{
			Path:           t.TempDir(),
			Log:            slog.New(slog.DiscardHandler),
			Quota:          3.5 * secondOfAudio,
			UnderLegalHold: func() ([]event.CallID, error) { return underLegalHold, databaseErr },
		}
		first, second, third := record(t, f, 9), record(t, f, 8), record(t, f, 7)
		expectRecordings(t, "within the quota", f, 0, first, second, third)

		underLegalHold = []event.CallID{first}
		fourth := record(t, f, 6)
		expectRecordings(t, "over the quota", f, 0, first, third, fourth)

		databaseErr = errors.New("the database is down")
		fifth := record(t, f, 5)
		if err := f.Expire(time.Now()); !errors.Is(err, databaseErr) {
			t.Errorf("expiry without the legal holds: got %v, want %v", err, databaseErr)
		}
		expectRecordings(t, "without the database", f, 0, first, third, fourth, fifth)

		databaseErr = nil
		testenv.Check(t, f.Expire(time.Now()))
		expectRecordings(t, "after expiry", f, 0, first)

		f.Reserve = math.MaxInt64
		record(t, f, 0)
		expectRecordings(t, "on a disk that is nearly full", f, 1, first)
	})
}

// expectRecordings checks how many recordings have failed, and which are in the folder, the oldest first.
func expectRecordings(t *testing.T, when string, f *Folder, failures uint64, want ...event.CallID) {
	t.Helper()
	files, err := f.list()
	testenv.Check(t, err)
	var got []event.CallID
	for _, file := range files {
		got = append(got, file.call)
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: the folder has %v, want %v", when, got, want)
	}
	if f.Failures() != failures {
		t.Errorf("%s: %d recordings failed, want %d", when, f.Failures(), failures)
	}
}

func TestTheQuotaSparesWhatAnotherNodeIsWriting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		other := &Folder{Path: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
		inProgress := record(t, other, 0)
		f := &Folder{Path: other.Path, Log: other.Log, Quota: 1.5 * secondOfAudio}
		record(t, f, 0)
		expectRecordings(t, "over the quota", f, 1, inProgress)
	})
}
