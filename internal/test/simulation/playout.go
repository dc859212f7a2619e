package simulation

// playout is a vehicle's jitter buffer. It returns one frame in each step, in the order of the node's timestamps.
type playout struct {
	frames  map[uint32]frame
	next    uint32
	started bool
	misfits int // frames in a row that came too late or too early
}

const (
	playoutDelay    = 3  // frames
	playoutCapacity = 25 // frames
)

// put adds a frame. It drops a frame that is too late or too early, but starts afresh if several such frames come in a row.
func (p *playout) put(number uint32, f frame) {
	fits := p.started && number-p.next < playoutCapacity
	p.misfits++
	if !fits && p.started && p.misfits <= playoutDelay {
		return
	}
	if !fits {
		*p = playout{frames: map[uint32]frame{}, next: number - playoutDelay, started: true}
	}
	p.misfits = 0
	p.frames[number] = f
}

// pop returns the frame that is due. ok is false if that frame is lost.
func (p *playout) pop() (f frame, ok bool) {
	f, ok = p.frames[p.next]
	delete(p.frames, p.next)
	p.next++
	return f, ok
}
