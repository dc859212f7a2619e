package web

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/store"
)

func (s *apiHandlers) erase(w http.ResponseWriter, r *http.Request, who principal) error {
	if err := s.Store.Erase(r.Context(), who.did(store.Erased, callID(r))); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *apiHandlers) hold(w http.ResponseWriter, r *http.Request, who principal) error {
	request := struct {
		Hold bool `json:"hold"`
	}{r.Method == http.MethodPost}
	if err := readBody(r, &request, `empty, {"hold": true} or {"hold": false}`); err != nil {
		return err
	}
	return accepted(w, callID(r), s.Store.Hold(r.Context(), who.did(store.PutOnHold, callID(r)), request.Hold))
}

func (s *apiHandlers) nodes(w http.ResponseWriter, r *http.Request, _ principal) error {
	return reply(w, http.StatusOK, s.Store.Nodes(r.Context()))
}

func (s *apiHandlers) webhooks(w http.ResponseWriter, r *http.Request, _ principal) error {
	hooks, err := s.Store.HookStatuses(r.Context())
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, struct {
		Webhooks []store.HookStatus `json:"webhooks"`
	}{hooks})
}

func (s *apiHandlers) replay(w http.ResponseWriter, r *http.Request, who principal) error {
	hooks := s.Settings().Webhooks
	i := slices.IndexFunc(hooks, func(h config.Webhook) bool { return store.HookID(h) == r.PathValue("name") })
	if i < 0 {
		return refusal(http.StatusNotFound, "there is no webhook of that name; GET /v1/webhooks lists them")
	}
	var request struct {
		From string `json:"from"`
	}
	if err := readBody(r, &request, `like {"from": "2026-01-25T22:45:31Z"}`); err != nil {
		return err
	}
	from, err := parseTime(cmp.Or(request.From, r.URL.Query().Get("from")), 0)
	if err != nil {
		return badRequest("from: " + err.Error())
	}
	queued, err := s.Store.Replay(r.Context(), hooks[i], from)
	if err != nil {
		return err
	}
	entry := who.did(store.Replayed, "")
	entry.Detail = store.HookID(hooks[i]) + " from " + from.UTC().Format(time.RFC3339)
	s.Store.Audit(entry)
	return reply(w, http.StatusAccepted, struct {
		Queued int `json:"queued"`
	}{queued})
}

func health(w http.ResponseWriter, _ *http.Request, _ principal) error {
	return reply(w, http.StatusOK, readiness{Status: "ok"})
}

type readiness struct {
	Status   string   `json:"status"`
	Problems []string `json:"problems,omitempty"`
}

// ready says 200 whatever is wrong with the records: calls go on.
func (s *apiHandlers) ready(w http.ResponseWriter, _ *http.Request, _ principal) error {
	if !s.Ready() {
		return refusal(http.StatusServiceUnavailable, "this node takes no new calls now")
	}
	state, stats := readiness{Status: "ok"}, s.Store.Stats()
	if !stats.Up {
		state.Problems = append(state.Problems, "the database takes no records")
	}
	if stats.SpoolFailing {
		state.Problems = append(state.Problems, "the spool cannot be written or read")
	}
	return reply(w, http.StatusOK, state)
}

func (s *apiHandlers) auditTrail(w http.ResponseWriter, r *http.Request, who principal) error {
	_, page, err := s.auditor.readAudit(r, who)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, page)
}
