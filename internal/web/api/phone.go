package api

import (
	"fmt"
	"net/http"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/phone"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

// sdpBody is a WebRTC offer or answer.
type sdpBody struct {
	SDP event.SDP `json:"sdp"`
}

func (h *Handlers) answer(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	expected := fmt.Sprintf(`like {"sdp": "v=0…"}, with a WebRTC offer of up to %d octets`, event.MaxOffer)
	var offer sdpBody
	if err := request.Body(r, &offer, expected); err != nil {
		return err
	}
	if offer.SDP == "" || len(offer.SDP) > event.MaxOffer {
		return response.BadRequest("the body must be " + expected)
	}
	order := event.Order{Call: request.CallID(r), Action: event.Answer, By: who.Name, Offer: offer.SDP}
	answer, err := h.Actions.Do(r.Context(), order)
	h.Auditor.RecordAction(who.AuditEntry(audit.Action(event.Answer), order.Call), err)
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusOK, sdpBody{answer})
}

func (h *Handlers) availability(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	const (
		expected = `like {"available": true, "tab": "k3x9"}`
		maxTab   = 64 // the length of a tab's ID
	)
	var body struct {
		Available *bool  `json:"available"`
		InCall    bool   `json:"in_call"`
		Tab       string `json:"tab"`
	}
	if err := request.Body(r, &body, expected); err != nil {
		return err
	}
	if body.Available == nil || len(body.Tab) > maxTab {
		return response.BadRequest("the body must be " + expected)
	}
	h.Roster.Set(phone.Seat{Person: who.Name, Tab: body.Tab}, *body.Available)
	if *body.Available || body.InCall {
		h.Gate.Renew(w, r)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
