package database

import (
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
)

// Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Collect returns a query's rows. fields gives the places of a row's columns.
func Collect[T any](ctx context.Context, q Querier, fields func(*T) []any, query string, args ...any) (all []T, err error) {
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

// OneColumn is for collect, on a query of one column.
func OneColumn[T any](v *T) []any { return []any{v} }

// Many rows go to the database as one JSON parameter, so that a batch takes as many round trips as one event.

// Row is the values of one row: text, whole numbers, booleans and octets.
type Row []any

// RowsParameter returns the parameter for Rows.
func RowsParameter[T any](items []T) string {
	data, _ := json.Marshal(append([]T{}, items...)) // plain values
	return string(data)
}

// MarshalJSON writes what column.read expects.
func (r Row) MarshalJSON() ([]byte, error) {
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

// The types of column.
const (
	TextColumn columnType = iota
	NumberColumn
	booleanColumn
	octetsColumn
)

type column struct {
	Name string
	kind columnType
}

// ColumnExpression returns the expression for a column that is the n-th of a row.
func (d *dialect) ColumnExpression(kind columnType, n int) string {
	value := fmt.Sprint("value->>", n)
	switch kind {
	case NumberColumn:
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
	Columns []column
}

func (t table) columnNames() string {
	var names []string
	for _, c := range t.Columns {
		names = append(names, c.Name)
	}
	return strings.Join(names, ", ")
}

// InsertStatement returns the statement that inserts the rows in $1, in their order.
func (d *dialect) InsertStatement(t table) string {
	var values []string
	for i, c := range t.Columns {
		values = append(values, d.ColumnExpression(c.kind, i))
	}
	return fmt.Sprintf("INSERT INTO %s (%s) %s SELECT %s FROM %s WHERE TRUE ORDER BY key", t.name, t.columnNames(), d.overrideIdentity, strings.Join(values, ", "), d.RowsTable)
}

// InsertAll runs that, with a clause for conflicts, unless there are no rows.
func (d *dialect) InsertAll(ctx context.Context, tx *sql.Tx, t table, rows []Row, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	_, err := tx.ExecContext(ctx, d.InsertStatement(t)+" "+onConflict, RowsParameter(rows))
	return err
}

// ListQuery is a subquery of the first value of each row in $1.
func (d *dialect) ListQuery() string { return "(SELECT value->>0 FROM " + d.RowsTable + ")" }

// ListParameter returns the parameter for Among.
func ListParameter[T any](values []T) string {
	rows := make([]Row, len(values))
	for i, v := range values {
		rows[i] = Row{v}
	}
	return RowsParameter(rows)
}
