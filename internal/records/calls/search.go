package calls

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"example.com/psap-sip/internal/records/database"
)

// column returns the value that a searchable column has for the call.
// It must know each column that is given to addSearch, or calls that are still in memory would not be found.
func (c *Call) column(name string) string {
	return map[string]string{"id": string(c.ID), "caller": c.Caller, "vin": c.vin()}[name]
}

// existsFunc reports whether any stored call has exactly this value in a column.
type existsFunc func(column, value string) (bool, error)

// noneExists is the existsFunc for when the database cannot be read. With it, each search matches substrings.
func noneExists(string, string) (bool, error) { return false, nil }

// filter returns the query's conditions. It calls exists only for a search, and fails only if exists does.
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
		condition := "(started, id) < (" + f.Bind(q.After.Time) + ", " + f.Bind(q.After.ID) + ")"
		f.Add(condition, func(c *Call) bool { return q.After.Compare(cursorOf(c)) < 0 })
	}
	err = errors.Join(
		addSearch(&f, exists, q.Text, "caller", "vin", "id"),
		addSearch(&f, exists, q.Number, "caller"),
		addSearch(&f, exists, q.VIN, "vin"),
	)
	return f, err
}

// minNationalDigits is how many digits a number must have after its leading zeros, for those to count as a dialling prefix.
const minNationalDigits = 5

var (
	withoutSeparators = strings.NewReplacer(" ", "", "-", "", "/", "", "(", "", ")", "")
	likeEscaper       = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")
)

// addSearch adds the condition that one of some columns has a text. If a call has the text as its
// whole value, the condition asks for that value, which an index finds. Otherwise it asks for a substring.
func addSearch(f *database.Filter[Call], exists existsFunc, text string, columns ...string) error {
	text = strings.TrimSpace(text)
	if text == "" {
		return nil
	}
	compact := withoutSeparators.Replace(text)
	spellings := slices.Compact([]string{text, compact, strings.ToUpper(compact), "+" + compact})
	for _, column := range columns {
		for _, value := range spellings {
			found, err := exists(column, value)
			if err != nil {
				return err
			}
			if found {
				f.Add(column+" = "+f.Bind(value), func(c *Call) bool { return c.column(column) == value })
				return nil
			}
		}
	}
	addFragmentSearch(f, text, columns)
	return nil
}

// addFragmentSearch adds the condition that one of some columns contains a text, in either case. It ignores the column of IDs.
func addFragmentSearch(f *database.Filter[Call], text string, columns []string) {
	var alternatives []string
	fragments := map[string]string{}
	for _, column := range columns {
		if column == "id" {
			continue
		}
		fragments[column] = fragmentFor(column, text)
		pattern := "%" + likeEscaper.Replace(fragments[column]) + "%"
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
}

// fragmentFor returns what a column must contain to match a text, in upper case.
func fragmentFor(column, text string) string {
	fragment := withoutSeparators.Replace(text)
	isNumber := column == "caller" && strings.Trim(fragment, "+0123456789") == ""
	withoutPrefix := strings.TrimLeft(fragment, "+0")
	if isNumber && len(withoutPrefix) >= minNationalDigits {
		fragment = withoutPrefix // so that 0170… finds +49170…
	}
	return strings.ToUpper(cmp.Or(fragment, text))
}
