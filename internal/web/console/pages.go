// Package console serves the operators' pages.
package console

import (
	"bytes"
	"embed"
	"html/template"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/web/access"
)

//go:embed locales static templates
var files embed.FS

// Pages are the console's handlers.
type Pages struct {
	Settings   func() *config.Config
	Journal    *journal.Journal
	Calls      *calls.Store
	Audit      *audit.Trail
	Nodes      *cluster.Registry
	Recordings *recording.Folder
	Log        *slog.Logger
	Gate       *access.Gate
	Auditor    *access.Auditor
	Atlas      func() *atlas.Atlas

	today todaysCounts
}

// Routes returns the console's.
func (s *Pages) Routes() []access.Route {
	return []access.Route{
		access.Needs(config.View, "GET /{$}", s.console),
		access.Needs(config.View, "GET /calls/{id}", s.console),
		access.Needs(config.View, "GET /map", s.baseMap),
		access.Needs(config.Act, "GET /audit", s.auditPage),
		access.Public("GET /login", s.loginForm),
		access.Public("POST /login", s.login),
		access.Public("POST /logout", s.logout),
		access.Public("GET /static/{file}", access.Standard(http.FileServerFS(files))),
	}
}

// templates has a set for each language.
var templates = sync.OnceValue(func() map[*tongue]*template.Template {
	sets := map[*tongue]*template.Template{}
	for _, t := range tongues {
		sets[t] = template.Must(template.New("").Funcs(t.functions()).ParseFS(files, "templates/*.html"))
	}
	return sets
})

func (t *tongue) functions() template.FuncMap {
	return template.FuncMap{
		"tongue":     func() *tongue { return t },
		"tongues":    func() []*tongue { return tongues },
		"outcomes":   func() []event.Outcome { return event.Outcomes },
		"say":        t.say,
		"name":       t.name,
		"state":      t.state,
		"stateClass": stateClass,
		"caller":     t.caller,
		"about":      t.about,
		"hazards":    t.hazards,
		"road":       t.road,
		"town":       t.town,
		"describe":   t.describe,
		"seconds":    t.seconds,
		"iso":        func(at time.Time) string { return at.UTC().Format(time.RFC3339) },
		"clock":      func(at time.Time) string { return at.Local().Format(time.TimeOnly) },
		"second":     func(at time.Time) string { return at.Local().Format(time.DateTime) },
		"when":       when,
	}
}

// when gives the date of a time that is not today's.
func when(at time.Time) string {
	at = at.Local()
	if at.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
		return at.Format(time.TimeOnly)
	}
	return at.Format("2006-01-02 15:04")
}

func render[T any](w http.ResponseWriter, r *http.Request, status int, name string, page T) error {
	var b bytes.Buffer
	if err := templates()[tongueOf(r)].ExecuteTemplate(&b, name, page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = b.WriteTo(w)
	return nil
}
