package server

import (
	"context"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

// register keeps an account registered until ctx ends. While that fails, the account is counted in
// s.failingRegistrations.
func (s *Server) register(ctx context.Context, r config.Registration) {
	var tried, failing bool
	registration := sip.Registration{Account: r.URI, Credentials: r.Credentials(), Expires: r.Expires.Std()}
	s.agent.Register(ctx, registration, func(err error) {
		if err != nil {
			s.options.Log.Warn("cannot register", "account", r.URI.String(), "error", err)
		} else if failing || !tried {
			s.options.Log.Info("registered", "account", r.URI.String())
		}
		switch {
		case err != nil && !failing:
			s.failingRegistrations.Add(1)
		case err == nil && failing:
			s.failingRegistrations.Add(-1)
		}
		tried = true
		failing = err != nil
	})
}
