package calls

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// incidentWindow is how long after a call another call from the same number or vehicle belongs to its incident. It is
// the hour in which a vehicle takes call-backs.
const incidentWindow = time.Hour

// incidentRule is a way in which a call belongs to the incident of an earlier call.
type incidentRule struct {
	condition string        // SQL on the earlier call, which " = " and the wanted value complete
	window    time.Duration // how much earlier that call may be, or 0 for any time
	// wanted returns the value that the earlier call must have, or "" if the rule does not apply. has returns the value
	// that a call has, as condition does in SQL.
	wanted, has func(*Call) string
}

// incidentRules are tried in order.
var incidentRules = []incidentRule{
	{condition: "id", wanted: callBackOf, has: idOf},
	{condition: "ref <> '' AND ref", wanted: refOf, has: refOf},
	{condition: "phone_context = '' AND caller", window: incidentWindow, wanted: globalNumber, has: globalNumber},
	{condition: "phone_context || ' ' || caller", window: incidentWindow, wanted: localNumber, has: localNumber},
	{condition: "vin", window: incidentWindow, wanted: knownVIN, has: knownVIN},
}

func callBackOf(c *Call) string { return string(c.CallBackOf) }

func idOf(c *Call) string { return string(c.ID) }

func refOf(c *Call) string { return c.Ref }

func globalNumber(c *Call) string {
	if c.Anonymous() || c.PhoneContext != "" {
		return ""
	}
	return c.Caller
}

// localNumber returns a local number together with its phone-context. The number is valid only in that context.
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

// link joins each unlinked call to the incident of an earlier call, which may be in this batch or in the database.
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

// earlierCall returns the latest call of this batch that c belongs to by a rule, or nil.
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

// storedIncidents returns, for each unlinked call and each rule, the incident of the latest stored call that fits, or
// "". It takes one query, whose rows are a call's ID, its start, and the wanted value of each rule.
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
