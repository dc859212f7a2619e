// Package web serves the API and the operators' console.
package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/store"
)

//go:embed static templates openapi.yaml
var files embed.FS

// Limits on a request.
const (
	maxBody     = 16 << 10
	bodyTimeout = 10 * time.Second
)

// Desk carries out actions.
type Desk interface {
	Do(ctx context.Context, order event.Order) error
	CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error)
	Handled(ctx context.Context, id event.CallID, by string) error
}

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
	gate  *gate
	looks *lru.Cache[look, time.Time]
}

// handler serves a request of someone who is allowed to make it. An error goes back as JSON.
type handler func(w http.ResponseWriter, r *http.Request, who principal) error

// route is a pattern, and the role that it needs, or "" for none.
type route struct {
	pattern string
	role    config.Role
	handle  handler
}

// api is what openapi.yaml describes.
func (s *site) api() []route {
	return []route{
		{"GET /v1/calls", config.View, s.list},
		{"GET /v1/calls.csv", config.View, s.exportCSV},
		{"GET /v1/calls.geojson", config.View, s.exportGeoJSON},
		{"GET /v1/calls/{id}", config.View, s.detail},
		{"GET /v1/calls/{id}/recording", config.View, s.recording},
		{"GET /v1/events", config.View, s.events},
		{"POST /v1/calls/{id}/request-msd", config.Act, s.order(event.RequestMSD)},
		{"POST /v1/calls/{id}/clear-down", config.Act, s.order(event.ClearDown)},
		{"POST /v1/calls/{id}/attend", config.Act, s.order(event.Attend)},
		{"POST /v1/calls/{id}/call-back", config.Act, s.callBack},
		{"POST /v1/calls/{id}/handled", config.Act, s.handled},
		{"POST /v1/calls/{id}/modem", config.Act, s.modem},
		{"DELETE /v1/calls/{id}", config.Admin, s.erase},
		{"POST /v1/calls/{id}/hold", config.Admin, s.hold},
		{"DELETE /v1/calls/{id}/hold", config.Admin, s.hold},
		{"GET /v1/audit", config.Act, s.auditTrail},
		{"GET /v1/nodes", config.View, s.nodes},
		{"GET /v1/webhooks", config.View, s.webhooks},
		{"POST /v1/webhooks/{name}/replay", config.Admin, s.replay},
		{"GET /v1/openapi.yaml", "", serveFile("openapi.yaml", "application/yaml")},
		{"GET /metrics", config.Monitor, standard(s.Metrics)},
		{"GET /healthz", "", health},
		{"GET /readyz", "", s.ready},
	}
}

// New returns the handler of all routes.
func New(o Options) http.Handler {
	s, mux := &site{Options: o, gate: newGate(o.Settings)}, http.NewServeMux()
	s.looks, _ = lru.New[look, time.Time](10_000) // fails only for a size of 0
	for _, r := range append(s.api(),
		route{"GET /{$}", config.View, s.console},
		route{"GET /calls/{id}", config.View, s.console},
		route{"GET /audit", config.Act, s.auditPage},
		route{"GET /login", "", s.loginForm},
		route{"POST /login", "", s.login},
		route{"POST /logout", "", s.logout},
		route{"GET /static/{file}", "", standard(http.FileServerFS(files))},
	) {
		mux.HandleFunc(r.pattern, func(w http.ResponseWriter, req *http.Request) { s.serve(w, req, r) })
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = asTheClientSentIt(r, &o.Settings().HTTP)
		if fallback, pattern := mux.Handler(r); pattern == "" {
			s.protect(w.Header())
			fallback.ServeHTTP(errorAsJSON{w}, r)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

// errorAsJSON puts an error like all others in place of the plain text of the mux's own 404 and 405.
type errorAsJSON struct{ http.ResponseWriter }

func (w errorAsJSON) WriteHeader(status int) {
	text := "there is no such route; /v1/openapi.yaml lists them"
	if status == http.StatusMethodNotAllowed {
		text = "this route takes only " + w.Header().Get("Allow")
	}
	replyError(w.ResponseWriter, status, text)
}

func (errorAsJSON) Write(text []byte) (int, error) { return len(text), nil }

func replyError(w http.ResponseWriter, status int, text string) {
	_ = reply(w, status, struct {
		Error string `json:"error"`
	}{text})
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

func isAPI(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/v1/") || r.URL.Path == "/metrics"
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

// failure is an error with its HTTP status.
type failure struct {
	status int
	text   string
}

func (f failure) Error() string { return f.text }

func badRequest(text string) error { return failure{http.StatusBadRequest, text} }

func statusOf(err error) int {
	var f failure
	var refusal event.Refusal
	var tooLarge *http.MaxBytesError
	switch {
	case errors.As(err, &tooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.As(err, &f):
		return f.status
	case errors.As(err, &refusal):
		return http.StatusConflict
	case errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, store.ErrUnavailable), errors.Is(err, store.ErrNoReply):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

func reply[T any](w http.ResponseWriter, status int, body T) error {
	data, err := json.Marshal(body)
	if err == nil {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = w.Write(append(data, '\n')) // a client that has gone needs no error
	}
	return err
}

func standard(h http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request, _ principal) error {
		h.ServeHTTP(w, r)
		return nil
	}
}

func serveFile(name, contentType string) handler {
	return standard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", contentType)
		http.ServeFileFS(w, r, files, name)
	}))
}
