package access

import (
	"net/http"

	"example.com/psap-sip/internal/config"
)

// Handler serves a request of someone who is allowed to make it. An error goes back as JSON.
type Handler func(w http.ResponseWriter, r *http.Request, who Principal) error

// Route is a pattern, and the role that it needs, or "" for none.
type Route struct {
	Pattern string
	Role    config.Role
	Handle  Handler
}

// FromHTTP makes a handler of one that need not know who asks.
func FromHTTP(h http.Handler) Handler {
	return func(w http.ResponseWriter, r *http.Request, _ Principal) error {
		h.ServeHTTP(w, r)
		return nil
	}
}

// Needs returns a route for those who have a role.
func Needs(role config.Role, pattern string, handle Handler) Route {
	return Route{pattern, role, handle}
}

// Public returns a route for anyone.
func Public(pattern string, handle Handler) Route { return Route{Pattern: pattern, Handle: handle} }
