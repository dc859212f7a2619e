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

// Collect runs a query and returns all its rows. The function fields returns the pointers that a row's columns are
// scanned into.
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

// OneColumn is the fields function of Collect for a query of one column.
func OneColumn[T any](v *T) []any { return []any{v} }

// Many rows go to the database as one JSON parameter, so that a batch takes no more round trips than one event.

// Row is the values of one row: text, whole numbers, booleans and octets.
type Row []any

// RowsParameter returns rows as the parameter $1 that RowsTable reads.
func RowsParameter[T any](items []T) string {
	data, _ := json.Marshal(append([]T{}, items...)) // plain values
	return string(data)
}

// MarshalJSON encodes a row as ColumnExpression expects it: a boolean as 0 or 1, and octets as hex.
func (r Row) MarshalJSON() ([]byte, error) {
	values := make([]any, len(r))
	for i, value := range r {
		switch v := value.(type) {
		case bool:
			values[i] = 0
			if v {
				values[i] = 1
			}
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

// ColumnExpression returns the expression for the n-th value of a row of RowsTable, counted from 0.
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

// table is a table's name and some of its columns.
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

// InsertAll inserts rows in one statement, to which it appends the clause onConflict. It does nothing if there are no
// rows.
func (d *dialect) InsertAll(ctx context.Context, tx *sql.Tx, t table, rows []Row, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	_, err := tx.ExecContext(ctx, d.InsertStatement(t)+" "+onConflict, RowsParameter(rows))
	return err
}

// ListQuery returns a subquery for use after IN. Its values are those of the ListParameter in $1.
func (d *dialect) ListQuery() string { return "(SELECT value->>0 FROM " + d.RowsTable + ")" }

// ListParameter returns values as the parameter $1 that ListQuery reads.
func ListParameter[T any](values []T) string {
	rows := make([]Row, len(values))
	for i, v := range values {
		rows[i] = Row{v}
	}
	return RowsParameter(rows)
}
