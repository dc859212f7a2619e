package server

import (
	"time"

	"golang.org/x/time/rate"

	"example.com/psap-sip/sip"
)

// unreadableLogger returns the function that counts a trunk's unreadable messages, and logs some of them.
func (s *Server) unreadableLogger() func(sip.Address, error) {
	const burst = 10
	logLimit := rate.NewLimiter(rate.Every(10*time.Second), burst)
	return func(from sip.Address, err error) {
		s.metrics.unreadable.Inc()
		if logLimit.Allow() {
			s.printer.Do(func() {
				s.options.Log.Warn("a trunk sent a SIP message that cannot be read", "from", from, "error", err)
			})
		}
	}
}
