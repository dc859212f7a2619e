package records

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
)

func (n *node) trail(q audit.Query) (entries []string) {
	for q.Limit = 2; ; {
		page := n.Audit.List(n.tb.Context(), q)
		for _, a := range page.Entries {
			entries = append(entries, a.Name+" "+string(a.Action))
		}
		q.After = page.Next
		if q.After == (database.Cursor{}) {
			return entries
		}
	}
}

func (n *node) exec(statement string) {
	n.tb.Helper()
	_, err := n.db.Writer.Exec(statement)
	testenv.Check(n.tb, err)
}

func TestTheAuditTrailSurvivesAnOutageAndARestart(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		note := func(name string, action audit.Action, call event.CallID) {
			n.Audit.Add(audit.Entry{Name: name, Action: action, Call: call})
			time.Sleep(time.Millisecond)
		}
		note("anna", audit.LoggedIn, "")
		note("anna", audit.Viewed, "a")
		n.settle()
		resume := p.interrupt()
		note("ben", audit.Listened, "a")
		note("anna", audit.Exported, "")
		same(t, "meanwhile", n.trail(audit.Query{Name: "ben"}), []string{"ben listen"})
		n.close()
		resume()
		n = p.ready()
		same(t, "all", n.trail(audit.Query{}), []string{"anna export", "ben listen", "anna view", "anna login"})
		same(t, "by call and name", n.trail(audit.Query{Call: "a", Name: "anna"}), []string{"anna view"})
	})
}

func TestErasureLeavesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		var erased serial.Log[event.CallID]
		p.Webhooks = func() []config.Webhook { return []config.Webhook{{URL: "http://hook.invalid"}} }
		n := p.ready()
		p.OnErased = erased.Add
		other := p.ready()
		n.calls(1000, 150)
		id := n.call(0, "+43987654321", vin1)
		late, by := msdEvent(vin1).Stamp(id), audit.Entry{Name: "admin", Call: id}
		n.calls(2000, 150)
		n.settle()
		same[error](t, "live", n.Calls.Erase(t.Context(), by), calls.ErrLive)
		n.end(id, true)
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), by, true))
		same[error](t, "on hold", n.Calls.Erase(t.Context(), by), calls.ErrLegalHold)
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), by, false))
		testenv.Check(t, n.Calls.Erase(t.Context(), by))
		same(t, "again", n.Calls.Erase(t.Context(), by), calls.ErrNotFound)
		same(t, "the trail", n.trail(audit.Query{Call: id}), []string{"admin erase", "admin release", "admin hold"})
		testenv.Eventually(t, "the other node to learn of it", func() bool { return len(erased.All()) > 0 && other.Journal.Health().DatabaseUp })

		files, _ := filepath.Glob(filepath.Join(filepath.Dir(n.db.File), "psap.db*"))
		same(t, "there are files to search", len(files) > 0, n.db.Postgres == nil)
		for _, name := range files {
			content, _ := os.ReadFile(name)
			for _, private := range [][]byte{[]byte("987654321"), []byte(vin1), late.MSD.Octets[:18]} {
				same(t, fmt.Sprintf("%q in %s", private, name), bytes.Contains(content, private), false)
			}
		}
		n.Journal.Publish(late, nil) // as from an old spool
		n.settle()
		for _, table := range []string{"events", "msds", "deliveries"} {
			same(t, table, n.count(table+" WHERE call_id = '"+string(id)+"'"), 0)
		}
		same(t, "calls", n.count("calls"), 300)
	})
}

func TestACallIsNotErasedWhileItsNodeMayStillHoldIt(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n, cutOff := p.ready(), p.ready()
		id := cutOff.call(0, "+431", vin1)
		cutOff.settle()
		cutOff.stop()
		cutOff.workers.Wait()
		testenv.Check(t, newRound(n.Records).upkeep.EndCallsOf(t.Context(), cutOff.Node))
		by := audit.Entry{Name: "admin", Call: id}
		same[error](t, "while it is listed", n.Calls.Erase(t.Context(), by), calls.ErrMayBeLive)
		cutOff.Nodes.SignOff()
		testenv.Check(t, n.Calls.Erase(t.Context(), by))
	})
}

func TestAHeldCallDoesNotExpire(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		held, other := n.call(0, "+431", vin1), n.call(0, "+432", vin2)
		for _, id := range (ids{held, other}) {
			n.end(id, false)
			n.Audit.Add(audit.Entry{Name: string(id), Action: audit.Viewed, Call: id})
		}
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), audit.Entry{Name: "admin", Call: held}, true))
		n.Journal.Publish(event.Event{Type: event.Handled}.Stamp(held), nil)
		n.close()
		p.Retention = config.Retention(time.Millisecond)
		n = p.ready()
		testenv.Eventually(t, "expiry", func() bool { return n.count("calls") == 1 && n.count("audit") == 2 })
		same(t, "held", n.get(held).LegalHold, true)
	})
}

