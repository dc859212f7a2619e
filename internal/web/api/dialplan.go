package api

import (
	"encoding/json"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
)

const (
	// maxRefReply keeps a page under the 4,000 characters that Asterisk reads of a reply.
	maxRefReply = 3990
	// shortText is the length to which a caller's texts are cut if a call would not fit otherwise.
	shortText = 24
)

// fitForDialplan shortens a page that is too long for a PBX to read, by dropping calls from its end.
// If the first call alone is too long, its free text is cut.
func fitForDialplan(page calls.Page) calls.Page {
	for len(page.Calls) > 1 && encodedSize(page) > maxRefReply {
		page = page.First(len(page.Calls) - 1)
	}
	if len(page.Calls) == 1 && encodedSize(page) > maxRefReply {
		page.Calls[0] = shortened(page.Calls[0])
	}
	return page
}

func encodedSize(page calls.Page) int {
	data, _ := json.Marshal(page) // writing the response reports any error
	return len(data)
}

func shortened(c calls.Call) calls.Call {
	texts := []*string{&c.Caller, &c.PhoneContext, &c.Name, &c.Dialled, &c.Trunk, &c.SIPCallID, &c.Ref, &c.Operator, &c.HandledBy, &c.ClosedBy, &c.AnsweredBy, &c.Address}
	c.Notes = nil
	c.QueueRank = 0
	c.Parties = event.Parties{}
	c.ConnectedSince = time.Time{}
	c.RingsUser = ""
	c.PassedBy = ""
	if c.Location != nil {
		c.Location = new(*c.Location)
		texts = append(texts, &c.Location.Method)
	}
	if c.Place != nil {
		c.Place = new(*c.Place)
		texts = append(texts, &c.Place.Road, &c.Place.Ref, &c.Place.Town)
	}
	for _, text := range texts {
		if runes := []rune(*text); len(runes) > shortText {
			*text = string(runes[:shortText]) + "…"
		}
	}
	if c.MSD != nil {
		c.MSD = &event.MSD{MSD: c.MSD.MSD}
		c.MSD.Warnings = c.MSD.Warnings[:min(len(c.MSD.Warnings), 1)]
	}
	return c
}
