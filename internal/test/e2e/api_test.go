package e2e

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

// feed returns a function that gives the next server-sent event and its id. It holds each to the OpenAPI document.
func (c *client) feed(headers ...string) func() (event.Event, string) {
	res := c.open(siptest.Context(c.tb), "GET", "/v1/events", "", headers...)
	c.tb.Cleanup(func() { _ = res.Body.Close() })
	lines := bufio.NewScanner(res.Body)
	return func() (e event.Event, id string) {
		c.tb.Helper()
		for lines.Scan() {
			switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
			case "id":
				id = value
			case "data":
				var plain any
				document, _ := specification()
				testenv.Check(c.tb, json.Unmarshal([]byte(value), &plain))
				testenv.Check(c.tb, document.Components.Schemas["Event"].Value.VisitJSON(plain))
				testenv.Check(c.tb, json.Unmarshal([]byte(value), &e))
				return e, id
			}
		}
		c.tb.Fatal("the feed ended")
		return e, ""
	}
}

func TestListExportAndFeed(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "operator: {targets: []}")
		live := e.feed()
		formula := ngCar(func(m *msd.MSD) {
			m.Position.Latitude = -33 * msd.Degree
			m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
		})
		formula.Identity.Name = `=cmd|"x";@SUM(1)`
		unknown := ngCar(func(m *msd.MSD) {
			*m = msd.MSD{Version: msd.V1, VehicleType: "N1", VIN: "00000000000000000", Position: msd.Position{Latitude: msd.UnknownAngle, Longitude: msd.UnknownAngle}, Direction: 255, Occupants: 255}
		})
		unknown.Identity.Number = ""
		for i, profile := range []sim.Profile{formula, unknown, ngCar()} {
			vehicle := e.call(profile)
			vehicle.await(sim.Acknowledged)
			time.Sleep(time.Second)
			vehicle.HangUp()
			e.awaitNth(event.Ended, i+1)
		}
		e.stored()

		first, _ := live()
		second, _ := live()
		_, position := e.feed("Last-Event-ID: 0")() // a live event has none if the database is late with it
		resumed, _ := e.feed("Last-Event-ID: " + position)()
		same(t, "the first live event", first.ID, e.events.All()[0].ID)
		same(t, "the first event after a resumption", resumed.ID, second.ID)

		page := e.list("limit=2")
		rest := e.list("limit=2&cursor=" + page.Next.String())
		same(t, "calls on the first page", len(page.Calls), 2)
		same(t, "calls on the second page", len(rest.Calls), 1)
		same(t, "the oldest call", rest.Calls[0].ID, first.Call)
		same(t, "the incident of the newest call", page.Calls[0].Incident, first.Call)
		for query, want := range map[string]int{"q=" + number: 2, "vin=call0000": 2, "number=999": 0, "from=1999-01-01T00:00:00+01:00&to=2999-01-01": 3, "to=1999-01-01": 0} {
			same(t, query, len(e.list(query).Calls), want)
		}
		for _, query := range []string{"limit=0", "from=yesterday", "cursor=x", "vim=1", "q=%00", "only=dead"} {
			e.expect(http.StatusBadRequest, "GET /v1/calls?"+query)
		}
		for _, request := range []string{"GET /v1/calls/none", "GET /v1/calls/%00", "POST /v1/calls/none/clear-down", "GET /v1/calls/..%2Fpsap/recording"} {
			method, path, _ := strings.Cut(request, " ")
			same(t, request, e.status(method, path, ""), http.StatusNotFound)
		}
		anonymous := "POST /v1/calls/" + string(page.Calls[1].ID)
		contains(t, "the refusal", e.expect(http.StatusConflict, anonymous+"/call-back"), "number is unknown")
		e.expect(http.StatusConflict, anonymous+"/clear-down")
		e.expect(http.StatusAccepted, anonymous+"/handled")
		e.expect(http.StatusConflict, anonymous+"/handled")

		rows, err := csv.NewReader(strings.NewReader(e.expect(http.StatusOK, "GET /v1/calls.csv"))).ReadAll()
		testenv.Check(t, err)
		formulaRow, unknownRow := rows[3], rows[2]
		same(t, "the number's cell", formulaRow[5], "'+436770000112")
		same(t, "the name's cell", formulaRow[6], `'=cmd|"x";'@SUM(1)`)
		same(t, "the cell of a negative latitude", formulaRow[16], "-33")
		same(t, "the cell of a VIN of digits", unknownRow[13], "'00000000000000000")
		same(t, "the cell of an unknown latitude", unknownRow[16], "")
		var collection struct {
			Features []struct {
				Geometry *struct{ Coordinates []float64 }
			}
		}
		testenv.Check(t, json.Unmarshal([]byte(e.expect(http.StatusOK, "GET /v1/calls.geojson")), &collection))
		same(t, "the geometry of an unknown position", collection.Features[1].Geometry, nil)
		sameItems(t, "the coordinates", collection.Features[2].Geometry.Coordinates, 16.3738, -33)

		for name, want := range map[string]float64{
			`psap_calls_total{type="answered"}`: 3, `psap_calls_ended_total{reason="caller_hung_up",unattended="true"}`: 3, "psap_rtp_packets_lost_total": 0,
			`psap_time_to_msd_seconds_count{via="sip"}`: 3, "psap_voice_blocked_seconds_count": 3,
		} {
			same(t, name, e.metric(name), want)
		}
		e.expect(http.StatusOK, "GET /v1/openapi.yaml")
	})
}

func TestAnotherSiteCanNeitherReadNorAct(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		e.call(ngCar())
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
		hash, _ := bcrypt.GenerateFromPassword([]byte("correct horse"), bcrypt.MinCost) // quick under the race detector
		const viewer, actor = "Authorization: Bearer 0123456789abcdef", "Authorization: bearer fedcba9876543210"
		e := start(t, `http:
  listen: 127.0.0.1:0
  tls: {cert: %q, key: %q}
  users: [{name: desk1, role: act, password_hash: %q}, {name: trainee, password_hash: %[3]q}]
  tokens: [{name: wall, token: 0123456789abcdef}, {name: dispatch, role: act, token: fedcba9876543210}]`, cert, key, hash)
		transport := e.http.Transport.(*http.Transport)
		transport.ForceAttemptHTTP2 = true
		transport.TLSClientConfig = tlsConfig(t, cert)
		e.call(ngCar()).await(sim.Acknowledged)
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
