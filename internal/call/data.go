package call

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// data is what the vehicle and the network have told us, and what we are asking for.
type data struct {
	latest   *msd.MSD
	location *sip.Location // the network's
	byINFO   bool          // the vehicle offered the INFO package
	since    time.Time     // when the wait for the next MSD began
	request  *request
}

// request is an open request for a new MSD.
type request struct {
	byINFO bool
	ref    string // the Content-ID of the operator system's own request, if that is who asks
}

// kindOf classifies a call by what it dialled, and by its MSD unless that is nil.
func kindOf(dialled []string, m *msd.MSD) event.Kind {
	has := func(urn string) bool {
		return slices.ContainsFunc(dialled, func(d string) bool { return strings.HasPrefix(d, "urn:service:"+urn) })
	}
	switch {
	case has("test.") || m != nil && m.TestCall:
		return event.Test
	case m != nil && m.Automatic, m == nil && has("sos.ecall.automatic"):
		return event.Automatic
	case m != nil, has("sos.ecall.manual"):
		return event.Manual
	}
	return event.Voice
}

// takeData takes the body of a SIP message, and reports whether it had a valid MSD. If so, kept follows.
func (c *call) takeData(d sip.Data, kept func()) bool {
	if d.Location != nil {
		c.data.location = d.Location
	}
	if e, ok := networkData(d); ok {
		c.emit(e)
	}
	if d.MSD == nil {
		return false
	}
	e := readMSDPart(d.MSD)
	if e.MSD == nil {
		c.emit(e)
		return false
	}
	c.takeMSD(e, kept)
	return true
}

// networkData returns the event for what a message brings besides an MSD, if it does.
func networkData(d sip.Data) (event.Event, bool) {
	e := event.Event{Type: event.Data, Location: d.Location, Address: d.Address, Blocks: d.Blocks, Warnings: d.Warnings}
	return e, d.Location != nil || d.Address != "" || len(d.Blocks)+len(d.Warnings) > 0
}

// readMSDPart returns the event for an MSD part. It has an MSD only if the part is valid.
func readMSDPart(part *sip.MSD) event.Event {
	m, err := DecodePart(part.Octets)
	if err != nil {
		const shown = 4 * msd.MaxSize // enough for an MSD in any text form
		octets := part.Octets[:min(len(part.Octets), shown)]
		return event.Event{Type: event.MSDInvalid, Via: event.BySIP, Hex: hex.EncodeToString(octets), Error: err.Error()}
	}
	return event.Event{Type: event.MSDReceived, MSD: &event.MSD{MSD: *m}, Via: event.BySIP}
}

// DecodePart reads the MSD part of a SIP body, which some senders fill with hex or base64.
func DecodePart(part []byte) (*msd.MSD, error) {
	if len(part) == 0 {
		return nil, errors.New("the MSD part is empty")
	}
	m, err := msd.Decode(part)
	if err == nil {
		return m, nil
	}
	octets, textErr := msd.ParseText(string(part))
	if textErr != nil {
		return nil, err
	}
	if m, err = msd.Decode(octets); err == nil {
		m.Warnings = append(m.Warnings, "the MSD came as hex or base64 text, where RFC 8147 asks for binary")
	}
	return m, err
}

// acknowledgement returns the control block for the 200, if the INVITE had an MSD part to refer to.
func acknowledgement(part *sip.MSD, valid bool) sip.Data {
	if part == nil {
		return sip.Data{}
	}
	return sip.Data{Control: &sip.Control{Ack: &sip.Ack{Ref: part.ID, Received: valid}}}
}

// takeMSD takes a valid MSD, whichever way it came.
func (c *call) takeMSD(e event.Event, kept func()) {
	c.data.latest, c.data.request = &e.MSD.MSD, nil
	c.line.Kind = kindOf(c.line.Dialled, c.data.latest)
	e.Type, e.Kind, e.Elapsed = event.MSDReceived, c.line.Kind, event.In(time.Since(c.data.since))
	c.keep(e, kept)
	c.forwardMSD()
}

func (c *call) vehicleInfo(d sip.Data) {
	switch valid := c.takeData(d, nil); {
	case valid:
		c.follow(c.course.MSDBySIP())
	case c.data.request == nil || !c.data.request.byINFO:
	case d.MSD != nil:
		c.requestFailed(event.Event{Reason: event.Reason(pushpull.InvalidMSD)})
	case d.Control != nil && d.Control.Refusal != nil:
		refusal := d.Control.Refusal
		c.requestFailed(event.Event{Reason: event.Declined, Error: strings.TrimSuffix(refusal.Reason+": "+refusal.Details, ": ")})
	}
}

func (c *call) infoFailed(status sip.Status) {
	if r := c.data.request; r != nil && r.byINFO {
		c.requestFailed(event.Event{Reason: event.Reason(sip.Rejected), Status: status})
	}
}

// requestMSD asks the vehicle in the way that it speaks. A request that is open counts for this one too.
func (c *call) requestMSD() {
	if c.data.request != nil {
		return
	}
	r := &request{byINFO: c.data.byINFO}
	if c.data.request = r; c.data.latest != nil {
		c.data.since = time.Now()
	}
	if !r.byINFO {
		step, _ := c.course.Request() // allowed has seen to an active modem
		c.follow(step)
		return
	}
	c.vehicle.SendData(sip.Data{Control: &sip.Control{RequestMSD: true}})
	c.loop.After(c.board.Settings().Timers.Request.Std(), func() {
		if c.data.request == r {
			c.requestFailed(event.Event{Reason: event.NoAnswer})
		}
	})
}

// requestFailed closes the open request, if there is one.
func (c *call) requestFailed(e event.Event) {
	if r := c.data.request; r != nil {
		c.data.request, e.Type = nil, event.RequestFailed
		if c.emit(e); r.ref != "" {
			c.refuseOperator(r.ref, "unable", string(e.Reason))
		}
	}
}
