package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/test/testenv"
)

// nginxSettings make nginx connect to the node from an address of its own. The location block comes from the manual, and serves the node under a prefix.
const nginxSettings = `daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {
    listen 127.0.0.1:%d;
    proxy_bind 127.0.6.1;
    %s
  }
}`

const trustingNginx = "http:\n  listen: 127.0.0.1:0\n  trusted_proxies: [127.0.6.1]\n"

// behindNginx returns a client of the endpoint that goes through nginx.
// If logins names a password file, nginx also does single sign-on.
func (e *endpoint) behindNginx(logins string) *client {
	t := e.t
	nginx, folder, port := testenv.Program(t, "nginx", "nginx-light"), t.TempDir(), testenv.FreePort(t)
	_, location, _ := strings.Cut(read(t, root, "docs/api.md"), "```nginx\n")
	location, _, _ = strings.Cut(strings.Replace(location, "http://127.0.0.1:8080", e.URL(), 1), "```")
	if logins == "" {
		singleSignOn := regexp.MustCompile(`(?m)^.*(auth_basic|X-Forwarded-User).*$`)
		location = singleSignOn.ReplaceAllString(location, "")
	}
	location = strings.Replace(location, "/etc/nginx/logins", logins, 1)
	settings := testenv.WriteFile(t, folder, "nginx.conf", fmt.Sprintf(nginxSettings, port, location))
	testenv.Start(t, exec.Command(nginx, "-p", folder, "-e", "stderr", "-c", settings))
	address := fmt.Sprint("127.0.0.1:", port)
	testenv.Eventually(t, "nginx", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return newClient(t, "http://"+address+"/ecall")
}

func TestAProxyThatIsNotTrustedGetsNoOpenAccess(t *testing.T) {
	callLane.join(t)
	e := start(t, "")
	same(t, "through nginx", e.behindNginx("").status("GET", "/v1/calls", ""), http.StatusForbidden)
	reason := e.expect(http.StatusForbidden, "POST /v1/calls/any/clear-down", "X-Forwarded-For: 192.0.2.1")
	contains(t, "the reason", reason, "http.trusted_proxies")
}

func TestSingleSignOn(t *testing.T) {
	callLane.join(t)
	e := start(t, trustingNginx+"  user_header: X-Forwarded-User\n  users: [{name: anna, role: admin}, {name: ben}]")
	logins := testenv.WriteFile(t, t.TempDir(), "logins", "anna:{PLAIN}a\nben:{PLAIN}b\ncarl:{PLAIN}c\n")
	proxied := e.behindNginx(logins).from("127.0.7.1")
	const anna, ben, carl = "Authorization: Basic YW5uYTph", "Authorization: Basic YmVuOmI=", "Authorization: Basic Y2FybDpj"
	e.call(ngVehicle())
	id := string(e.await(event.OperatorConnected).Call)
	request := "/v1/calls/" + id + "/request-msd"

	same(t, "a wrong password", proxied.status("POST", request, "", "Authorization: Basic YW5uYTp4"), http.StatusUnauthorized)
	same(t, "who may view", proxied.status("POST", request, "", ben), http.StatusForbidden)
	same(t, "and claims to be another", proxied.status("POST", request, "", ben, "X-Forwarded-User: anna"), http.StatusForbidden)
	same(t, "who is not listed", proxied.status("GET", "/v1/calls", "", carl), http.StatusForbidden)
	e.expect(http.StatusUnauthorized, "POST "+request, "X-Forwarded-User: anna") // this request bypasses the proxy
	same(t, "who may act", proxied.status("POST", request, "", anna, "X-Forwarded-For: 192.0.2.1"), http.StatusAccepted)
	same(t, "the event", e.await(event.Acted).By, "anna")
	entry := fetch[audit.Page](e.from("127.0.6.1"), "/v1/audit?call="+id, "X-Forwarded-User: anna").Entries[0]
	same(t, "the name in the audit trail", entry.Name, "anna")
	same(t, "the address in the audit trail", entry.From, "127.0.7.1")
}

func withPassword(t *testing.T) string {
	hash, err := bcrypt.GenerateFromPassword([]byte("horse"), bcrypt.MinCost)
	testenv.Check(t, err)
	return fmt.Sprintf("  users: [{name: anna, role: act, password_hash: %q}]", hash)
}

func TestLoginLimitsSeeThroughATrustedProxy(t *testing.T) {
	callLane.join(t)
	proxied := start(t, "%s", trustingNginx+withPassword(t)).behindNginx("")
	login := func(ip, password, claimed string) int {
		form := url.Values{"name": {"anna"}, "password": {password}}.Encode()
		return proxied.from(ip).status("POST", "/login", form, "Content-Type: application/x-www-form-urlencoded", "X-Forwarded-For: "+claimed)
	}
	for i := range 5 {
		same(t, "a guess", login("127.0.7.1", "guess", fmt.Sprint("192.0.2.", i)), http.StatusUnauthorized)
	}
	same(t, "the guesser", login("127.0.7.1", "horse", "192.0.2.9"), http.StatusTooManyRequests)
	same(t, "the desk next door", login("127.0.7.2", "horse", ""), http.StatusSeeOther)
}

func TestTheConsoleUnderAPrefix(t *testing.T) {
	b, e := newBrowser(t), start(t, "%s", trustingNginx+withPassword(t))
	base := e.behindNginx("").base
	b.run(chromedp.Navigate(base + "/"))
	b.sees("form", "Password")
	b.evaluate(`(f => { f.name.value = "anna"; f.password.value = "horse"; f.submit() })(document.forms[0])`)
	b.sees("#feed", "● Live")
	e.call(ngVehicle())
	id := string(e.await(event.OperatorConnected).Call)
	b.sees("#live", vin)
	b.press("live-" + id)
	b.sees("#position", "48.20820")
	b.press("request-msd")
	b.sees("#outcome", "MSD 2 received")
	same(t, "the page", b.evaluate("location.href"), base+"/calls/"+id)
	b.run(chromedp.Reload())
	b.sees("#feed", "● Live")
	const everyAddress = `[...performance.getEntriesByType("resource").map(r => r.name), ...[...document.querySelectorAll("a[href], form[action]")].map(e => e.href ?? e.action)]`
	same(t, "addresses outside the prefix", b.evaluate(fmt.Sprintf(`%s.filter(a => a.startsWith(location.origin) && !a.startsWith(%q))`, everyAddress, base+"/")), "")
}
