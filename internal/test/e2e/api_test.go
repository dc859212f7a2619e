package e2e

import (
	"encoding/csv"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestListExportAndFeed(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "operator: {targets: []}")
		live := e.feed()
		formula := ngVehicle(func(m *msd.MSD) {
			m.Position.Latitude = -33 * msd.Degree
			m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
		})
		formula.Identity.Name = `=cmd|"x";@SUM(1)`
		unknown := ngVehicle(func(m *msd.MSD) {
			*m = msd.MSD{Version: msd.V1, VehicleType: "N1", VIN: "00000000000000000", Position: msd.Position{Latitude: msd.UnknownAngle, Longitude: msd.UnknownAngle}, Direction: 255, Occupants: 255}
		})
		unknown.Identity.Number = ""
		for i, profile := range []sim.Profile{formula, unknown, ngVehicle()} {
			vehicle := e.call(profile)
			vehicle.await(sim.Acknowledged)
			time.Sleep(time.Second)
			vehicle.HangUp()
			e.awaitNth(event.Ended, i+1)
		}
		e.awaitStored()

		first, _ := live()
		second, _ := live()
		_, position := e.feed("Last-Event-ID: 0")() // a live event has no position if the database stores it late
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
