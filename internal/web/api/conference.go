package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

// orderReader fills in an order from a request's body. If it fails, the order keeps what the audit trail should show.
type orderReader func(r *http.Request, order *event.Order) error

// conferenceOrder returns the handler of an action on a call's parties or its hold.
// These actions can dial out or leave a caller alone, so the audit trail has the refused ones too.
func (h *Handlers) conferenceOrder(action event.Action, read orderReader) access.Handler {
	return func(w http.ResponseWriter, r *http.Request, who access.Principal) error {
		order := event.Order{Call: request.CallID(r), Action: action, By: who.Name}
		err := read(r, &order)
		if err == nil {
			_, err = h.Actions.Do(r.Context(), order)
		}
		entry := who.AuditEntry(audit.Action(action), order.Call)
		entry.Detail = h.describe(order)
		h.Auditor.RecordAttempt(entry, err)
		if err != nil || action != event.Add {
			return replyAccepted(w, order.Call, err)
		}
		return response.JSON(w, http.StatusAccepted, struct {
			Call  event.CallID  `json:"call"`
			Party event.PartyID `json:"party"`
		}{order.Call, order.Party})
	}
}

// describe says whom an order concerns. It leaves out the keys, which may be a PIN.
func (h *Handlers) describe(order event.Order) string {
	contact, _ := h.Settings().FindContact(order.Callee.Contact)
	var parts []string
	add := func(kind, value string) {
		if value != "" {
			parts = append(parts, kind+" "+value)
		}
	}
	add("contact", order.Callee.Contact)
	add("number", cmp.Or(order.Callee.Number, contact.Number))
	add("user", order.Callee.User)
	add("party", string(order.Party))
	return strings.Join(parts, ", ")
}

func readNothing(*http.Request, *event.Order) error { return nil }

// readAdd also refuses a callee whom the settings do not allow, and gives the new party its id.
func (h *Handlers) readAdd(r *http.Request, order *event.Order) (err error) {
	if order.Callee, err = readCallee(r); err != nil {
		return err
	}
	settings := h.Settings()
	if contact, found := settings.FindContact(order.Callee.Contact); found {
		order.Callee.Contact = contact.Name
	}
	if _, err = settings.Reach(order.Callee); err == nil {
		order.Party = event.NewID[event.PartyID]()
		return nil
	}
	if _, isUnknown := errors.AsType[config.UnknownContactError](err); isUnknown {
		return response.WithStatus(http.StatusNotFound, err.Error())
	}
	return response.WithStatus(http.StatusForbidden, err.Error())
}

func readCallee(r *http.Request) (event.Callee, error) {
	const expected = `one of {"contact": "Ambulance"}, {"number": "0144"} and {"user": "anna"}`
	var body struct {
		Contact request.Word `json:"contact"`
		Number  request.Word `json:"number"`
		User    request.Word `json:"user"`
	}
	if err := request.Body(r, &body, expected); err != nil {
		return event.Callee{}, err
	}
	callee := event.Callee{Contact: body.Contact.Text, Number: body.Number.Text, User: body.User.Text}
	hasExactlyOne := callee.Label() != "" && callee.Label() == callee.Contact+callee.Number+callee.User
	if !hasExactlyOne {
		return event.Callee{}, response.BadRequest("the body must be " + expected)
	}
	if callee.Number == "" {
		return callee, nil
	}
	number, err := telephony.ParseNumber(callee.Number)
	if err != nil {
		return event.Callee{}, response.BadRequest(fmt.Sprintf("number: %.40q %v", callee.Number, err))
	}
	return event.Callee{Number: number}, nil
}

// partyBody names a party, and the keys to send to that party.
type partyBody struct {
	Party request.Word `json:"party"`
	Keys  request.Word `json:"keys"`
}

// readAttend reads the optional party. A party that is given but empty is an error,
// because a client whose variable is not set must not confirm the operator's leg instead.
func readAttend(r *http.Request, order *event.Order) error {
	const expected = `empty, or like {"party": "ID"} with an id from the call's parties`
	var body partyBody
	if err := request.Body(r, &body, expected); err != nil {
		return err
	}
	if body.Party.IsGiven && body.Party.Text == "" {
		return response.BadRequest("the body must be " + expected)
	}
	order.Party = event.PartyID(body.Party.Text)
	return nil
}

func readDrop(r *http.Request, order *event.Order) error {
	_, err := readParty(r, order, `like {"party": "ID"}, with an id from the call's parties`)
	return err
}

// readKeys never quotes the keys in its errors, because the audit trail keeps those errors.
func readKeys(r *http.Request, order *event.Order) error {
	body, err := readParty(r, order, `like {"party": "ID", "keys": "1234#"}, with an id from the call's parties`)
	if err != nil {
		return err
	}
	keys := body.Keys.Text
	if keys == "" || len(keys) > event.MaxKeys || strings.Trim(keys, event.PhoneKeys) != "" {
		return response.BadRequest(fmt.Sprintf("keys: must be 1 to %d of the characters %s", event.MaxKeys, event.PhoneKeys))
	}
	order.Keys = keys
	return nil
}

// readParty reads a body that must name a party, and puts that party into the order.
func readParty(r *http.Request, order *event.Order, expected string) (body partyBody, err error) {
	if err := request.Body(r, &body, expected); err != nil {
		return body, err
	}
	if body.Party.Text == "" {
		return body, response.BadRequest("the body must be " + expected)
	}
	order.Party = event.PartyID(body.Party.Text)
	return body, nil
}
