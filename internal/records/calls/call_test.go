package calls

import (
	"slices"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

func TestTheMSDThatIsShownIsListedLast(t *testing.T) {
	t.Parallel()
	message := func(id uint8, timestamp msd.Timestamp, superseded bool) event.Event {
		m := &event.MSD{MSD: msd.MSD{VIN: "WM9TESTCALL000001", MessageID: id, Timestamp: timestamp}}
		return event.Event{Call: "a", Type: event.MSDReceived, MSD: m, Superseded: superseded}
	}
	ofNewIncident := message(1, 60, false)
	d := newDetail([]event.Event{message(3, 0, false), ofNewIncident, message(4, 0, true), message(2, 0, true)})
	var ids []int
	for _, m := range d.MSDs {
		ids = append(ids, int(m.MessageID))
	}
	if want := []int{2, 3, 4, 1}; !slices.Equal(ids, want) {
		t.Errorf("the message IDs are in the order %v, want %v", ids, want)
	}
	if d.MSD != ofNewIncident.MSD {
		t.Errorf("the MSD that is shown is %+v, want %+v", d.MSD, ofNewIncident.MSD)
	}
}
