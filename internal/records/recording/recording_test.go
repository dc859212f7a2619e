package recording

import (
	"errors"
	"io"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

func TestTheSidesStayAlignedThroughALongSilence(t *testing.T) {
	const silent = 3 * maxLag
	f, id := &Folder{Path: t.TempDir()}, event.NewID[event.CallID]()
	recording := f.Record(id)
	for range silent { // no RTP comes; its next packet tells the length of the gap
		recording.Downlink(&media.Samples{1})
	}
	for range silent {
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
	for i := 0; err == nil && i <= silent; i++ {
		var frames []media.Samples
		want := map[bool][2]int16{false: {0, 1}, true: {7, 2}}[i == silent]
		frames, err = r.Next()
		if err == nil && [2]int16{frames[0][0], frames[1][0]} != want {
			t.Fatalf("frame %d has %d and %d", i, frames[0][0], frames[1][0])
		}
	}
	testenv.Check(t, err)
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("the file goes on: %v", err)
	}
	for _, ahead := range []time.Duration{-time.Hour, time.Hour} {
		testenv.Check(t, f.Expire(time.Now().Add(ahead)))
		if f.Has(id) != (ahead < 0) {
			t.Errorf("wrong after expiring all before now%+v", ahead)
		}
	}
}
