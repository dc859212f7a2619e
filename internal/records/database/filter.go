package database

import (
	"fmt"
	"slices"
	"strings"
)

// Filter has each condition of a query in two forms: as SQL for the database, and as a test for the items in memory.
type Filter[T any] struct {
	conditions []string
	Args       []any
	tests      []func(*T) bool
}

// Bind adds a value to Args, and returns its placeholder.
func (f *Filter[T]) Bind(value any) string {
	f.Args = append(f.Args, value)
	return fmt.Sprint("$", len(f.Args))
}

// Add adds a condition in both forms.
func (f *Filter[T]) Add(condition string, test func(*T) bool) {
	f.conditions = append(f.conditions, condition)
	f.tests = append(f.tests, test)
}

// Where returns the SQL expression for all conditions.
func (f *Filter[T]) Where() string {
	return strings.Join(append([]string{"TRUE"}, f.conditions...), " AND ")
}

// Matches reports whether an item in memory meets all conditions.
func (f *Filter[T]) Matches(item *T) bool {
	return !slices.ContainsFunc(f.tests, func(test func(*T) bool) bool { return !test(item) })
}
