package web

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/internal/web/phone"
)

// What a desk tells the server.
const (
	takesCalls = `{"available": true}`
	inACall    = `{"available": false, "in_call": true}`
	offDuty    = `{"available": false}`
)

// newSite returns the handler of a node whose one user is anna.
func newSite(t *testing.T) http.Handler {
	hash, err := bcrypt.GenerateFromPassword([]byte("horse"), bcrypt.MinCost)
	testenv.Check(t, err)
	settings, err := config.Literal("http: {users: [{name: anna, role: act, password_hash: '" + string(hash) + "'}]}\n" +
		"store: {url: '" + filepath.Join(t.TempDir(), "psap.db") + "'}")
	testenv.Check(t, err)
	return New(Options{
		Settings: func() *config.Config { return settings },
		Audit:    audit.NewTrail(nil, journal.New(journal.Options{})), // it is not started, as it would work through every simulated second
		Roster:   new(phone.Roster),
		Log:      slog.New(slog.DiscardHandler),
	})
}

// desk keeps its cookie as a browser does.
type desk struct {
	t      *testing.T
	site   http.Handler
	cookie string
}

func logIn(t *testing.T, site http.Handler) *desk {
	d := &desk{t: t, site: site}
	d.expect("the login", "/login", "name=anna&password=horse", http.StatusSeeOther)
	return d
}

func (d *desk) expect(what, path, body string, want int) {
	d.t.Helper()
	r := httptest.NewRequestWithContext(d.t.Context(), http.MethodPost, path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Cookie", d.cookie)
	w := httptest.NewRecorder()
	d.site.ServeHTTP(w, r)
	if w.Code != want {
		d.t.Fatalf("%s: got %d %s, want %d", what, w.Code, w.Body, want)
	}
	if set := w.Header().Get("Set-Cookie"); set != "" {
		d.cookie, _, _ = strings.Cut(set, ";")
	}
}

// work tells the server the same thing for some hours.
func (d *desk) work(hours int, report string) {
	d.t.Helper()
	for hour := range hours {
		time.Sleep(time.Hour - time.Second/3)
		d.expect(fmt.Sprint(report, " in hour ", hour+1), "/v1/availability", report, http.StatusNoContent)
	}
}

func TestOnlyADeskOnDutyOutlastsTheTimeLimit(t *testing.T) {
	for report, want := range map[string]int{takesCalls: http.StatusNoContent, inACall: http.StatusNoContent, offDuty: http.StatusUnauthorized} {
		synctest.Test(t, func(t *testing.T) {
			d := logIn(t, newSite(t))
			d.work(13, report)
			time.Sleep(2 * time.Hour)
			d.expect(report+" after 15 hours", "/v1/availability", report, want)
		})
	}
}

func TestARenewedLoginEnds14HoursAfterTheDuty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := logIn(t, newSite(t))
		d.work(72, takesCalls)
		d.work(13, offDuty)
		time.Sleep(time.Hour + time.Minute)
		d.expect("14 hours after the duty", "/v1/availability", takesCalls, http.StatusUnauthorized)
	})
}

func TestALogoutEndsEveryCookieOfItsLoginAndNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := newSite(t)
		d, nextDoor := logIn(t, site), logIn(t, site)
		earlier := *d
		d.work(1, takesCalls)
		later := *d
		later.work(1, takesCalls)
		if earlier.cookie == d.cookie || d.cookie == later.cookie {
			t.Fatalf("the cookie was not renewed: %s, %s, %s", earlier.cookie, d.cookie, later.cookie)
		}
		d.expect("the logout", "/logout", "", http.StatusSeeOther)
		earlier.expect("an earlier cookie", "/v1/availability", takesCalls, http.StatusUnauthorized)
		nextDoor.work(13, takesCalls)
		nextDoor.expect("a logout that clears old ones away", "/logout", "", http.StatusSeeOther)
		later.expect("a later cookie", "/v1/availability", takesCalls, http.StatusUnauthorized)
	})
}
