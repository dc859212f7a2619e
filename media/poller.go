package media

// Watch has a poller call ready, on the poller's goroutine, whenever packets have arrived. It may do so once
// more after Unwatch or Close. A poller that is nil or has failed calls nothing, so a tick must still poll.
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

// Unwatch ends a Watch.
func (s *Stream) Unwatch() {
	if s.rtp.virtual != nil {
		s.rtp.virtual.Notify(nil)
	}
	if s.poller != nil {
		s.poller.remove(s.rtp.fd)
		s.poller = nil
	}
}
