package e2e

import (
	"bytes"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

const everyRole = `http:
  listen: 127.0.0.1:0
  tokens:
    - {name: prometheus, role: monitor, token: monitor-0123456789}
    - {name: wall, role: view, token: view-0123456789ab}
    - {name: dispatch, role: act, token: act-0123456789abc}
    - {name: officer, role: admin, token: admin-0123456789a}
`

const (
	asMonitor = "Authorization: Bearer monitor-0123456789"
	asViewer  = "Authorization: Bearer view-0123456789ab"
	asActor   = "Authorization: Bearer act-0123456789abc"
	asAdmin   = "Authorization: Bearer admin-0123456789a"

	withRecordings = "store: {url: FOLDER/psap.db, recordings: FOLDER/wav}\n"
)

// filesWith returns the names of the files below a folder that contain a text.
func filesWith(t *testing.T, folder, text string) (names []string) {
	testenv.Check(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(text)) {
			names = append(names, entry.Name())
		}
		return err
	}))
	return names
}

func TestEachRoleHasItsRoutes(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, everyRole)
		roles := []string{asMonitor, asViewer, asActor, asAdmin}
		for request, least := range map[string]string{
			"GET /metrics": asMonitor, "GET /v1/calls": asViewer, "GET /v1/nodes": asViewer, "GET /v1/webhooks": asViewer,
			"GET /v1/audit": asActor, "POST /v1/calls/none/handled": asActor, "GET /v1/contacts": asActor,
			"POST /v1/calls/none/add": asActor, "POST /v1/calls/none/drop": asActor, "POST /v1/calls/none/keys": asActor,
			"POST /v1/calls/none/park": asActor, "POST /v1/calls/none/unpark": asActor,
			"DELETE /v1/calls/none": asAdmin, "POST /v1/calls/none/hold": asAdmin, "POST /v1/webhooks/none/replay": asAdmin,
		} {
			method, path, _ := strings.Cut(request, " ")
			for rank, role := range roles {
				status := e.do(method, path, "", role).status
				mayNot := rank < slices.Index(roles, least)
				if (status == http.StatusForbidden) != mayNot {
					t.Errorf("%s with %q: got %d; 403 is wanted: %t", request, role, status, mayNot)
				}
			}
		}
	})
}

func TestTheAuditTrailOfACallOutlivesItsErasure(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, everyRole+withRecordings)
		vehicle := e.call(ngVehicle())
		vehicle.hears(sim.OperatorVoice)
		id := string(e.await(event.Answered).Call)
		call := "/v1/calls/" + id
		e.expect(http.StatusOK, "GET "+call, asViewer)
		e.expect(http.StatusOK, "GET /v1/calls?vin="+vin, asViewer)
		e.expect(http.StatusOK, "GET /v1/calls.csv?q="+vin, asViewer)
		e.expect(http.StatusConflict, "DELETE "+call, asAdmin) // the call has not ended
		e.expect(http.StatusAccepted, "POST "+call+"/clear-down", asActor)
		e.await(event.Ended)
		e.expect(http.StatusOK, "GET "+call+"/recording", asActor)

		e.expect(http.StatusAccepted, "POST "+call+"/hold", asAdmin)
		e.expect(http.StatusConflict, "DELETE "+call, asAdmin)
		e.expect(http.StatusAccepted, "DELETE "+call+"/hold", asAdmin)
		above(t, "files with the VIN", len(filesWith(t, e.folder, vin)), 0)
		e.expect(http.StatusNoContent, "DELETE "+call, asAdmin)

		e.expect(http.StatusNotFound, "GET "+call, asAdmin)
		e.expect(http.StatusNotFound, "GET "+call+"/recording", asAdmin)
		for _, trace := range []string{vin, number, "RIFF"} {
			sameItems(t, "files with "+trace, filesWith(t, e.folder, trace))
		}
		same(t, "by call", e.auditTrail("call="+id, asActor), "wall view; dispatch clear_down; dispatch listen; officer hold; officer release; officer erase")
		same(t, "by name", e.auditTrail("name=wall", asActor), "wall view; wall search vin; wall export q")
		page := fetch[audit.Page](e.client, "/v1/audit?name=wall&limit=2", asActor)
		same(t, "the next page", e.auditTrail("name=wall&cursor="+page.Next.String(), asActor), "wall view")
	})
}

func TestARecordingWithNoRecordIsNotServedAndCanBeErased(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "store: {url: FOLDER/psap.db, recordings: FOLDER}")
		e.awaitStored()
		testenv.WriteFile(t, e.folder, "abcdefghijklmnop.wav", "RIFF")
		e.expect(http.StatusNotFound, "GET /v1/calls/abcdefghijklmnop/recording")
		e.expect(http.StatusNoContent, "DELETE /v1/calls/abcdefghijklmnop")
		sameItems(t, "recordings", filesWith(t, e.folder, "RIFF"))
	})
}

