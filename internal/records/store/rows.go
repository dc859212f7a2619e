package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
)

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// collect returns a query's rows. fields gives the places of a row's columns.
func collect[T any](ctx context.Context, q querier, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

// plain is for collect, on a query of one column.
func plain[T any](v *T) []any { return []any{v} }

// Many rows go to the database as one JSON parameter, so that a batch takes as many round trips as one event.

// row is the values of one row: text, whole numbers, booleans and octets.
type row []any

func jsonOf[T any](items []T) string {
	data, _ := json.Marshal(append([]T{}, items...)) // plain values
	return string(data)
}

// MarshalJSON writes what column.read expects.
func (r row) MarshalJSON() ([]byte, error) {
	values := make([]any, len(r))
	for i, value := range r {
		switch v := value.(type) {
		case bool:
			values[i] = map[bool]int{true: 1}[v]
		case []byte:
			values[i] = hex.EncodeToString(v)
		default:
			values[i] = v
		}
	}
	return json.Marshal(values)
}

type columnType uint8

const (
	textColumn columnType = iota
	numberColumn
	booleanColumn
	octetsColumn
)

type column struct {
	name string
	kind columnType
}

// read returns the expression for a column that is the n-th of a row.
func (d *dialect) read(kind columnType, n int) string {
	value := fmt.Sprint("value->>", n)
	switch kind {
	case numberColumn:
		return "CAST(" + value + " AS BIGINT)"
	case booleanColumn:
		return "CAST(" + value + " AS BIGINT) = 1"
	case octetsColumn:
		return fmt.Sprintf(d.unhex, value)
	default:
		return value
	}
}

// table is some of a table's columns.
type table struct {
	name    string
	columns []column
}

func (t table) columnNames() string {
	var names []string
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return strings.Join(names, ", ")
}

// insert returns the statement that inserts the rows in $1, in their order.
func (d *dialect) insert(t table) string {
	var values []string
	for i, c := range t.columns {
		values = append(values, d.read(c.kind, i))
	}
	return fmt.Sprintf("INSERT INTO %s (%s) %s SELECT %s FROM %s WHERE TRUE ORDER BY key", t.name, t.columnNames(), d.givenPosition, strings.Join(values, ", "), d.rows)
}

// insertAll runs that, with a clause for conflicts, unless there are no rows.
func (d *dialect) insertAll(ctx context.Context, tx *sql.Tx, t table, rows []row, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	_, err := tx.ExecContext(ctx, d.insert(t)+" "+onConflict, jsonOf(rows))
	return err
}

// among is a subquery of the first value of each row in $1.
func (d *dialect) among() string { return "(SELECT value->>0 FROM " + d.rows + ")" }

func singles[T any](values []T) string {
	rows := make([]row, len(values))
	for i, v := range values {
		rows[i] = row{v}
	}
	return jsonOf(rows)
}
