package database

// The tables, with the columns that are set when a row is first written. The whole schema is in the folder migrations.
var (
	EventsTable     = table{"events", []column{{"id", TextColumn}, {"call_id", TextColumn}, {"body", TextColumn}}}
	MSDsTable       = table{"msds", []column{{"call_id", TextColumn}, {"position", NumberColumn}, {"octets", octetsColumn}}}
	DeliveriesTable = table{"deliveries", []column{{"call_id", TextColumn}, {"hook", TextColumn}, {"position", NumberColumn}}}
	AuditTable      = table{"audit", []column{{"id", TextColumn}, {"at", NumberColumn}, {"name", TextColumn}, {"call_id", TextColumn}, {"body", TextColumn}}}
	CallsTable      = table{"calls", []column{
		{"id", TextColumn}, {"started", NumberColumn}, {"node", TextColumn}, {"caller", TextColumn}, {"vin", TextColumn},
		{"incident", TextColumn}, {"live", booleanColumn}, {"flagged", booleanColumn}, {"summary", TextColumn},
		{"ref", TextColumn}, {"sip_call_id", TextColumn}, {"refused", booleanColumn}, {"trunk", TextColumn}, {"phone_context", TextColumn},
	}}
)
