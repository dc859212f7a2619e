// Package web serves the API and the operators' console.
package web

import (
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/store"
)

// Limits on a request.
const (
	maxBody     = 16 << 10
	bodyTimeout = 10 * time.Second
)

// Options are what the handlers work with.
type Options struct {
	Settings   func() *config.Config
	Store      *store.Store
	Desk       Desk
	Recordings *recording.Folder
	Metrics    http.Handler
	Ready      func() bool
	Log        *slog.Logger
}

type site struct {
	Options
	gate *gate
}

// New returns the handler of all routes.
func New(o Options) http.Handler {
	s := &site{Options: o, gate: newGate(o.Settings)}
	trail := newAuditor(o.Store)
	forPrograms := &apiHandlers{
		Settings: o.Settings, Store: o.Store, Desk: o.Desk, Recordings: o.Recordings, Metrics: o.Metrics, Ready: o.Ready, gate: s.gate, auditor: trail,
	}
	forPeople := &pages{Settings: o.Settings, Store: o.Store, Recordings: o.Recordings, Log: o.Log, gate: s.gate, auditor: trail}
	mux := http.NewServeMux()
	for _, r := range append(forPrograms.routes(), forPeople.routes()...) {
		mux.HandleFunc(r.pattern, func(w http.ResponseWriter, req *http.Request) { s.serve(w, req, r) })
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = asTheClientSentIt(r, &o.Settings().HTTP)
		if fallback, pattern := mux.Handler(r); pattern == "" {
			s.protect(w.Header())
			fallback.ServeHTTP(errorAsJSON{ResponseWriter: w}, r)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func (s *site) serve(w http.ResponseWriter, r *http.Request, route route) {
	s.protect(w.Header())
	if r.Method == http.MethodPost || r.Method == http.MethodDelete {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyTimeout))
	}
	who, err := s.gate.admit(r, route.role)
	if err == nil {
		err = route.handle(w, r, who)
	}
	if err == nil {
		return
	}
	status := statusOf(err)
	if status == http.StatusUnauthorized && !isAPI(r) {
		redirect(w, r, "/login?next="+url.QueryEscape(r.URL.RequestURI()))
		return
	}
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusInternalServerError:
		s.Log.Error("a request failed", "route", route.pattern, "error", err)
	}
	replyError(w, status, err.Error())
}

// protect lets a page load nothing but our own files and the configured tiles, and no other page embed ours.
func (s *site) protect(h http.Header) {
	images := "'self'"
	if tiles, err := url.Parse(s.Settings().Map.Tiles); err == nil && tiles.Host != "" {
		images += " " + tiles.Scheme + "://" + tiles.Host
	}
	h.Set("Content-Security-Policy", "default-src 'self'; img-src "+images+"; frame-ancestors 'none'; base-uri 'none'; form-action 'self'")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
}
