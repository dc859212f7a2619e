package exchange

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// KindOf classifies a call by what it dialled, and by its MSD. The MSD may be nil.
func KindOf(dialled []string, m *msd.MSD) event.Kind {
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

// VehicleData is what a call knows of its vehicle so far. The next MSD is judged against it.
type VehicleData struct {
	Dialled    []string
	Kind       event.Kind
	Latest     *msd.MSD // the newest valid MSD, or nil
	LatestVia  event.Via
	IsCallBack bool
	EuroNCAP   msd.EuroNCAPReading
}

// Update updates the data from an event, if that event brings the newest MSD.
func (k *VehicleData) Update(e *event.Event) {
	if e.BringsLatestMSD() {
		k.Latest = &e.MSD.MSD
		k.LatestVia = e.Via
		k.Kind = e.Kind
	}
}

// TurnsReal reports whether an event's MSD turns a test call into a real call.
func (k *VehicleData) TurnsReal(e *event.Event) bool {
	return e.BringsLatestMSD() && k.Kind == event.Test && e.Kind != event.Test
}

// kindAfter returns the call's kind after an MSD. Only a call's first MSD can make it a test call, as a test call may
// end without a person. No MSD makes a call-back a test call, as a call-back continues the call before it.
func (k *VehicleData) kindAfter(m *msd.MSD) event.Kind {
	kind := KindOf(k.Dialled, m)
	if kind == event.Test && (k.Latest != nil || k.IsCallBack) {
		return k.Kind
	}
	return kind
}

// isOlder reports whether the vehicle made an MSD before the latest one. overtaken says that a later SIP request has arrived first.
// If the MSD itself does not show the order, the order of the requests decides: some vehicles never raise
// the message number, and each incident begins the count again.
func (k *VehicleData) isOlder(m *msd.MSD, overtaken bool) bool {
	if k.Latest == nil {
		return false
	}
	claimsToBeNewer := m.Timestamp > k.Latest.Timestamp || event.MSDPrecedes(k.Latest, m)
	return event.MSDPrecedes(m, k.Latest) || overtaken && !claimsToBeNewer
}

// EventsOf returns the events for the body of a SIP message: first the network's data, and then the MSD part.
// SIP requests can overtake each other, so all events of a message are superseded if its MSD is older than the latest.
// For a message without an MSD, the order of the requests decides.
func (k *VehicleData) EventsOf(d sip.Data) (events []event.Event) {
	var part event.Event
	if d.MSD != nil {
		part = k.readMSDPart(d.MSD)
	}
	part.Superseded = part.MSD != nil && k.isOlder(&part.MSD.MSD, d.MSDOvertaken)
	if part.BringsLatestMSD() {
		part.Kind = k.kindAfter(&part.MSD.MSD)
	}
	if hasNetworkData(d) {
		events = append(events, event.Event{
			Type:       event.Data,
			Location:   (*event.Location)(d.Location),
			Address:    d.Address,
			Blocks:     blocksOf(d),
			Warnings:   d.Warnings,
			Superseded: part.Superseded || d.LocationOvertaken && part.MSD == nil,
		})
	}
	if d.MSD != nil {
		events = append(events, part)
	}
	return events
}

func hasNetworkData(d sip.Data) bool {
	return d.Location != nil || d.Address != "" || len(d.Blocks) > 0 || len(d.Warnings) > 0
}

// readMSDPart returns the event for an MSD part. The event has an MSD only if the part is valid.
func (k *VehicleData) readMSDPart(part *sip.MSD) event.Event {
	m, err := DecodePart(part.Octets)
	if err != nil {
		const shown = 4 * msd.MaxSize // enough for an MSD in any text form
		octets := part.Octets[:min(len(part.Octets), shown)]
		return event.Event{Type: event.MSDInvalid, Via: event.BySIP, Hex: hex.EncodeToString(octets), Error: err.Error()}
	}
	m.SetEuroNCAPReading(k.EuroNCAP)
	return event.Event{Type: event.MSDReceived, MSD: &event.MSD{MSD: *m}, Via: event.BySIP}
}

// DecodePart decodes the MSD part of a SIP body. It also accepts hex or base64, which some senders use instead of binary.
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
	m, err = msd.Decode(octets)
	if err == nil {
		m.Warnings = append(m.Warnings, "the MSD came as hex or base64 text, where RFC 8147 asks for binary")
	}
	return m, err
}

func blocksOf(d sip.Data) (blocks []event.Block) {
	for _, block := range d.Blocks {
		blocks = append(blocks, event.Block(block))
	}
	return blocks
}
