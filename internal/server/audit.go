package server

import (
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
)

// auditedPass returns the audit entry for an event that shows a pass to a contact. Such a pass may dial a number,
// as an add does. It comes over a browser's data channel, so no route of the API records it.
func auditedPass(e *event.Event, settings *config.Config) (_ audit.Entry, isPass bool) {
	if e.Type != event.OperatorRinging || e.Contact == "" || e.Reason == event.Recall || e.CallStatus == nil {
		return audit.Entry{}, false
	}
	entry := audit.Entry{Name: e.CallStatus.AnsweredBy, Action: audit.Passed, Call: e.Call, Detail: "contact " + e.Contact}
	if contact, _ := settings.FindContact(e.Contact); contact.Number != "" {
		entry.Detail += ", number " + contact.Number
	}
	return entry, true
}
