package api

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

// maxNoteLength is the length of the longest note, in characters.
const maxNoteLength = 2000

func (h *Handlers) note(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	const expected = `like {"text": "Two adults, both out of the car"}`
	var body struct {
		Text string `json:"text"`
	}
	if err := request.Body(r, &body, expected); err != nil {
		return err
	}
	text := strings.TrimSpace(strings.ReplaceAll(body.Text, "\r\n", "\n"))
	isUnprintable := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
	switch {
	case text == "":
		return response.BadRequest("the note is empty; the body must be " + expected)
	case utf8.RuneCountInString(text) > maxNoteLength:
		return response.BadRequest(fmt.Sprint("the note has more than ", maxNoteLength, " characters; make two of it"))
	case strings.ContainsFunc(text, isUnprintable):
		return response.BadRequest("the note has a control character")
	}
	return h.annotate(w, r, who.AuditEntry(audit.Noted, request.CallID(r)), event.Event{Type: event.Noted, Text: text})
}

func (h *Handlers) closeCall(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	const expected = `{"outcome": "real"}, or false, silent, test or duplicate, each in quotes`
	var body struct {
		Outcome event.Outcome `json:"outcome"`
	}
	if err := request.Body(r, &body, expected); err != nil {
		return err
	}
	if !slices.Contains(event.Outcomes, body.Outcome) {
		return response.BadRequest("the body must be " + expected)
	}
	return h.annotate(w, r, who.AuditEntry(audit.Closed, request.CallID(r)), event.Event{Type: event.Closed, Outcome: body.Outcome})
}

func (h *Handlers) annotate(w http.ResponseWriter, r *http.Request, entry audit.Entry, e event.Event) error {
	e.By = entry.Name
	err := h.Actions.Annotate(r.Context(), entry.Call, e)
	h.Auditor.RecordAction(entry, err)
	return replyAccepted(w, entry.Call, err)
}

func (h *Handlers) statistics(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	from, to, err := request.Period(r)
	if err != nil {
		return err
	}
	h.Journal.Flush(r.Context(), time.Second)
	counts, err := h.Calls.Statistics(r.Context(), from, to)
	if err != nil {
		return err
	}
	return response.JSON(w, http.StatusOK, counts)
}
