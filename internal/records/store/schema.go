package store

// The tables, as events are written to them.
var (
	eventsTable     = table{"events", []column{{"id", textColumn}, {"call_id", textColumn}, {"body", textColumn}}}
	msdsTable       = table{"msds", []column{{"call_id", textColumn}, {"position", numberColumn}, {"octets", octetsColumn}}}
	deliveriesTable = table{"deliveries", []column{{"call_id", textColumn}, {"hook", textColumn}, {"position", numberColumn}}}
	auditTable      = table{"audit", []column{{"id", textColumn}, {"at", numberColumn}, {"name", textColumn}, {"call_id", textColumn}, {"body", textColumn}}}
	callsTable      = table{"calls", []column{
		{"id", textColumn}, {"started", numberColumn}, {"node", textColumn}, {"caller", textColumn}, {"vin", textColumn},
		{"incident", textColumn}, {"live", booleanColumn}, {"flagged", booleanColumn}, {"summary", textColumn},
		{"ref", textColumn}, {"sip_call_id", textColumn}, {"refused", booleanColumn}, {"trunk", textColumn}, {"phone_context", textColumn},
	}}
)
