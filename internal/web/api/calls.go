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

func (s *Handlers) list(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	q, err := request.Query(r)
	if err != nil {
		return err
	}
	if q.Ref == "" && r.URL.Query().Has("ref") { // a dialplan's variable that is not set must not find another caller's MSD
		return response.BadRequest("ref: is empty")
	}
	if len(request.Criteria(r.URL.Query())) > 0 {
		s.Auditor.Record(r, who, audit.Searched, "")
	} else {
		s.Auditor.RecordOnce(r, who, audit.Listed, "")
	}
	page := s.Calls.List(r.Context(), q)
	if q.Ref != "" && (q.Limit == 1 || !r.URL.Query().Has("limit")) {
		page = fitForDialplan(page)
	}
	return response.JSON(w, http.StatusOK, page)
}

func (s *Handlers) detail(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	d, err := s.Calls.Get(r.Context(), request.CallID(r))
	if err != nil {
		return err
	}
	s.Audit.Add(who.Did(audit.Viewed, d.ID))
	return response.JSON(w, http.StatusOK, d)
}

func (s *Handlers) recording(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	if _, err := s.Calls.Get(r.Context(), request.CallID(r)); errors.Is(err, calls.ErrNotFound) { // an erased call's file may linger
		return err
	}
	file, err := s.Recordings.Open(request.CallID(r))
	if err != nil {
		return response.Refusal(http.StatusNotFound, "this node has no recording of the call")
	}
	defer file.Close()
	if r.Header.Get("Range") == "" {
		s.Audit.Add(who.Did(audit.Listened, request.CallID(r)))
	} else { // a player asks for many parts
		s.Auditor.RecordOnce(r, who, audit.Listened, request.CallID(r))
	}
	w.Header().Set("Content-Type", "audio/wav")
	http.ServeContent(w, r, "", time.Time{}, file)
	return nil
}

// accepted says that an action has begun. Events tell how it ends.
func accepted(w http.ResponseWriter, id event.CallID, err error) error {
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusAccepted, struct {
		Call event.CallID `json:"call"`
	}{id})
}

func (s *Handlers) order(action event.Action) access.Handler {
	return func(w http.ResponseWriter, r *http.Request, who access.Principal) error {
		_, err := s.Actions.Do(r.Context(), event.Order{Call: request.CallID(r), Action: action, By: who.Name})
		s.Auditor.RecordAction(who.Did(audit.Action(action), request.CallID(r)), err)
		return accepted(w, request.CallID(r), err)
	}
}

func (s *Handlers) modem(w http.ResponseWriter, r *http.Request, who access.Principal) error {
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
	return s.order(body.Command)(w, r, who)
}

func (s *Handlers) callBack(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	id, err := s.Actions.CallBack(r.Context(), request.CallID(r), who.Name)
	s.Auditor.RecordAction(who.Did(audit.Action(event.CallBack), request.CallID(r)), err)
	return accepted(w, id, err)
}

func (s *Handlers) handled(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	err := s.Actions.Handled(r.Context(), request.CallID(r), who.Name)
	s.Auditor.RecordAction(who.Did(audit.Handled, request.CallID(r)), err)
	return accepted(w, request.CallID(r), err)
}
