// Package api serves the routes that openapi.yaml describes.
package api

import (
	"context"
	_ "embed"
	"net/http"
	"strings"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/phone"
)

//go:embed openapi.yaml
var document string

// Actions carries out actions.
type Actions interface {
	Do(ctx context.Context, order event.Order) (event.SDP, error)
	CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error)
	Handled(ctx context.Context, id event.CallID, by string) error
	Annotate(ctx context.Context, id event.CallID, e event.Event) error
}

// Handlers are those of the API.
type Handlers struct {
	Settings   func() *config.Config
	Journal    *journal.Journal
	Calls      *calls.Store
	Audit      *audit.Trail
	Nodes      *cluster.Registry
	Outbox     *webhook.Outbox
	Actions    Actions
	Recordings *recording.Folder
	Roster     *phone.Roster
	Metrics    http.Handler
	Objection  func() error // to new calls, or nil
	Gate       *access.Gate
	Auditor    *access.Auditor
}

// Routes returns what openapi.yaml describes.
func (s *Handlers) Routes() []access.Route {
	return []access.Route{
		access.Needs(config.View, "GET /v1/calls", s.list),
		access.Needs(config.View, "GET /v1/calls.csv", s.exportCSV),
		access.Needs(config.View, "GET /v1/calls.geojson", s.exportGeoJSON),
		access.Needs(config.View, "GET /v1/calls/{id}", s.detail),
		access.Needs(config.View, "GET /v1/calls/{id}/recording", s.recording),
		access.Needs(config.View, "GET /v1/statistics", s.statistics),
		access.Needs(config.View, "GET /v1/events", s.events),
		access.Needs(config.Act, "POST /v1/calls/{id}/request-msd", s.order(event.RequestMSD)),
		access.Needs(config.Act, "POST /v1/calls/{id}/clear-down", s.order(event.ClearDown)),
		access.Needs(config.Act, "POST /v1/calls/{id}/attend", s.order(event.Attend)),
		access.Needs(config.Act, "POST /v1/calls/{id}/answer", s.answer),
		access.Needs(config.Act, "POST /v1/availability", s.availability),
		access.Needs(config.Act, "POST /v1/calls/{id}/call-back", s.callBack),
		access.Needs(config.Act, "POST /v1/calls/{id}/handled", s.handled),
		access.Needs(config.Act, "POST /v1/calls/{id}/note", s.note),
		access.Needs(config.Act, "POST /v1/calls/{id}/close", s.close),
		access.Needs(config.Act, "POST /v1/calls/{id}/modem", s.modem),
		access.Needs(config.Admin, "DELETE /v1/calls/{id}", s.erase),
		access.Needs(config.Admin, "POST /v1/calls/{id}/hold", s.hold),
		access.Needs(config.Admin, "DELETE /v1/calls/{id}/hold", s.hold),
		access.Needs(config.Act, "GET /v1/audit", s.auditTrail),
		access.Needs(config.View, "GET /v1/nodes", s.nodes),
		access.Needs(config.View, "GET /v1/webhooks", s.webhooks),
		access.Needs(config.Admin, "POST /v1/webhooks/{name}/replay", s.replay),
		access.Public("GET /v1/openapi.yaml", serveDocument),
		access.Needs(config.Monitor, "GET /metrics", access.Standard(s.Metrics)),
		access.Public("GET /healthz", health),
		access.Public("GET /readyz", s.ready),
	}
}

func serveDocument(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	w.Header().Set("Content-Type", "application/yaml")
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(document))
	return nil
}
