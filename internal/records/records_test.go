package records_test

import (
	"errors"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestRecordsSurviveARestart(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Open()
		id := n.BeginCall(0, "+431", "")
		sent := recordstest.MSDEvent(recordstest.VIN1).Stamp(id)
		n.Journal.Publish(sent, nil)
		n.Journal.Publish(sent, nil)
		n.EndUnattended(id)
		n.AwaitStored()
		n.Stop()

		n = site.Ready()
		d := n.Get(id)
		recordstest.Same(t, "the state", d.State, event.StateEnded)
		recordstest.Same(t, "the kind", d.Kind, event.Test)
		recordstest.Same(t, "the reason", d.Reason, event.CallerHungUp)
		recordstest.Same(t, "flagged", d.NeedsCallBack, true)
		recordstest.Same(t, "events", len(d.Events), 3)
		recordstest.Same(t, "MSDs", len(d.MSDs), 1)
		recordstest.Same(t, "the MSD's warnings", d.MSD.Warnings, []string{"kept"})
		var octets []byte
		testenv.Check(t, n.DB.Reader.QueryRow(`SELECT octets FROM msds`).Scan(&octets))
		recordstest.Same(t, "the MSD's octets", octets, sent.MSD.Octets)

		n.Publish(id, event.Event{Type: event.Handled, By: "anna"})
		n.AwaitStored()
		recordstest.Same(t, "flagged calls", n.List(calls.Query{Flagged: true}), nil)
		recordstest.Same(t, "handled by", n.Get(id).HandledBy, "anna")
		if _, err := n.Calls.Get(t.Context(), "none"); !errors.Is(err, calls.ErrNotFound) {
			t.Errorf("an unknown call: got %v, want %v", err, calls.ErrNotFound)
		}
	})
}

func TestADamagedRowCostsOnlyItself(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		log := site.CaptureLog()
		hook := site.QueueDeliveries()
		n := site.Ready()
		truncated := n.BeginCall(0, "+431", recordstest.VIN1)
		badMSD := n.BeginCall(1, "+432", recordstest.VIN1)
		intact := n.BeginCall(2, "+433", recordstest.VIN2)
		n.AwaitStored()
		n.Exec(`UPDATE calls SET summary = substr(summary, 1, 40) WHERE id = '` + string(truncated) + `'`)
		n.Exec(`UPDATE events SET body = substr(body, 1, 40) WHERE position = 1`)
		n.Exec(`UPDATE calls SET summary = replace(summary, '"hex":"03', '"hex":"zz') WHERE id = '` + string(badMSD) + `'`)
		n.Exec(`UPDATE events SET body = replace(body, '"hex":"03', '"hex":"zz') WHERE position = 4`)
		recordstest.Same(t, "listed", n.List(calls.Query{}), recordstest.IDs{intact, badMSD, truncated})
		n.Stop() // while all three calls are live
		stopped := n.ID

		n = site.Ready()
		recordstest.Same(t, "the truncated call's caller", n.Get(truncated).Caller, "+431")
		recordstest.Same(t, "the truncated call's VIN", n.Get(truncated).MSD.VIN, recordstest.VIN1)
		recordstest.Same(t, "the bad MSD", n.Get(badMSD).MSD, nil)
		recordstest.Same(t, "its call is marked as damaged", n.Get(badMSD).Damaged, true)
		testenv.Check(t, n.EndCallsOf(t.Context(), stopped))
		recordstest.Same(t, "flagged", n.List(calls.Query{Flagged: true}), recordstest.IDs{intact, badMSD, truncated})
		delivered := 0
		recordstest.Await(t, "deliveries left", func() int {
			claimed, err := n.Outbox.Claim(t.Context(), hook, 10, time.Minute)
			testenv.Check(t, err)
			for _, d := range claimed {
				delivered++
				testenv.Check(t, n.Outbox.Delete(t.Context(), d))
			}
			return n.Count("deliveries")
		}, 0)
		recordstest.Same(t, "delivered", delivered, 7)
		recordstest.Contains(t, "the log", log.String(), "table=calls id="+string(truncated))
		recordstest.Contains(t, "the log", log.String(), "table=events")
	})
}
