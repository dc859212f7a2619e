BEGIN TRANSACTION;
CREATE TABLE calls (
    id       TEXT PRIMARY KEY,
    started  INTEGER NOT NULL,
    node     TEXT NOT NULL,
    caller   TEXT NOT NULL,
    vin      TEXT NOT NULL,
    incident TEXT NOT NULL,
    live     BOOLEAN NOT NULL,
    flagged  BOOLEAN NOT NULL,
    summary  TEXT NOT NULL -- JSON, as the API gives it
);
INSERT INTO "calls" VALUES('f626muboc2xhmrto',1797867897999,'20261221-154456-hjv7uf','+436770000112','WM9TESTCALL000001','f626muboc2xhmrto',0,1,'{"id":"f626muboc2xhmrto","started":"2026-12-21T15:44:57.999Z","ended":"2026-12-21T15:44:58.006Z","state":"ended","kind":"test","node":"20261221-154456-hjv7uf","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","incident":"f626muboc2xhmrto","reason":"caller_hung_up","needs_call_back":true,"msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-21T15:44:57Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b594a4bcc52c13e841c1b8480bbe4f63f0f3010"}}');
CREATE TABLE deliveries (
    call_id  TEXT NOT NULL,
    hook     TEXT NOT NULL,
    position INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    due      INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (call_id, hook, position)
);
CREATE TABLE events (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    call_id  TEXT NOT NULL,
    body     TEXT NOT NULL -- JSON
);
INSERT INTO "events" VALUES(1,'hqhfe5x6btcomkwt','f626muboc2xhmrto','{"time":"2026-12-21T15:44:57.999Z","call":"f626muboc2xhmrto","type":"answered","id":"hqhfe5x6btcomkwt","node":"20261221-154456-hjv7uf","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","kind":"test"}');
INSERT INTO "events" VALUES(2,'mssicvvbwdpdo2ba','f626muboc2xhmrto','{"time":"2026-12-21T15:44:57.999Z","call":"f626muboc2xhmrto","type":"msd","id":"mssicvvbwdpdo2ba","kind":"test","msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-21T15:44:57Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b594a4bcc52c13e841c1b8480bbe4f63f0f3010"},"via":"sip"}');
INSERT INTO "events" VALUES(3,'vv2oe7zid3klcb3y','f626muboc2xhmrto','{"time":"2026-12-21T15:44:58Z","call":"f626muboc2xhmrto","type":"held","id":"vv2oe7zid3klcb3y"}');
INSERT INTO "events" VALUES(4,'cc3ksnmhy4ezsrxd','f626muboc2xhmrto','{"time":"2026-12-21T15:44:58.006Z","call":"f626muboc2xhmrto","type":"ended","id":"cc3ksnmhy4ezsrxd","reason":"caller_hung_up","unattended":true}');
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO "goose_db_version" VALUES(1,0,1,'2026-12-21 15:44:56');
INSERT INTO "goose_db_version" VALUES(2,1,1,'2026-12-21 15:44:57');
CREATE TABLE msds (
    call_id  TEXT NOT NULL,
    position INTEGER NOT NULL,
    octets   BLOB NOT NULL,
    PRIMARY KEY (call_id, position)
);
INSERT INTO "msds" VALUES('f626muboc2xhmrto',2,X'0324101E03AA92D1CCB4614A2800000000289B594A4BCC52C13E841C1B8480BBE4F63F0F3010');
CREATE TABLE nodes (
    id   TEXT PRIMARY KEY,
    seen INTEGER NOT NULL
);
INSERT INTO "nodes" VALUES('20261221-154456-hjv7uf',1797867898495);
CREATE INDEX calls_started ON calls (started, id);
CREATE INDEX calls_caller ON calls (caller, started, id);
CREATE INDEX calls_vin ON calls (vin, started, id);
CREATE INDEX calls_incident ON calls (incident, started, id);
CREATE INDEX calls_live ON calls (started, id) WHERE live;
CREATE INDEX calls_flagged ON calls (started, id) WHERE flagged;
CREATE INDEX events_call ON events (call_id, position);
CREATE INDEX deliveries_hook ON deliveries (hook, position);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('goose_db_version',2);
INSERT INTO "sqlite_sequence" VALUES('events',4);
COMMIT;
