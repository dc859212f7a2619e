// Package web puts the API and the operators' console behind one gate.
package web

import (
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/api"
	"example.com/psap-sip/internal/web/console"
	"example.com/psap-sip/internal/web/phone"
	"example.com/psap-sip/internal/web/response"
)

// Limits on a request.
const (
	maxBody     = 16 << 10
	bodyTimeout = 10 * time.Second
)

// Options are what the handlers work with.
type Options struct {
	Settings    func() *config.Config
	Journal     *journal.Journal
	Calls       *calls.Store
	Audit       *audit.Trail
	Nodes       *cluster.Registry
	Outbox      *webhook.Outbox
	Actions     api.Actions
	Recordings  *recording.Folder
	Roster      *phone.Roster
	Atlas       func() *atlas.Atlas
	Metrics     http.Handler
	WhyNotReady func() error    // returns why the node refuses new calls, or nil
	Problems    func() []string // returns why files cannot be kept where the settings say
	Log         *slog.Logger
}

type site struct {
	Options
	gate *access.Gate
}

// New returns the handler of all routes.
func New(o Options) http.Handler {
	s := &site{Options: o, gate: access.NewGate(o.Settings, o.Log)}
	auditor := access.NewAuditor(o.Audit)
	handlers := &api.Handlers{
		Settings:    o.Settings,
		Journal:     o.Journal,
		Calls:       o.Calls,
		Audit:       o.Audit,
		Nodes:       o.Nodes,
		Outbox:      o.Outbox,
		Actions:     o.Actions,
		Recordings:  o.Recordings,
		Roster:      o.Roster,
		Metrics:     o.Metrics,
		WhyNotReady: o.WhyNotReady,
		Problems:    o.Problems,
		Gate:        s.gate,
		Auditor:     auditor,
	}
	pages := &console.Pages{
		Settings:   o.Settings,
		Journal:    o.Journal,
		Calls:      o.Calls,
		Audit:      o.Audit,
		Nodes:      o.Nodes,
		Recordings: o.Recordings,
		Atlas:      o.Atlas,
		Log:        o.Log,
		Gate:       s.gate,
		Auditor:    auditor,
	}
	mux := http.NewServeMux()
	for _, r := range append(handlers.Routes(), pages.Routes()...) {
		mux.HandleFunc(r.Pattern, func(w http.ResponseWriter, req *http.Request) { s.serve(w, req, r) })
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = access.StripProxy(r, &o.Settings().HTTP)
		if fallback, pattern := mux.Handler(r); pattern == "" {
			s.setSecurityHeaders(w.Header())
			fallback.ServeHTTP(response.ErrorAsJSON{ResponseWriter: w}, r)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func (s *site) serve(w http.ResponseWriter, r *http.Request, route access.Route) {
	s.setSecurityHeaders(w.Header())
	if r.Method == http.MethodPost || r.Method == http.MethodDelete {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyTimeout))
	}
	who, err := s.gate.Admit(r, route.Role)
	if err == nil {
		err = route.Handle(w, r, who)
	}
	if err == nil {
		return
	}
	status := response.StatusOf(err)
	if status == http.StatusUnauthorized && !access.IsAPI(r) {
		access.Redirect(w, r, "/login?next="+url.QueryEscape(r.URL.RequestURI()))
		return
	}
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusInternalServerError:
		s.Log.Error("a request failed", "route", route.Pattern, "error", err)
	}
	response.Error(w, status, err.Error())
}

// setSecurityHeaders lets a page load only our own files and the configured tiles,
// and forbids other pages to embed our pages.
func (s *site) setSecurityHeaders(h http.Header) {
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
