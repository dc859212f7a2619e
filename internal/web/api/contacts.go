package api

import (
	"net/http"

	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/response"
)

// directory says whom a call-taker can ring.
type directory struct {
	Contacts   []listedContact `json:"contacts"`
	Colleagues []string        `json:"colleagues"`
	MayDial    bool            `json:"may_dial"`
}

// listedContact is what a call-taker may know of a contact. It has neither the SIP address nor the login.
type listedContact struct {
	Name       string `json:"name"`
	TakesCalls bool   `json:"takes_calls"`
	Number     string `json:"number,omitempty"`
}

func (h *Handlers) contacts(w http.ResponseWriter, _ *http.Request, _ access.Principal) error {
	settings := h.Settings()
	d := directory{
		Contacts:   []listedContact{},
		Colleagues: append([]string{}, h.Actions.Colleagues()...), // An empty list is written as [], and not as null.
		MayDial:    settings.MayDial(),
	}
	for _, c := range settings.Contacts {
		d.Contacts = append(d.Contacts, listedContact{Name: c.Name, TakesCalls: c.TakesCalls, Number: c.Number})
	}
	return response.JSON(w, http.StatusOK, d)
}
