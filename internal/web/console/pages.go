// Package console serves the operators' pages.
package console

import (
	"bytes"
	"embed"
	"html/template"
	"log/slog"
	"net/http"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/internal/web/access"
)

//go:embed static templates
var files embed.FS

// Pages are the console's handlers.
type Pages struct {
	Settings   func() *config.Config
	Store      *store.Store
	Recordings *recording.Folder
	Log        *slog.Logger
	Gate       *access.Gate
	Auditor    *access.Auditor
}

// Routes returns the console's.
func (s *Pages) Routes() []access.Route {
	return []access.Route{
		access.Needs(config.View, "GET /{$}", s.console),
		access.Needs(config.View, "GET /calls/{id}", s.console),
		access.Needs(config.Act, "GET /audit", s.auditPage),
		access.Public("GET /login", s.loginForm),
		access.Public("POST /login", s.login),
		access.Public("POST /logout", s.logout),
		access.Public("GET /static/{file}", access.Standard(http.FileServerFS(files))),
	}
}

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"kind":       kindLabel,
	"state":      stateLabel,
	"stateClass": stateClass,
	"describe":   describe,
	"iso":        func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	"clock":      func(t time.Time) string { return t.Local().Format(time.TimeOnly) },
	"second":     func(t time.Time) string { return t.Local().Format(time.DateTime) },
	"when": func(t time.Time) string {
		t = t.Local()
		if t.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
			return t.Format(time.TimeOnly)
		}
		return t.Format("2006-01-02 15:04")
	},
}).ParseFS(files, "templates/*.html"))

func render[T any](w http.ResponseWriter, status int, name string, page T) error {
	var b bytes.Buffer
	if err := templates.ExecuteTemplate(&b, name, page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = b.WriteTo(w)
	return nil
}