func TestADamagedRowCostsOnlyItself(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		var log testenv.Buffer
		hook := config.Webhook{URL: "http://hook.invalid"}
		p.Options.Log, p.Webhooks = slog.New(slog.NewTextHandler(&log, nil)), func() []config.Webhook { return []config.Webhook{hook} }
		n := p.ready()
		cut, spoilt, sound := n.call(0, "+431", vin1), n.call(1, "+432", vin1), n.call(2, "+433", vin2)
		n.settle()
		n.exec(`UPDATE calls SET summary = substr(summary, 1, 40) WHERE id = '` + string(cut) + `'`)
		n.exec(`UPDATE events SET body = substr(body, 1, 40) WHERE position = 1`)
		n.exec(`UPDATE calls SET summary = replace(summary, '"hex":"03', '"hex":"zz') WHERE id = '` + string(spoilt) + `'`)
		n.exec(`UPDATE events SET body = replace(body, '"hex":"03', '"hex":"zz') WHERE position = 4`)
		same(t, "listed", n.list(calls.Query{}), ids{sound, spoilt, cut})
		n.close() // with all three open

		n = p.ready()
		same(t, "what is left", fmt.Sprint(n.get(cut).Caller, n.get(cut).MSD.VIN, n.get(spoilt).MSD, n.get(spoilt).Damaged), "+431"+vin1+"<nil> true")
		testenv.Check(t, newRound(n.Records).upkeep.EndCallsOf(t.Context(), n.get(cut).Node))
		same(t, "flagged", len(n.list(calls.Query{Flagged: true})), 3)
		delivered := 0
		testenv.Eventually(t, "the deliveries", func() bool {
			claimed, err := n.Outbox.Claim(t.Context(), hook, 10, time.Minute)
			testenv.Check(t, err)
			for _, d := range claimed {
				delivered++
				testenv.Check(t, n.Outbox.Delete(t.Context(), d))
			}
			return n.count("deliveries") == 0
		})
		same(t, "delivered", delivered, 7)
		same(t, "named", strings.Contains(log.String(), "table=calls id="+string(cut)) && strings.Contains(log.String(), "table=events"), true)
	})
}

func TestACallOfAKilledNodeIsEndedWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	p := postgresPlace(t)
	n := p.ready()
	id := n.call(0, "+431", vin1)
	n.settle()
	resume := p.interrupt()
	testenv.Eventually(t, "the outage", func() bool { return !n.Journal.Health().DatabaseUp })
	var content []byte
	testenv.Eventually(t, "the live call in the spool", func() bool {
		content, _ = os.ReadFile(filepath.Join(p.Spool, string(n.Node)+".jsonl"))
		return bytes.Contains(content, []byte(vin1))
	})
	n.close()
	testenv.WriteFile(t, p.Spool, string(n.Node)+".jsonl", string(content))
	n = p.open()
	d := n.get(id)
	same(t, "call", fmt.Sprint(d.Caller, d.Reason, d.NeedsCallBack, d.MSD.VIN), "+431node_losttrue"+vin1)
	resume()
	n.settle()
	same(t, "events", n.count("events"), 3)
}

func TestCopyThereAndBack(t *testing.T) {
	t.Parallel()
	first, middle, last := sqlitePlace(t), postgresPlace(t), sqlitePlace(t)
	first.Webhooks = func() []config.Webhook { return []config.Webhook{{URL: "http://hook.invalid"}} }
	n := first.ready()
	n.calls(0, 250)
	n.settle()
	id := n.call(1, "+431", vin1)
	n.end(id, true)
	testenv.Check(t, n.Calls.SetLegalHold(t.Context(), audit.Entry{Name: "admin", Call: id}, true))
	n.settle()
	content := func(n *node) string {
		return fmt.Sprint(n.Journal.Follow(t.Context(), 900).Next(t.Context()), n.list(calls.Query{}), n.list(calls.Query{Flagged: true}), n.get(id).LegalHold, n.trail(audit.Query{}),
			n.count("deliveries"), n.count(fmt.Sprintf("msds WHERE length(octets) = %d", len(n.get(id).MSD.Octets))))
	}
	want := content(n)
	var done, total int64
	for _, step := range [][2]*place{{first, middle}, {middle, last}} { // the first is in use
		testenv.Check(t, database.Copy(t.Context(), step[0].URL, step[1].URL, func(d, of int64) { done, total = d, of }))
		same(t, "progress", done, total)
	}
	for _, p := range []*place{middle, last} {
		n := p.ready()
		same(t, "the copy", content(n), want)
		n.calls(9000, 1)
		n.settle()
		same(t, "positions go on", n.count("events WHERE position > 1253"), 5)
		same(t, "a reader from before a restore", n.Journal.Follow(t.Context(), 5000).Position(), 1258)
	}
	_, err := n.db.Writer.Exec(`UPDATE events SET body = CAST(x'7bff00' AS TEXT) WHERE position = 1`)
	testenv.Check(t, err)
	testenv.Check(t, database.Copy(t.Context(), first.URL, postgresPlace(t).URL, func(int64, int64) {})) // a damaged row stays one
	old := sqlitePlace(t)
	old.restore("v1/psap.sql")
	for want, pair := range map[string][2]config.DatabaseURL{
		"<nil>": {old.URL, sqlitePlace(t).URL}, "has records already": {first.URL, middle.URL}, "exists": {first.URL, last.URL},
		"SQLite's own":               {first.URL, first.URL + "-journal"},
		"no such file":               {"none.db", last.URL},
		"not a database of psap-sip": {config.DatabaseURL(testenv.WriteFile(t, t.TempDir(), "empty.db", "")), sqlitePlace(t).URL},
	} {
		err := database.Copy(t.Context(), pair[0], pair[1], func(int64, int64) {})
		same(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), want), true)
	}
}
