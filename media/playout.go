package media

const (
	playoutFrames = 8 // bounds the delay at 160 ms, unless packets are longer than half of that
	ringFrames    = maxPacket/FrameSamples + playoutFrames/2
	// trimAfter is how many frames in a row must have had others waiting
	// behind them before one is dropped to cut the delay.
	trimAfter = 100
)

// Playout turns frames that arrive unevenly into one for each tick. The zero value is ready for use.
type Playout struct {
	ring         [ringFrames]Samples
	first, size  int
	playing      bool
	surplusTicks int // ticks in a row with more than one frame to spare
}

// Push queues a frame. When the queue is full the oldest makes way.
func (p *Playout) Push(f *Frame) {
	if f.Gap && p.size == 0 {
		return // it has already been heard, as silence
	}
	for p.size >= max(playoutFrames, f.packetFrames+playoutFrames/2) {
		p.drop()
	}
	p.ring[(p.first+p.size)%ringFrames] = f.Samples
	p.size++
}

// Pop writes the next frame, or silence. After running dry it waits one tick, to have a frame in hand.
func (p *Playout) Pop(out *Samples) {
	if !p.playing || p.size == 0 {
		*out, p.playing = Samples{}, p.size > 0 // one statement, which keeps Pop small enough to inline
		return
	}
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

// Clear forgets what is queued.
func (p *Playout) Clear() { p.size = 0 }

func (p *Playout) drop() {
	p.first = (p.first + 1) % ringFrames
	p.size--
}
