package calls

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// incidentWindow is how long after a call another from the same number or
// vehicle belongs to it: the hour in which a vehicle takes call-backs.
const incidentWindow = time.Hour

// incidentRule is a way in which a call belongs to an earlier one.
type incidentRule struct {
	condition string        // on the earlier call, up to the value
	window    time.Duration // 0 for any time
	// wanted returns what the earlier call must have, or "". has returns what a call has.
	wanted, has func(*Call) string
}

// incidentRules are tried in order.
var incidentRules = []incidentRule{
	{"id", 0, func(c *Call) string { return string(c.CallBackOf) }, func(c *Call) string { return string(c.ID) }},
	{"ref <> '' AND ref", 0, refOf, refOf},
	{"phone_context = '' AND caller", incidentWindow, globalNumber, globalNumber},
	{"phone_context || ' ' || caller", incidentWindow, localNumber, localNumber},
	{"vin", incidentWindow, knownVIN, knownVIN},
}

func refOf(c *Call) string { return c.Ref }

func globalNumber(c *Call) string {
	if c.Anonymous() || c.PhoneContext != "" {
		return ""
	}
	return c.Caller
}

// localNumber is a number with the context in which alone it is valid.
func localNumber(c *Call) string {
	if c.Anonymous() || c.PhoneContext == "" {
		return ""
	}
	return c.PhoneContext + " " + c.Caller
}

func knownVIN(c *Call) string {
	if strings.Trim(c.vin(), "0") == "" {
		return ""
	}
	return c.vin()
}

// link joins each call that has no incident yet to that of an earlier call, in this batch or in the database.
func (b *batch) link(ctx context.Context) error {
	stored, err := b.storedIncidents(ctx)
	if err != nil {
		return err
	}
	for i, c := range b.unlinked {
		for n, rule := range incidentRules {
			incident := stored[i][n]
			if earlier := b.earlierCall(c, rule); earlier != nil {
				incident = earlier.Incident
			}
			if incident != "" && incident != c.ID {
				c.Incident = incident
				break
			}
		}
	}
	return nil
}

func (b *batch) earlierCall(c *Call, rule incidentRule) (latest *Call) {
	wanted := rule.wanted(c)
	if wanted == "" {
		return nil
	}
	for _, other := range b.changed {
		age := c.Started.Sub(other.Started)
		inTime := age >= 0 && (rule.window == 0 || age <= rule.window)
		isLatest := latest == nil || !other.Started.Before(latest.Started)
		if other != c && inTime && isLatest && rule.has(other) == wanted {
			latest = other
		}
	}
	return latest
}

// storedIncidents returns, for each unlinked call and each rule, the incident of the latest stored call that fits, or "".
func (b *batch) storedIncidents(ctx context.Context) ([][]event.CallID, error) {
	if len(b.unlinked) == 0 {
		return nil, nil
	}
	var rows []database.Row
	for _, c := range b.unlinked {
		r := database.Row{c.ID, c.Started.UnixMilli()}
		for _, rule := range incidentRules {
			r = append(r, rule.wanted(c))
		}
		rows = append(rows, r)
	}
	var lookUps []string
	started := b.db.ColumnExpression(database.NumberColumn, 1)
	for n, rule := range incidentRules {
		wanted := b.db.ColumnExpression(database.TextColumn, 2+n)
		earliest := "0"
		if rule.window > 0 {
			earliest = fmt.Sprint(started, " - ", rule.window.Milliseconds())
		}
		lookUps = append(lookUps, fmt.Sprintf(`CASE WHEN %[1]s = '' THEN '' ELSE coalesce((SELECT incident FROM calls
			WHERE %[2]s = %[1]s AND started BETWEEN %[3]s AND %[4]s AND calls.id <> value->>0 ORDER BY started DESC LIMIT 1), '') END`,
			wanted, rule.condition, earliest, started))
	}
	return database.Collect(ctx, b.tx, func(incidents *[]event.CallID) (pointers []any) {
		*incidents = make([]event.CallID, len(incidentRules))
		for n := range incidentRules {
			pointers = append(pointers, &(*incidents)[n])
		}
		return pointers
	}, "SELECT "+strings.Join(lookUps, ", ")+" FROM "+b.db.RowsTable+" ORDER BY key", database.RowsParameter(rows))
}
