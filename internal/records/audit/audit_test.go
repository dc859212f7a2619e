package audit_test

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/recordstest"
)

func TestTheAuditTrailSurvivesAnOutageAndARestart(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		add := func(name string, action audit.Action, call event.CallID) {
			n.Audit.Add(audit.Entry{Name: name, Action: action, Call: call})
			time.Sleep(time.Millisecond) // the trail is ordered by time
		}
		add("anna", audit.LoggedIn, "")
		add("anna", audit.Viewed, "a")
		n.AwaitStored()
		resume := site.Interrupt()
		add("ben", audit.Listened, "a")
		add("anna", audit.Exported, "")
		recordstest.Same(t, "during the outage", n.Trail(audit.Query{Name: "ben"}), []string{"ben listen"})
		n.Stop()
		resume()

		n = site.Ready()
		recordstest.Same(t, "all", n.Trail(audit.Query{}), []string{"anna export", "ben listen", "anna view", "anna login"})
		recordstest.Same(t, "by call and name", n.Trail(audit.Query{Call: "a", Name: "anna"}), []string{"anna view"})
	})
}
