package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

func (h *Handlers) erase(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	entry := who.AuditEntry(audit.Erased, request.CallID(r))
	err := h.Calls.Erase(r.Context(), entry)
	// A recording may exist without its record, for example after an older backup was restored.
	if errors.Is(err, calls.ErrNotFound) && h.Recordings.Has(entry.Call) {
		h.Audit.Add(entry)
		err = h.Recordings.Remove(entry.Call)
	}
	if err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (h *Handlers) legalHold(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	body := struct {
		Hold bool `json:"hold"`
	}{r.Method == http.MethodPost}
	if err := request.Body(r, &body, `empty, {"hold": true} or {"hold": false}`); err != nil {
		return err
	}
	return replyAccepted(w, request.CallID(r), h.Calls.SetLegalHold(r.Context(), who.AuditEntry(audit.LegalHoldSet, request.CallID(r)), body.Hold))
}

func (h *Handlers) nodes(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	return response.JSON(w, http.StatusOK, h.Nodes.List(r.Context()))
}

func (h *Handlers) webhooks(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	hooks, err := h.Outbox.Statuses(r.Context())
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusOK, struct {
		Webhooks []webhook.Status `json:"webhooks"`
	}{hooks})
}

func (h *Handlers) replay(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	hooks := h.Settings().Webhooks
	i := slices.IndexFunc(hooks, func(h config.Webhook) bool { return webhook.QueueName(h) == r.PathValue("name") })
	if i < 0 {
		return response.WithStatus(http.StatusNotFound, "there is no webhook of that name; GET /v1/webhooks lists them")
	}
	var body struct {
		From string `json:"from"`
	}
	if err := request.Body(r, &body, `like {"from": "2026-01-25T22:45:31Z"}`); err != nil {
		return err
	}
	given := cmp.Or(body.From, r.URL.Query().Get("from"))
	if given == "" {
		return response.BadRequest("from: is missing; give the time of the first event to send again")
	}
	from, err := request.ParseTime(given, 0)
	if err != nil {
		return response.BadRequest("from: " + err.Error())
	}
	queued, err := h.Outbox.Replay(r.Context(), hooks[i], from)
	if err != nil {
		return err
	}
	entry := who.AuditEntry(audit.Replayed, "")
	entry.Detail = webhook.QueueName(hooks[i]) + " from " + from.UTC().Format(time.RFC3339)
	h.Audit.Add(entry)
	return response.JSON(w, http.StatusAccepted, struct {
		Queued int `json:"queued"`
	}{queued})
}

func health(w http.ResponseWriter, _ *http.Request, _ access.Principal) error {
	return response.JSON(w, http.StatusOK, readiness{Status: "ok"})
}

type readiness struct {
	Status   string   `json:"status"`
	Problems []string `json:"problems,omitempty"`
}

// ready responds 503 only if the node refuses new calls.
// Trouble with the records is listed in a 200, because calls still work.
func (h *Handlers) ready(w http.ResponseWriter, _ *http.Request, _ access.Principal) error {
	if err := h.WhyNotReady(); err != nil {
		return response.WithStatus(http.StatusServiceUnavailable, err.Error())
	}
	state := readiness{Status: "ok"}
	stats := h.Journal.Health()
	if !stats.DatabaseUp {
		state.Problems = append(state.Problems, "the database takes no records")
	}
	if stats.SpoolFailing {
		state.Problems = append(state.Problems, "the spool cannot be written or read")
	}
	state.Problems = append(state.Problems, h.Problems()...)
	return response.JSON(w, http.StatusOK, state)
}

func (h *Handlers) auditTrail(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	_, page, err := h.Auditor.Read(r, who)
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusOK, page)
}
