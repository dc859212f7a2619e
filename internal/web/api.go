package web

import (
	"net/http"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
)

func (s *apiHandlers) list(w http.ResponseWriter, r *http.Request, who principal) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	if q.Ref == "" && r.URL.Query().Has("ref") { // a dialplan's variable that is not set must not find another caller's MSD
		return badRequest("ref: is empty")
	}
	if len(criteria(r.URL.Query())) > 0 {
		s.auditor.audit(r, who, store.Searched, "")
	} else {
		s.auditor.auditOnce(r, who, store.Listed, "")
	}
	page := s.Store.Calls(r.Context(), q)
	if q.Ref != "" && (q.Limit == 1 || !r.URL.Query().Has("limit")) {
		page = fitForDialplan(page)
	}
	return reply(w, http.StatusOK, page)
}

func (s *apiHandlers) detail(w http.ResponseWriter, r *http.Request, who principal) error {
	d, err := s.Store.Call(r.Context(), callID(r))
	if err != nil {
		return err
	}
	s.Store.Audit(who.did(store.Viewed, d.ID))
	return reply(w, http.StatusOK, d)
}

func (s *apiHandlers) recording(w http.ResponseWriter, r *http.Request, who principal) error {
	file, err := s.Recordings.Open(callID(r))
	if err != nil {
		return refusal(http.StatusNotFound, "this node has no recording of the call")
	}
	defer file.Close()
	if r.Header.Get("Range") == "" {
		s.Store.Audit(who.did(store.Listened, callID(r)))
	} else { // a player asks for many parts
		s.auditor.auditOnce(r, who, store.Listened, callID(r))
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
	return reply(w, http.StatusAccepted, struct {
		Call event.CallID `json:"call"`
	}{id})
}

func (s *apiHandlers) order(action event.Action) handler {
	return func(w http.ResponseWriter, r *http.Request, who principal) error {
		err := s.Desk.Do(r.Context(), event.Order{Call: callID(r), Action: action, By: who.Name})
		s.auditor.auditAction(who.did(store.Access(action), callID(r)), err)
		return accepted(w, callID(r), err)
	}
}

func (s *apiHandlers) modem(w http.ResponseWriter, r *http.Request, who principal) error {
	const expected = `{"command": "activate"}, or deactivate, start or stop`
	var request struct {
		Command event.Action `json:"command"`
	}
	if err := readBody(r, &request, expected); err != nil {
		return err
	}
	if !slices.Contains([]event.Action{event.Activate, event.Deactivate, event.Start, event.Stop}, request.Command) {
		return badRequest("the body must be " + expected)
	}
	return s.order(request.Command)(w, r, who)
}

func (s *apiHandlers) callBack(w http.ResponseWriter, r *http.Request, who principal) error {
	id, err := s.Desk.CallBack(r.Context(), callID(r), who.Name)
	s.auditor.auditAction(who.did(store.Access(event.CallBack), callID(r)), err)
	return accepted(w, id, err)
}

func (s *apiHandlers) handled(w http.ResponseWriter, r *http.Request, who principal) error {
	err := s.Desk.Handled(r.Context(), callID(r), who.Name)
	s.auditor.auditAction(who.did(store.DealtWith, callID(r)), err)
	return accepted(w, callID(r), err)
}
