package database

import "example.com/psap-sip/internal/event"

// maxReported is how many subjects FirstReport remembers.
const maxReported = 1000

// ReportDamage logs that a row cannot be read, unless the log has named that row lately.
// Readers skip a damaged row, so that it costs no more than its own content.
func (d *DB) ReportDamage(table, id string, call event.CallID) {
	if d.FirstReport(table + " " + id) {
		d.Log.Error("a stored row is damaged, and is passed over", "table", table, "id", id, "call", call)
	}
}

// FirstReport reports whether a subject is new. It keeps a row that is read again and again from flooding the log.
func (d *DB) FirstReport(subject string) bool {
	reported, _ := d.reported.ContainsOrAdd(subject, struct{}{})
	return !reported
}
