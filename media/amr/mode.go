package amr

// A ModeSet is a set of speech modes, in which bit n stands for mode n. The empty set allows all modes.
type ModeSet uint16

func (s ModeSet) has(mode FrameType) bool { return s == 0 || s>>mode&1 == 1 }

// BestMode returns the mode with the highest bit rate that the format allows.
func (f Format) BestMode() FrameType {
	best := f.Band.BestMode()
	for best > 0 && !f.Modes.has(best) {
		best--
	}
	return best
}

// modeControl chooses the mode of each frame that we send (RFC 4867, 4.3.1 and 8.1).
type modeControl struct {
	format  Format
	limit   FrameType // the highest mode that the receiver accepts at present
	current FrameType
}

func newModeControl(format Format) modeControl {
	c := modeControl{format: format}
	c.request(NoRequest)
	c.current = c.limit
	return c
}

// request applies the receiver's mode request. A request for a mode above the whole set allows the set's best mode.
// A request for any other mode that is not in the set is ignored.
func (c *modeControl) request(mode FrameType) {
	best := c.format.BestMode()
	switch {
	case mode == NoRequest, best <= mode && mode <= c.format.Band.BestMode():
		c.limit = best
	case mode < best && c.format.Modes.has(mode):
		c.limit = mode
	}
}

// toward returns the mode that is nearest to wanted, among those that the n-th frame may have.
func (c *modeControl) toward(wanted FrameType, n uint32) FrameType {
	switch {
	case wanted == c.current, n%uint32(max(c.format.ChangePeriod, 1)) != 0:
		return c.current
	case !c.format.NeighborOnly:
		return wanted
	}
	for mode := c.current; ; {
		if wanted > mode {
			mode++
		} else {
			mode--
		}
		if mode == wanted || c.format.Modes.has(mode) {
			return mode
		}
	}
}

// next returns the mode in which to encode the n-th frame.
func (c *modeControl) next(n uint32) FrameType {
	c.current = c.toward(c.limit, n)
	return c.current
}

// admit reports whether the n-th frame may have a mode that another encoder chose. If so, that mode
// becomes the current mode.
func (c *modeControl) admit(mode FrameType, n uint32) bool {
	allowed := mode <= c.limit && c.format.Modes.has(mode) && c.toward(mode, n) == mode
	if allowed {
		c.current = mode
	}
	return allowed
}
