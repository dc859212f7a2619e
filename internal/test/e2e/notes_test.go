package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

func TestNotesAndOutcomesReachTheExportsAndTheCounts(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		var paths []string
		for n := range 3 {
			caller := e.call(ngVehicle())
			paths = append(paths, "/v1/calls/"+string(e.awaitNth(event.OperatorConnected, n+1).Call))
			if n > 0 {
				caller.HangUp()
				e.awaitNth(event.Ended, n)
			}
		}
		for _, c := range []struct {
			path, body string
			want       int
		}{
			{paths[0] + "/note", `{"text": "=1+1;=2\r\n@3 żółć"}`, http.StatusAccepted},
			{paths[0] + "/note", `{"text": "=1+1;=2\r\n@3 żółć"}`, http.StatusAccepted},
			{paths[0] + "/close", `{"outcome": "real"}`, http.StatusAccepted},
			{paths[1] + "/close", `{"outcome": "silent"}`, http.StatusAccepted},
			{paths[1] + "/close", `{"outcome": "false"}`, http.StatusAccepted},
			{paths[2] + "/close", `{"outcome": false}`, http.StatusBadRequest},
			{paths[2] + "/close", `{"outcome": "hoax"}`, http.StatusBadRequest},
			{paths[2] + "/note", `{"text": " "}`, http.StatusBadRequest},
			{paths[2] + "/note", `{"text": "a\u0000"}`, http.StatusBadRequest},
			{paths[2] + "/note", `{"text": "` + strings.Repeat("ż", 2001) + `"}`, http.StatusBadRequest},
			{"/v1/calls/nosuchcall/note", `{"text": "x"}`, http.StatusNotFound},
		} {
			same(t, fmt.Sprintf("%s %.40s", c.path, c.body), e.do("POST", c.path, c.body).status, c.want)
		}
		same(t, "the event", e.await(event.Closed).By, "local")
		same(t, "notes, with one sent twice", len(e.list("only=live").Calls[0].Notes), 1)
		same(t, "a closed call that is live", e.list("only=live").Calls[0].Outcome, "real")

		rows, err := csv.NewReader(strings.NewReader(e.expect(http.StatusOK, "GET /v1/calls.csv"))).ReadAll()
		testenv.Check(t, err)
		// The last four columns begin with the outcome, who closed the call, and the notes.
		review := func(row []string) []string { return row[len(row)-4 : len(row)-1] }
		sameItems(t, "the corrected outcome", review(rows[2]), "false", "local", "")
		endsWith(t, "the note, which must not become a formula", review(rows[3])[2], " local: =1+1;'=2 @3 żółć")
		contains(t, "GeoJSON", e.expect(http.StatusOK, "GET /v1/calls.geojson"), `@3 żółć"`)

		type counts struct{ Calls, WithMSD, Reached, Open int }
		statistics := func(period string) (s calls.Statistics) {
			testenv.Check(t, json.Unmarshal([]byte(e.expect(http.StatusOK, "GET /v1/statistics?"+period)), &s))
			return s
		}
		testenv.AwaitValue(t, "the calls that reached a person", 1, func() int { return statistics("").Reached })
		all := statistics("")
		same(t, "all counts", counts{all.Calls, all.WithMSD, all.Reached, all.Open}, counts{Calls: 3, WithMSD: 3, Reached: 1, Open: 1})
		same(t, "all outcomes", fmt.Sprint(all.Outcomes), "map[duplicate:0 false:1 real:1 silent:0 test:0]")
		old := statistics("from=2020-01-01&to=2020-12-31")
		same(t, "the counts of another year", counts{old.Calls, old.WithMSD, old.Reached, old.Open}, counts{})
		same(t, "the outcomes of another year", fmt.Sprint(old.Outcomes), "map[duplicate:0 false:0 real:0 silent:0 test:0]")
		e.expect(http.StatusBadRequest, "GET /v1/statistics?from=2020-02-01&to=2020-01-01")
		e.expect(http.StatusBadRequest, "GET /v1/statistics?vin=x")
	})
}
