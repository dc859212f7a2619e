package web

import (
	"net/http"

	"example.com/psap-sip/internal/config"
)

// handler serves a request of someone who is allowed to make it. An error goes back as JSON.
type handler func(w http.ResponseWriter, r *http.Request, who principal) error

// route is a pattern, and the role that it needs, or "" for none.
type route struct {
	pattern string
	role    config.Role
	handle  handler
}

// standard makes a handler of one that need not know who asks.
func standard(h http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request, _ principal) error {
		h.ServeHTTP(w, r)
		return nil
	}
}

// needs returns a route for those who have a role.
func needs(role config.Role, pattern string, handle handler) route {
	return route{pattern, role, handle}
}

// public returns a route for anyone.
func public(pattern string, handle handler) route { return route{pattern: pattern, handle: handle} }
