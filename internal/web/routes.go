package web

import (
	"context"
	_ "embed"
	"net/http"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/store"
)

//go:embed openapi.yaml
var document string

// Desk carries out actions.
type Desk interface {
	Do(ctx context.Context, order event.Order) error
	CallBack(ctx context.Context, id event.CallID, by string) (event.CallID, error)
	Handled(ctx context.Context, id event.CallID, by string) error
}

// apiHandlers are those of the API.
type apiHandlers struct {
	Settings   func() *config.Config
	Store      *store.Store
	Desk       Desk
	Recordings *recording.Folder
	Metrics    http.Handler
	Ready      func() bool
	gate       *gate
	auditor    *auditor
}

// routes returns what openapi.yaml describes.
func (s *apiHandlers) routes() []route {
	return []route{
		needs(config.View, "GET /v1/calls", s.list),
		needs(config.View, "GET /v1/calls.csv", s.exportCSV),
		needs(config.View, "GET /v1/calls.geojson", s.exportGeoJSON),
		needs(config.View, "GET /v1/calls/{id}", s.detail),
		needs(config.View, "GET /v1/calls/{id}/recording", s.recording),
		needs(config.View, "GET /v1/events", s.events),
		needs(config.Act, "POST /v1/calls/{id}/request-msd", s.order(event.RequestMSD)),
		needs(config.Act, "POST /v1/calls/{id}/clear-down", s.order(event.ClearDown)),
		needs(config.Act, "POST /v1/calls/{id}/attend", s.order(event.Attend)),
		needs(config.Act, "POST /v1/calls/{id}/call-back", s.callBack),
		needs(config.Act, "POST /v1/calls/{id}/handled", s.handled),
		needs(config.Act, "POST /v1/calls/{id}/modem", s.modem),
		needs(config.Admin, "DELETE /v1/calls/{id}", s.erase),
		needs(config.Admin, "POST /v1/calls/{id}/hold", s.hold),
		needs(config.Admin, "DELETE /v1/calls/{id}/hold", s.hold),
		needs(config.Act, "GET /v1/audit", s.auditTrail),
		needs(config.View, "GET /v1/nodes", s.nodes),
		needs(config.View, "GET /v1/webhooks", s.webhooks),
		needs(config.Admin, "POST /v1/webhooks/{name}/replay", s.replay),
		public("GET /v1/openapi.yaml", serveDocument),
		needs(config.Monitor, "GET /metrics", standard(s.Metrics)),
		public("GET /healthz", health),
		public("GET /readyz", s.ready),
	}
}

func serveDocument(w http.ResponseWriter, r *http.Request, _ principal) error {
	w.Header().Set("Content-Type", "application/yaml")
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(document))
	return nil
}
