package media

import (
	"testing"
	"time"

	"github.com/pion/rtp"
)

func TestPlayoutBoundsAndTrimsItsDelay(t *testing.T) {
	var p Playout
	var out Samples
	n := int16(0)
	push := func() { n++; p.Push(&Frame{Samples: Samples{n}}) }
	for range 30 {
		push()
	}
	for tick := range 400 {
		push()
		p.Pop(&out)
		if tick > 0 && n-out[0] >= playoutFrames {
			t.Fatalf("tick %d: %d frames behind, want fewer than %d", tick, n-out[0], playoutFrames)
		}
	}
	if n-out[0] != 1 {
		t.Errorf("still %d frames behind, want 1", n-out[0])
	}
}

func TestLongPacketsAreHeardWhole(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for _, frames := range []int{1, 9, 10, 15} {
			a, b := pair(t, loopback, Keys{})
			payload := make([]byte, frames*FrameSamples) // loud, in A-law
			var playout Playout
			var f Frame
			var out Samples
			heard := 0
			start := time.Now()
			for tick := range 30 * frames {
				if n := tick / frames; tick%frames == 0 && n < 20 {
					header := rtp.Header{Version: 2, PayloadType: 8, SequenceNumber: uint16(n), Timestamp: uint32(n * len(payload))}
					packet, _ := (&rtp.Packet{Header: header, Payload: payload}).Marshal()
					a.rtp.send(packet)
				}
				for b.Poll(start.Add(time.Duration(tick) * FrameDuration)); b.Read(&f); {
					playout.Push(&f)
				}
				playout.Pop(&out)
				if out[0] != 0 {
					heard++
				}
			}
			if heard != 20*frames {
				t.Errorf("with %d frames in a packet, %d of %d were heard", frames, heard, 20*frames)
			}
		}
	})
}
