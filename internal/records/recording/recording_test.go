package recording

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

func TestTheSidesStayAlignedThroughALongSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const silentFrames = 3 * maxLag
		f := &Folder{Path: t.TempDir()}
		id := event.NewID[event.CallID]()
		recording := f.Record(id)
		for range silentFrames { // no RTP arrives meanwhile
			recording.Downlink(&media.Samples{1})
		}
		for range silentFrames { // the next packet shows how long the gap was
			recording.Uplink(&media.Frame{Gap: true})
		}
		recording.Uplink(&media.Frame{Samples: media.Samples{7}})
		recording.Downlink(&media.Samples{2})
		recording.Close()
		f.Wait()

		file, err := f.Open(id)
		testenv.Check(t, err)
		defer file.Close()
		r, err := audio.NewReader(file)
		testenv.Check(t, err)
		for i := range silentFrames + 1 {
			want := [2]int16{0, 1}
			if i == silentFrames {
				want = [2]int16{7, 2}
			}
			channels, err := r.Next()
			testenv.Check(t, err)
			if got := [2]int16{channels[0][0], channels[1][0]}; got != want {
				t.Fatalf("frame %d begins with %v, want %v", i, got, want)
			}
		}
		if _, err := r.Next(); !errors.Is(err, io.EOF) {
			t.Errorf("after the last frame: got %v, want %v", err, io.EOF)
		}

		setLastWritten(t, f, id, time.Now())
		testenv.Check(t, f.Expire(time.Now().Add(-time.Hour)))
		expectRecordings(t, "after older recordings expired", f, 0, id)
		testenv.Check(t, f.Expire(time.Now().Add(time.Hour)))
		expectRecordings(t, "after the recording expired", f, 0)
	})
}