func TestAnotherSiteCanNeitherReadNorAct(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		e.call(ngVehicle())
		call := "/v1/calls/" + string(e.await(event.OperatorConnected).Call)
		for _, header := range []string{"Origin: http://evil.invalid", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Host: evil.invalid"} {
			e.expect(http.StatusForbidden, "GET "+call, header)
			e.expect(http.StatusForbidden, "GET /v1/events", header)
			e.expect(http.StatusForbidden, "POST "+call+"/clear-down", header)
		}
		e.expect(http.StatusForbidden, "GET /", "Host: evil.invalid")
		res := e.do("GET", "/", "", "Sec-Fetch-Site: cross-site") // a link in a PBX may open the console
		same(t, "the console's status", res.status, http.StatusOK)
		contains(t, "the console's policy", res.header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
		same(t, "a large body", e.do("POST", call+"/modem", strings.Repeat(" ", 20000)).status, http.StatusRequestEntityTooLarge)
		same(t, "state", e.detail(e.await(event.Answered).Call).State, "connected")
	})
}

func TestThePasswordCommandPrintsAHash(t *testing.T) {
	callLane.join(t)
	hashing := program(t.TempDir(), "password")
	hashing.Stdin = strings.NewReader("correct horse\r\n")
	made := strings.TrimSpace(testenv.Run(t, hashing))
	testenv.Check(t, bcrypt.CompareHashAndPassword([]byte(made), []byte("correct horse")))
}

func TestCredentials(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		cert, key := testenv.Certificate(t)
		hash, _ := bcrypt.GenerateFromPassword([]byte("correct horse"), bcrypt.MinCost) // the lowest cost is quick even under the race detector
		const viewer, actor = "Authorization: Bearer 0123456789abcdef", "Authorization: bearer fedcba9876543210"
		e := start(t, `http:
  listen: 127.0.0.1:0
  tls: {cert: %q, key: %q}
  users: [{name: desk1, role: act, password_hash: %q}, {name: trainee, password_hash: %[3]q}]
  tokens: [{name: wall, token: 0123456789abcdef}, {name: dispatch, role: act, token: fedcba9876543210}]`, cert, key, hash)
		transport := e.http.Transport.(*http.Transport)
		transport.ForceAttemptHTTP2 = true
		transport.TLSClientConfig = tlsConfig(t, cert)
		e.call(ngVehicle()).await(sim.Acknowledged)
		request := "POST /v1/calls/" + string(e.await(event.OperatorConnected).Call) + "/request-msd"
		login := func(name, password, next string) response {
			return e.do("POST", "/login", url.Values{"name": {name}, "password": {password}, "next": {next}}.Encode(), "Content-Type: application/x-www-form-urlencoded")
		}
		cookie := func(res response) string { return "Cookie: " + strings.Split(res.header.Get("Set-Cookie"), ";")[0] }

		e.expect(http.StatusOK, "GET /healthz")
		e.expect(http.StatusSeeOther, "GET /")
		for _, path := range []string{"/v1/calls", "/v1/events", "/v1/calls.csv", "/metrics"} {
			e.expect(http.StatusUnauthorized, "GET "+path, "Authorization: Bearer wrong")
		}
		e.expect(http.StatusOK, "GET /v1/calls", viewer)
		e.expect(http.StatusForbidden, request, viewer)
		e.expect(http.StatusForbidden, request, cookie(login("trainee", "correct horse", "")))
		e.expect(http.StatusAccepted, request, actor)

		session := login("desk1", "correct horse", "//evil.invalid")
		same(t, "the page after a login", session.header.Get("Location"), "/")
		endsWith(t, "the cookie", session.header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=Lax")
		e.expect(http.StatusAccepted, request, cookie(session))
		e.expect(http.StatusForbidden, request, cookie(session), "Sec-Fetch-Site: same-site")
		laterExpiry := strings.Replace(cookie(session), "=", "=1", 1)
		e.expect(http.StatusUnauthorized, request, laterExpiry)
		same(t, "who acted first", e.await(event.Acted).By, "dispatch")
		same(t, "who acted second", e.awaitNth(event.Acted, 2).By, "desk1")
		e.expect(http.StatusSeeOther, "POST /logout", cookie(session))
		e.expect(http.StatusUnauthorized, request, cookie(session))

		same(t, "an unknown name", login("nobody", "correct horse", "").status, http.StatusUnauthorized)
		for range 5 {
			same(t, "a wrong password", login("desk1", "guess", "").status, http.StatusUnauthorized)
		}
		same(t, "after five", login("desk1", "correct horse", "").status, http.StatusTooManyRequests)
		same(t, "a colleague", login("trainee", "correct horse", "/calls/abc").header.Get("Location"), "/calls/abc")
	})
}
