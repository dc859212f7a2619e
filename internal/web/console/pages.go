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

// Routes returns the console's routes.
func (p *Pages) Routes() []access.Route {
	return []access.Route{
		access.Needs(config.View, "GET /{$}", p.console),
		access.Needs(config.View, "GET /calls/{id}", p.console),
		access.Needs(config.View, "GET /map", p.baseMap),
		access.Needs(config.Act, "GET /audit", p.auditPage),
		access.Public("GET /login", p.loginForm),
		access.Public("POST /login", p.login),
		access.Public("POST /logout", p.logout),
		access.Public("GET /static/{file}", access.FromHTTP(http.FileServerFS(files))),
	}
}

// templates has a set for each language.
var templates = sync.OnceValue(func() map[*locale]*template.Template {
	sets := map[*locale]*template.Template{}
	for _, l := range locales {
		sets[l] = template.Must(template.New("").Funcs(l.templateFuncs()).ParseFS(files, "templates/*.html"))
	}
	return sets
})

func (l *locale) templateFuncs() template.FuncMap {
	return template.FuncMap{
		"locale":       func() *locale { return l },
		"locales":      func() []*locale { return locales },
		"outcomes":     func() []event.Outcome { return event.Outcomes },
		"translate":    l.translate,
		"valueName":    l.valueName,
		"state":        l.state,
		"stateClass":   stateClass,
		"caller":       l.caller,
		"about":        l.about,
		"hazards":      l.hazards,
		"road":         l.road,
		"town":         l.town,
		"describe":     l.describe,
		"audited":      l.auditedAction,
		"hangUpEffect": l.hangUpEffect,
		"origin":       l.origin,
		"partyState":   partyState,
		"hasAnswered":  hasAnswered,
		"millis":       millis,
		"seconds":      l.seconds,
		"iso":          func(at time.Time) string { return at.UTC().Format(time.RFC3339) },
		"clock":        func(at time.Time) string { return at.Local().Format(time.TimeOnly) },
		"dateTime":     func(at time.Time) string { return at.Local().Format(time.DateTime) },
		"shortTime":    shortTime,
	}
}

// millis returns a time as the page's scripts count it, or 0 for the zero time.
func millis(at time.Time) int64 {
	if at.IsZero() {
		return 0
	}
	return at.UnixMilli()
}

// shortTime formats a time of today without its date, and any other time with its date.
func shortTime(at time.Time) string {
	at = at.Local()
	if at.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
		return at.Format(time.TimeOnly)
	}
	return at.Format("2006-01-02 15:04")
}

func render[T any](w http.ResponseWriter, r *http.Request, status int, name string, page T) error {
	var b bytes.Buffer
	if err := templates()[languageOf(r)].ExecuteTemplate(&b, name, page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = b.WriteTo(w)
	return nil
}
