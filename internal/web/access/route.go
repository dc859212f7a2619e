package access

import (
	"net/http"

	"example.com/psap-sip/internal/config"
)

// Handler serves a request that the gate has admitted. An error is sent to the client as JSON.
type Handler func(w http.ResponseWriter, r *http.Request, who Principal) error

// Route is a pattern for http.ServeMux, its handler, and the role that it needs.
// An empty role means that the route is public.
type Route struct {
	Pattern string
	Role    config.Role
	Handle  Handler
}

// FromHTTP adapts an http.Handler, which does not need to know who makes the request.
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
