package store

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// filter is a query's conditions twice: for the database, and for what is in memory.
type filter[T any] struct {
	conditions []string
	args       []any
	tests      []func(*T) bool
}

func (f *filter[T]) bind(value any) string {
	f.args = append(f.args, value)
	return fmt.Sprint("$", len(f.args))
}

func (f *filter[T]) add(condition string, test func(*T) bool) {
	f.conditions = append(f.conditions, condition)
	f.tests = append(f.tests, test)
}

func (f *filter[T]) where() string {
	return strings.Join(append([]string{"TRUE"}, f.conditions...), " AND ")
}

func (f *filter[T]) matches(item *T) bool {
	return !slices.ContainsFunc(f.tests, func(test func(*T) bool) bool { return !test(item) })
}

func (c *Call) column(name string) string {
	return map[string]string{"id": string(c.ID), "caller": c.Caller, "vin": c.vin()}[name]
}

// exists reports whether any call has exactly a value.
type exists func(column, value string) (bool, error)

func (q *Query) filter(whole exists) (f filter[Call], err error) {
	if q.Live {
		f.add("live", (*Call).Live)
	}
	if q.Flagged {
		f.add("flagged", func(c *Call) bool { return c.NeedsCallBack })
	}
	if q.Incident != "" {
		f.add("incident = "+f.bind(q.Incident), func(c *Call) bool { return c.Incident == q.Incident })
	}
	if q.Ref != "" {
		f.add("ref <> '' AND ref = "+f.bind(q.Ref), func(c *Call) bool { return c.Ref == q.Ref })
	}
	if q.Trunk != "" {
		f.add("trunk = "+f.bind(q.Trunk), func(c *Call) bool { return c.Trunk == q.Trunk })
	}
	if !q.From.IsZero() {
		f.add("started >= "+f.bind(q.From.UnixMilli()), func(c *Call) bool { return !c.Started.Before(q.From) })
	}
	if !q.To.IsZero() {
		f.add("started < "+f.bind(q.To.UnixMilli()), func(c *Call) bool { return c.Started.Before(q.To) })
	}
	if q.After.id != "" {
		f.add("(started, id) < ("+f.bind(q.After.started)+", "+f.bind(q.After.id)+")", func(c *Call) bool { return q.After.compare(cursorOf(c)) < 0 })
	}
	err = errors.Join(search(&f, whole, q.Text, "caller", "vin", "id"), search(&f, whole, q.Number, "caller"), search(&f, whole, q.VIN, "vin"))
	return f, err
}

// search looks for a whole value, which an index finds, and only failing that for a fragment.
func search(f *filter[Call], whole exists, text string, columns ...string) error {
	text = strings.TrimSpace(text)
	if text == "" {
		return nil
	}
	compact := strings.NewReplacer(" ", "", "-", "", "/", "", "(", "", ")", "").Replace(text)
	for _, column := range columns {
		for _, value := range slices.Compact([]string{text, compact, strings.ToUpper(compact), "+" + compact}) {
			if found, err := whole(column, value); err != nil || found {
				f.add(column+" = "+f.bind(value), func(c *Call) bool { return c.column(column) == value })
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
		alternatives = append(alternatives, "upper("+column+") LIKE "+f.bind(pattern)+" ESCAPE '!'")
	}
	f.add("("+strings.Join(alternatives, " OR ")+")", func(c *Call) bool {
		for column, fragment := range fragments {
			if strings.Contains(strings.ToUpper(c.column(column)), fragment) {
				return true
			}
		}
		return false
	})
	return nil
}
