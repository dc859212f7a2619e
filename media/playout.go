package media

import (
	"cmp"
	"time"
)

const (
	playoutFrames    = 8 // limits the delay to 160 ms, unless a packet is longer than half of that
	ringFrames       = maxPacket/FrameSamples + playoutFrames/2
	defaultTrimAfter = 2 * time.Second
)

// A Playout is a jitter buffer. It turns frames that arrive unevenly into one frame for each tick. It drops
// frames and inserts silence, so its output is for people and not for a modem. The zero value is ready for use.
type Playout struct {
	// TrimAfter is for how long the queue may have frames to spare before a frame is dropped, to shorten
	// the delay. Further frames are dropped at a quarter of that interval. Zero means 2 s.
	TrimAfter time.Duration

	ring         [ringFrames]Samples
	first, size  int
	playing      bool
	surplusTicks int // ticks in a row with more than one frame to spare
}

// Push adds a frame to the queue. If the queue is full, the oldest frame is dropped.
func (p *Playout) Push(f *Frame) {
	if f.Gap && p.size == 0 {
		return // Pop has already played this time as silence
	}
	for p.size >= max(playoutFrames, f.packetFrames+playoutFrames/2) {
		p.drop()
	}
	p.ring[(p.first+p.size)%ringFrames] = f.Samples
	p.size++
}

// Pop writes the next frame to out, or silence if there is none. After the queue has been empty, Pop writes
// silence for one more tick, to build up a reserve.
func (p *Playout) Pop(out *Samples) {
	if !p.playing || p.size == 0 {
		*out = Samples{}
		p.playing = p.size > 0
		return
	}
	trimAfter := int(cmp.Or(p.TrimAfter, defaultTrimAfter) / FrameDuration)
	p.surplusTicks++
	if p.size <= 2 {
		p.surplusTicks = 0
	} else if p.surplusTicks > trimAfter {
		p.drop()
		p.surplusTicks = trimAfter * 3 / 4
	}
	*out = p.ring[p.first]
	p.drop()
}

// Clear drops all queued frames.
func (p *Playout) Clear() { p.size = 0 }

func (p *Playout) drop() {
	p.first = (p.first + 1) % ringFrames
	p.size--
}
