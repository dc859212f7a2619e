package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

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

// fetch asks again after a 503, which a node sends while a busy machine keeps its database waiting.
func fetch[T any](c *client, path string, headers ...string) (body T) {
	c.tb.Helper()
	var res response
	testenv.Eventually(c.tb, "the database to answer "+path, func() bool {
		res = c.do("GET", path, "", headers...)
		return res.status != http.StatusServiceUnavailable
	})
	if res.status != http.StatusOK {
		c.tb.Fatalf("GET %s %q: got %d %.300s, want 200", path, headers, res.status, res.body)
	}
	testenv.Check(c.tb, json.Unmarshal([]byte(res.body), &body))
	return body
}

// trail returns who did what, oldest first.
func (c *client) trail(query string, headers ...string) string {
	var lines []string
	for _, entry := range slices.Backward(fetch[audit.Page](c, "/v1/audit?"+query, headers...).Entries) {
		lines = append(lines, strings.TrimSpace(fmt.Sprint(entry.Name, " ", entry.Action, " ", entry.Detail)))
	}
	return strings.Join(lines, "; ")
}

// filesWith returns the files below a folder that hold a text.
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
			"GET /v1/audit": asActor, "POST /v1/calls/none/handled": asActor,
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

func TestTheTrailOfACallOutlivesItsErasure(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, everyRole+withRecordings)
		vehicle := e.call(ngCar())
		vehicle.hears(sim.OperatorVoice)
		id := string(e.await(event.Answered).Call)
		call := "/v1/calls/" + id
		e.expect(http.StatusOK, "GET "+call, asViewer)
		e.expect(http.StatusOK, "GET /v1/calls?vin="+vin, asViewer)
		e.expect(http.StatusOK, "GET /v1/calls.csv?q="+vin, asViewer)
		e.expect(http.StatusConflict, "DELETE "+call, asAdmin) // it goes on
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
		same(t, "by call", e.trail("call="+id, asActor), "wall view; dispatch clear_down; dispatch listen; officer hold; officer release; officer erase")
		same(t, "by name", e.trail("name=wall", asActor), "wall view; wall search vin; wall export q")
		page := fetch[audit.Page](e.client, "/v1/audit?name=wall&limit=2", asActor)
		same(t, "the next page", e.trail("name=wall&cursor="+page.Next.String(), asActor), "wall view")
	})
}

func TestARecordingWithNoRecordIsNotServedAndCanBeErased(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "store: {url: FOLDER/psap.db, recordings: FOLDER}")
		e.stored()
		testenv.WriteFile(t, e.folder, "abcdefghijklmnop.wav", "RIFF")
		e.expect(http.StatusNotFound, "GET /v1/calls/abcdefghijklmnop/recording")
		e.expect(http.StatusNoContent, "DELETE /v1/calls/abcdefghijklmnop")
		sameItems(t, "recordings", filesWith(t, e.folder, "RIFF"))
	})
}

func TestErrorsAreJSON(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		for request, want := range map[string]int{"GET /v1/nothing": 404, "PUT /v1/calls": 405, "GET /v1/calls?vin=X%": 400, "GET /v1/calls?trunk=a": 400} {
			method, path, _ := strings.Cut(request, " ")
			res := e.open(t.Context(), method, path, "")
			var body struct{ Error string }
			testenv.Check(t, json.NewDecoder(res.Body).Decode(&body))
			testenv.Check(t, res.Body.Close())
			same(t, request, res.StatusCode, want)
			above(t, "the length of the error for "+request, len(body.Error), 0)
		}
	})
}

func TestTenTabsStayLiveAndCanAct(t *testing.T) {
	first, e := newBrowser(t), start(t, withRecordings)
	tabs := []browser{first}
	for range 9 {
		tabs = append(tabs, first.newTab())
	}
	for _, tab := range tabs {
		tab.run(chromedp.Navigate(e.URL()))
		tab.sees("#feed", "● Live")
	}
	vehicle := e.call(ngCar())
	id := string(e.await(event.OperatorConnected).Call)
	for _, tab := range tabs {
		tab.sees("#live", vin)
	}
	last := tabs[9]
	last.press("live-" + id)
	last.sees("#position", "48.20820")
	last.press("request-msd")
	last.sees("#outcome", "MSD 2 received")
	vehicle.HangUp()
	last.sees("#clear-down[disabled]", "Clear down")
	last.press("hold")
	last.sees("#hold", "Release the record")
	last.press("hold")
	last.sees("#hold", "Put the record on hold")
	last.press("erase")
	last.press("erase-yes")
	last.sees("#history", "No other calls")
	last.awaitResult("location.pathname", "/")
	last.awaitResult("document.readyState", "complete")
	same(t, "calls", len(e.list("").Calls), 0)
	last.run(chromedp.Navigate(e.URL() + "/audit?call=" + id))
	last.sees("#entries tbody tr:first-child", "erase")
	last.picture("audit")
}
