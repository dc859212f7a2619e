package media

import (
	"testing"
	"time"
)

// A process that has stalled sends all keys that are due before its next frame.
func TestKeysThatLeaveTogetherFollowEachOtherOnTheClock(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const pressLength = 5 * FrameSamples
		for name, ids := range map[string][]uint32{
			"with ids of their own":     {1, 2, 3},
			"from a sender with one id": {1, 1, 1},
		} {
			a, b := pair(t, loopback, Keys{})
			for i, key := range []byte("9*1") {
				for _, e := range Press(key, ids[i]) {
					a.WriteEvent(e)
				}
			}
			b.Poll(time.Now())
			var keys []byte
			var last Event
			for i, e := range b.Events() {
				if i > 0 && e.Press == last.Press {
					continue
				}
				if distance := e.Press - last.Press; i > 0 && distance != pressLength {
					t.Errorf("%s: %c begins %d samples after %c, want %d", name, e.Key(), distance, last.Key(), pressLength)
				}
				keys = append(keys, e.Key())
				last = e
			}
			if string(keys) != "9*1" {
				t.Errorf("%s: got the keys %q, want 9*1", name, keys)
			}
		}
	})
}

func TestAKeyAfterAPauseBeginsWithTheNextFrame(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, Keys{})
		for id := range uint32(2) {
			want := a.out.Timestamp
			for _, e := range Press('5', id) {
				a.WriteEvent(e)
			}
			b.Poll(time.Now())
			if got := b.Events()[0].Press; got != want {
				t.Errorf("key %d has the timestamp %d, want %d", id, got, want)
			}
			for range 10 {
				a.Write(&Samples{})
			}
		}
	})
}
