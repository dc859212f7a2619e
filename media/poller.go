package media

// Watch makes p call ready whenever packets have arrived for the stream. It replaces any earlier Watch. ready
// runs on the poller's goroutine, and may be called once more after Unwatch or Close.
//
// If p is nil or has failed, ready is never called, so the stream's owner must still poll on each tick. A
// stream on a [Network] does not use p: its socket calls ready.
func (s *Stream) Watch(p *Poller, ready func()) {
	s.Unwatch()
	if s.rtp.virtual != nil {
		s.rtp.virtual.Notify(ready)
		return
	}
	if p != nil && p.add(s.rtp.fd, ready) {
		s.poller = p
	}
}

// Unwatch ends the calls that Watch asked for. It does nothing if the stream is not being watched.
func (s *Stream) Unwatch() {
	if s.rtp.virtual != nil {
		s.rtp.virtual.Notify(nil)
	}
	if s.poller != nil {
		s.poller.remove(s.rtp.fd)
		s.poller = nil
	}
}
