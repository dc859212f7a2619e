package api

import (
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
)

func TestACallWithPartiesFitsADialplan(t *testing.T) {
	long := strings.Repeat("&", 256) // JSON needs six characters for each.
	c := calls.Call{ID: "a", Status: event.Status{RingsUser: long, PassedBy: long}}
	for i := range c.Parties {
		c.Parties[i] = event.Party{ID: "p", Callee: event.Callee{User: long}, By: long}
	}
	page := fitForDialplan(calls.Page{Calls: []calls.Call{c}})
	if size := encodedSize(page); size > maxRefReply || len(page.Calls) != 1 {
		t.Errorf("got %d calls in %d characters, want one call in up to %d", len(page.Calls), size, maxRefReply)
	}
}
