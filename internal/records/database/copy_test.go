package database

import (
	"path/filepath"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

func TestACopyLeavesNoColumnOut(t *testing.T) {
	t.Parallel()
	db, err := openSQLite(filepath.Join(t.TempDir(), "psap.db"))
	testenv.Check(t, err)
	defer db.Close()
	testenv.Check(t, db.Migrate(t.Context(), time.Minute))
	for _, copied := range copiedTables(formatVersion) {
		columns, err := Collect(t.Context(), db.Reader, OneColumn[string], "SELECT name FROM pragma_table_info($1)", copied.name)
		testenv.Check(t, err)
		if len(columns) != len(copied.Columns) {
			t.Errorf("%s has %v, and a copy takes %s", copied.name, columns, copied.columnNames())
		}
	}
}
