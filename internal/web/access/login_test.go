package access

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/test/testenv"
)

// node is a gate that can be restarted. Its one user is anna.
type node struct {
	*Gate
	t      *testing.T
	config config.Config
	log    strings.Builder
}

func startNode(t *testing.T, spool string, key config.Secret) *node {
	hash, err := bcrypt.GenerateFromPassword([]byte("horse"), bcrypt.MinCost)
	testenv.Check(t, err)
	n := &node{t: t}
	n.config.Store.Spool = spool
	n.config.HTTP.SessionKey = key
	n.config.HTTP.Users = []config.User{{Name: "anna", Role: config.Act, PasswordHash: config.Secret(hash)}}
	n.restart()
	return n
}

func (n *node) restart() {
	n.Gate = NewGate(func() *config.Config { return &n.config }, slog.New(slog.NewTextHandler(&n.log, nil)))
}

func (n *node) request(cookie string) *http.Request {
	r := httptest.NewRequestWithContext(n.t.Context(), http.MethodGet, "/", nil)
	r.Header.Set("Cookie", cookie)
	return r
}

func (n *node) logIn() (cookie string) {
	w := httptest.NewRecorder()
	testenv.Check(n.t, n.LogIn(w, n.request(""), new(Principal), "anna", "horse"))
	cookie, _, _ = strings.Cut(w.Header().Get("Set-Cookie"), ";")
	return cookie
}

func (n *node) expect(what, cookie string, want error) {
	n.t.Helper()
	if _, err := n.Admit(n.request(cookie), config.Act); !errors.Is(err, want) {
		n.t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func TestARestartKeepsLoginsAndLogouts(t *testing.T) {
	for _, key := range []config.Secret{"", "a key from the settings"} {
		n := startNode(t, filepath.Join(t.TempDir(), "spool"), key)
		open, closed := n.logIn(), n.logIn()
		n.LogOut(httptest.NewRecorder(), n.request(closed))
		n.restart()
		n.expect("a login", open, nil)
		n.expect("a logout", closed, errUnauthenticated)
		if n.log.Len() > 0 {
			t.Errorf("got the log %q, want nothing", n.log.String())
		}
	}
}

func TestTheKeyIsPrivateAndReplacesADamagedOne(t *testing.T) {
	spool := t.TempDir()
	path := testenv.WriteFile(t, spool, keyFile, "short")
	testenv.Check(t, os.Chmod(path, 0o644))
	n := startNode(t, spool, "")
	info, err := os.Stat(path)
	testenv.Check(t, err)
	if info.Mode() != 0o600 || info.Size() < 26 {
		t.Errorf("the key's file has mode %v and %d octets, want -rw------- and at least 26", info.Mode(), info.Size())
	}
	if files, _ := os.ReadDir(spool); len(files) != 1 {
		t.Errorf("the folder has %v, want only the key", files)
	}

	cookie := n.logIn()
	testenv.Check(t, os.Remove(path))
	n.restart()
	n.expect("a login after the key was deleted", cookie, errUnauthenticated)
}

func TestAKeyThatCannotBeKeptIsLoggedAndServes(t *testing.T) {
	n := startNode(t, testenv.WriteFile(t, t.TempDir(), "not a folder", ""), "")
	if !strings.Contains(n.log.String(), "cannot keep a session key") {
		t.Errorf("got the log %q, want an error about the session key", n.log.String())
	}
	cookie := n.logIn()
	n.expect("a login", cookie, nil)
	n.LogOut(httptest.NewRecorder(), n.request(cookie))
	n.expect("a logout", cookie, errUnauthenticated)
}

func TestACookieOfTheReleasedFormatIsGood(t *testing.T) {
	const key = "a key from the settings"
	n := startNode(t, t.TempDir(), key)
	ends := time.Now().Add(time.Hour).UnixNano()
	mac := hmac.New(sha256.New, []byte(key))
	fmt.Fprintf(mac, `%d "anna" %q`, ends, string(n.config.HTTP.Users[0].PasswordHash))
	cookie := fmt.Sprint("psap_session=", ends, ".", base64.RawURLEncoding.EncodeToString(mac.Sum(nil)))
	n.expect("the cookie", cookie, nil)
	n.LogOut(httptest.NewRecorder(), n.request(cookie))
	n.expect("after its logout", cookie, errUnauthenticated)
}
