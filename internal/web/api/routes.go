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
var openAPIDocument string

// Actions carries out the API's actions on calls.
type Actions interface {
	Do(ctx context.Context, order event.Order) (event.SDP, error)
	CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error)
	Handled(ctx context.Context, id event.CallID, by string) error
	Annotate(ctx context.Context, id event.CallID, e event.Event) error
	// Colleagues returns the users whom an order can ring now.
	Colleagues() []string
}

// Handlers serves the API.
type Handlers struct {
	Settings    func() *config.Config
	Journal     *journal.Journal
	Calls       *calls.Store
	Audit       *audit.Trail
	Nodes       *cluster.Registry
	Outbox      *webhook.Outbox
	Actions     Actions
	Recordings  *recording.Folder
	Roster      *phone.Roster
	Metrics     http.Handler
	WhyNotReady func() error    // returns why the node refuses new calls, or nil
	Problems    func() []string // returns why files cannot be kept where the settings say
	Gate        *access.Gate
	Auditor     *access.Auditor
}

// Routes returns the routes that openapi.yaml describes.
func (h *Handlers) Routes() []access.Route {
	return []access.Route{
		access.Needs(config.View, "GET /v1/calls", h.listCalls),
		access.Needs(config.View, "GET /v1/calls.csv", h.exportCSV),
		access.Needs(config.View, "GET /v1/calls.geojson", h.exportGeoJSON),
		access.Needs(config.View, "GET /v1/calls/{id}", h.getCall),
		access.Needs(config.View, "GET /v1/calls/{id}/recording", h.recording),
		access.Needs(config.View, "GET /v1/statistics", h.statistics),
		access.Needs(config.View, "GET /v1/events", h.events),
		access.Needs(config.Act, "POST /v1/calls/{id}/request-msd", h.order(event.RequestMSD)),
		access.Needs(config.Act, "POST /v1/calls/{id}/clear-down", h.order(event.ClearDown)),
		access.Needs(config.Act, "POST /v1/calls/{id}/attend", h.conferenceOrder(event.Attend, readAttend)),
		access.Needs(config.Act, "POST /v1/calls/{id}/add", h.conferenceOrder(event.Add, h.readAdd)),
		access.Needs(config.Act, "POST /v1/calls/{id}/drop", h.conferenceOrder(event.Drop, readDrop)),
		access.Needs(config.Act, "POST /v1/calls/{id}/keys", h.conferenceOrder(event.SendKeys, readKeys)),
		access.Needs(config.Act, "POST /v1/calls/{id}/park", h.conferenceOrder(event.Park, readNothing)),
		access.Needs(config.Act, "POST /v1/calls/{id}/unpark", h.conferenceOrder(event.Unpark, readNothing)),
		access.Needs(config.Act, "GET /v1/contacts", h.contacts),
		access.Needs(config.Act, "POST /v1/calls/{id}/answer", h.answer),
		access.Needs(config.Act, "POST /v1/availability", h.availability),
		access.Needs(config.Act, "POST /v1/calls/{id}/call-back", h.callBack),
		access.Needs(config.Act, "POST /v1/calls/{id}/handled", h.handled),
		access.Needs(config.Act, "POST /v1/calls/{id}/note", h.note),
		access.Needs(config.Act, "POST /v1/calls/{id}/close", h.closeCall),
		access.Needs(config.Act, "POST /v1/calls/{id}/modem", h.modem),
		access.Needs(config.Admin, "DELETE /v1/calls/{id}", h.erase),
		access.Needs(config.Admin, "POST /v1/calls/{id}/hold", h.legalHold),
		access.Needs(config.Admin, "DELETE /v1/calls/{id}/hold", h.legalHold),
		access.Needs(config.Act, "GET /v1/audit", h.auditTrail),
		access.Needs(config.View, "GET /v1/nodes", h.nodes),
		access.Needs(config.View, "GET /v1/webhooks", h.webhooks),
		access.Needs(config.Admin, "POST /v1/webhooks/{name}/replay", h.replay),
		access.Public("GET /v1/openapi.yaml", serveDocument),
		access.Needs(config.Monitor, "GET /metrics", access.FromHTTP(h.Metrics)),
		access.Public("GET /healthz", health),
		access.Public("GET /readyz", h.ready),
	}
}

func serveDocument(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	w.Header().Set("Content-Type", "application/yaml")
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(openAPIDocument))
	return nil
}
