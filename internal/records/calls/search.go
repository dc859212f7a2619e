package calls

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"example.com/psap-sip/internal/records/database"
)

func (c *Call) column(name string) string {
	return map[string]string{"id": string(c.ID), "caller": c.Caller, "vin": c.vin()}[name]
}

// existsFunc reports whether any call has exactly a value.
type existsFunc func(column, value string) (bool, error)

func (q *Query) filter(exists existsFunc) (f database.Filter[Call], err error) {
	if q.Live {
		f.Add("live", (*Call).Live)
	}
	if q.Flagged {
		f.Add("flagged", func(c *Call) bool { return c.NeedsCallBack })
	}
	if q.Incident != "" {
		f.Add("incident = "+f.Bind(q.Incident), func(c *Call) bool { return c.Incident == q.Incident })
	}
	if q.Ref != "" {
		f.Add("ref <> '' AND ref = "+f.Bind(q.Ref), func(c *Call) bool { return c.Ref == q.Ref })
	}
	if q.Trunk != "" {
		f.Add("trunk = "+f.Bind(q.Trunk), func(c *Call) bool { return c.Trunk == q.Trunk })
	}
	if !q.From.IsZero() {
		f.Add("started >= "+f.Bind(q.From.UnixMilli()), func(c *Call) bool { return !c.Started.Before(q.From) })
	}
	if !q.To.IsZero() {
		f.Add("started < "+f.Bind(q.To.UnixMilli()), func(c *Call) bool { return c.Started.Before(q.To) })
	}
	if q.After.ID != "" {
		f.Add("(started, id) < ("+f.Bind(q.After.Time)+", "+f.Bind(q.After.ID)+")", func(c *Call) bool { return q.After.Compare(cursorOf(c)) < 0 })
	}
	err = errors.Join(addSearch(&f, exists, q.Text, "caller", "vin", "id"), addSearch(&f, exists, q.Number, "caller"), addSearch(&f, exists, q.VIN, "vin"))
	return f, err
}

// addSearch looks for a whole value, which an index finds, and only failing that for a fragment.
func addSearch(f *database.Filter[Call], exists existsFunc, text string, columns ...string) error {
	text = strings.TrimSpace(text)
	if text == "" {
		return nil
	}
	compact := strings.NewReplacer(" ", "", "-", "", "/", "", "(", "", ")", "").Replace(text)
	for _, column := range columns {
		for _, value := range slices.Compact([]string{text, compact, strings.ToUpper(compact), "+" + compact}) {
			if found, err := exists(column, value); err != nil || found {
				f.Add(column+" = "+f.Bind(value), func(c *Call) bool { return c.column(column) == value })
				return err
			}
		}
	}
	var alternatives []string
	fragments := map[string]string{}
	for _, column := range slices.DeleteFunc(columns, func(column string) bool { return column == "id" }) {
		fragment := compact
		isNumber := column == "caller" && strings.Trim(compact, "+0123456789") == ""
		if isNumber && len(strings.TrimLeft(compact, "+0")) > 4 {
			fragment = strings.TrimLeft(compact, "+0") // 0170… is +49170…
		}
		fragments[column] = strings.ToUpper(cmp.Or(fragment, text))
		pattern := "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(fragments[column]) + "%"
		alternatives = append(alternatives, "upper("+column+") LIKE "+f.Bind(pattern)+" ESCAPE '!'")
	}
	f.Add("("+strings.Join(alternatives, " OR ")+")", func(c *Call) bool {
		for column, fragment := range fragments {
			if strings.Contains(strings.ToUpper(c.column(column)), fragment) {
				return true
			}
		}
		return false
	})
	return nil
}
