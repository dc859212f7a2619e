package api

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

func (h *Handlers) listCalls(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	q, err := request.Query(r)
	if err != nil {
		return err
	}
	// A dialplan whose variable is not set must not get another caller's MSD.
	if q.Ref == "" && r.URL.Query().Has("ref") {
		return response.BadRequest("ref: is empty")
	}
	if len(request.Criteria(r.URL.Query())) > 0 {
		h.Auditor.Record(r, who, audit.Searched, "")
	} else {
		h.Auditor.RecordOnce(r, who, audit.Listed, "")
	}
	page := h.Calls.List(r.Context(), q)
	if q.Ref != "" && (q.Limit == 1 || !r.URL.Query().Has("limit")) {
		page = fitForDialplan(page)
	}
	return response.JSON(w, http.StatusOK, page)
}

func (h *Handlers) getCall(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	d, err := h.Calls.Get(r.Context(), request.CallID(r))
	if err != nil {
		return err
	}
	h.Audit.Add(who.AuditEntry(audit.Viewed, d.ID))
	return response.JSON(w, http.StatusOK, d)
}

func (h *Handlers) recording(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	// The file of an erased call may not have been deleted yet.
	if _, err := h.Calls.Get(r.Context(), request.CallID(r)); errors.Is(err, calls.ErrNotFound) {
		return err
	}
	file, err := h.Recordings.Open(request.CallID(r))
	if err != nil {
		return response.WithStatus(http.StatusNotFound, "this node has no recording of the call")
	}
	defer file.Close()
	if r.Header.Get("Range") == "" {
		h.Audit.Add(who.AuditEntry(audit.Listened, request.CallID(r)))
	} else { // an audio player sends many range requests
		h.Auditor.RecordOnce(r, who, audit.Listened, request.CallID(r))
	}
	w.Header().Set("Content-Type", "audio/wav")
	http.ServeContent(w, r, "", time.Time{}, file)
	return nil
}

// replyAccepted responds 202 for an action that has begun, or returns err. Later events report the action's result.
func replyAccepted(w http.ResponseWriter, id event.CallID, err error) error {
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusAccepted, struct {
		Call event.CallID `json:"call"`
	}{id})
}

func (h *Handlers) order(action event.Action) access.Handler {
	return func(w http.ResponseWriter, r *http.Request, who access.Principal) error {
		_, err := h.Actions.Do(r.Context(), event.Order{Call: request.CallID(r), Action: action, By: who.Name})
		h.Auditor.RecordAction(who.AuditEntry(audit.Action(action), request.CallID(r)), err)
		return replyAccepted(w, request.CallID(r), err)
	}
}

func (h *Handlers) modem(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	const expected = `{"command": "activate"}, or deactivate, start or stop`
	var body struct {
		Command event.Action `json:"command"`
	}
	if err := request.Body(r, &body, expected); err != nil {
		return err
	}
	if !slices.Contains([]event.Action{event.Activate, event.Deactivate, event.Start, event.Stop}, body.Command) {
		return response.BadRequest("the body must be " + expected)
	}
	return h.order(body.Command)(w, r, who)
}

func (h *Handlers) callBack(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	id, err := h.Actions.CallBack(r.Context(), request.CallID(r), who.Name)
	h.Auditor.RecordAction(who.AuditEntry(audit.Action(event.CallBack), request.CallID(r)), err)
	return replyAccepted(w, id, err)
}

func (h *Handlers) handled(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	err := h.Actions.Handled(r.Context(), request.CallID(r), who.Name)
	h.Auditor.RecordAction(who.AuditEntry(audit.Handled, request.CallID(r)), err)
	return replyAccepted(w, request.CallID(r), err)
}
