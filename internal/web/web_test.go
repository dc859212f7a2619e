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

// The reports that a browser posts to /v1/availability.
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
		Audit:    audit.NewTrail(nil, journal.New(journal.Options{})), // not started, because its timers would fire in every simulated second
		Roster:   new(phone.Roster),
		Log:      slog.New(slog.DiscardHandler),
	})
}

// browser is a client that keeps its session cookie.
type browser struct {
	t      *testing.T
	site   http.Handler
	cookie string
}

func logIn(t *testing.T, site http.Handler) *browser {
	b := &browser{t: t, site: site}
	b.expect("the login", "/login", "name=anna&password=horse", http.StatusSeeOther)
	return b
}

func (b *browser) expect(what, path, body string, want int) {
	b.t.Helper()
	r := httptest.NewRequestWithContext(b.t.Context(), http.MethodPost, path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Cookie", b.cookie)
	w := httptest.NewRecorder()
	b.site.ServeHTTP(w, r)
	if w.Code != want {
		b.t.Fatalf("%s: got %d %s, want %d", what, w.Code, w.Body, want)
	}
	if set := w.Header().Get("Set-Cookie"); set != "" {
		b.cookie, _, _ = strings.Cut(set, ";")
	}
}

// reportFor posts the same report once an hour.
func (b *browser) reportFor(hours int, report string) {
	b.t.Helper()
	for hour := range hours {
		time.Sleep(time.Hour - time.Second/3)
		b.expect(fmt.Sprint(report, " in hour ", hour+1), "/v1/availability", report, http.StatusNoContent)
	}
}

func TestOnlyABrowserOnDutyOutlastsTheTimeLimit(t *testing.T) {
	for report, want := range map[string]int{takesCalls: http.StatusNoContent, inACall: http.StatusNoContent, offDuty: http.StatusUnauthorized} {
		synctest.Test(t, func(t *testing.T) {
			b := logIn(t, newSite(t))
			b.reportFor(13, report)
			time.Sleep(2 * time.Hour)
			b.expect(report+" after 15 hours", "/v1/availability", report, want)
		})
	}
}

func TestARenewedLoginEnds14HoursAfterTheDuty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := logIn(t, newSite(t))
		b.reportFor(72, takesCalls)
		b.reportFor(13, offDuty)
		time.Sleep(time.Hour + time.Minute)
		b.expect("14 hours after the duty", "/v1/availability", takesCalls, http.StatusUnauthorized)
	})
}

func TestALogoutEndsEveryCookieOfItsLoginAndNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := newSite(t)
		b, nextDoor := logIn(t, site), logIn(t, site)
		earlier := *b
		b.reportFor(1, takesCalls)
		later := *b
		later.reportFor(1, takesCalls)
		if earlier.cookie == b.cookie || b.cookie == later.cookie {
			t.Fatalf("the cookie was not renewed: %s, %s, %s", earlier.cookie, b.cookie, later.cookie)
		}
		b.expect("the logout", "/logout", "", http.StatusSeeOther)
		earlier.expect("an earlier cookie", "/v1/availability", takesCalls, http.StatusUnauthorized)
		nextDoor.reportFor(13, takesCalls)
		nextDoor.expect("a logout that clears old ones away", "/logout", "", http.StatusSeeOther)
		later.expect("a later cookie", "/v1/availability", takesCalls, http.StatusUnauthorized)
	})
}
