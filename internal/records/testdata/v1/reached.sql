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
INSERT INTO "calls" VALUES('btjubsu6sigmowqs',1798156266927,'20261224-235104-tio22n','+436770000112','WM9TESTCALL000001','btjubsu6sigmowqs',0,0,'{"id":"btjubsu6sigmowqs","started":"2026-12-24T23:51:06.927Z","ended":"2026-12-24T23:51:09.936Z","state":"ended","kind":"test","node":"20261224-235104-tio22n","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","incident":"btjubsu6sigmowqs","operator":"sip:desk@127.0.0.1:25070","reason":"caller_hung_up","needs_call_back":false,"msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-24T23:51:06Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b596d7f5452c13e841c1b8480bbe4f63f0f3010"}}');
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
INSERT INTO "events" VALUES(1,'qcswph5u6mgj3ucz','btjubsu6sigmowqs','{"time":"2026-12-24T23:51:06.927Z","call":"btjubsu6sigmowqs","type":"answered","id":"qcswph5u6mgj3ucz","node":"20261224-235104-tio22n","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","kind":"test"}');
INSERT INTO "events" VALUES(2,'nak4dhje6pykynvc','btjubsu6sigmowqs','{"time":"2026-12-24T23:51:06.928Z","call":"btjubsu6sigmowqs","type":"msd","id":"nak4dhje6pykynvc","kind":"test","msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-24T23:51:06Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b596d7f5452c13e841c1b8480bbe4f63f0f3010"},"via":"sip"}');
INSERT INTO "events" VALUES(3,'4dcorgb2dcx3zicb','btjubsu6sigmowqs','{"time":"2026-12-24T23:51:06.93Z","call":"btjubsu6sigmowqs","type":"operator_ringing","id":"4dcorgb2dcx3zicb","target":"sip:desk@127.0.0.1:25070"}');
INSERT INTO "events" VALUES(4,'i6y54227irq2ckyg','btjubsu6sigmowqs','{"time":"2026-12-24T23:51:06.933Z","call":"btjubsu6sigmowqs","type":"operator_connected","id":"i6y54227irq2ckyg","target":"sip:desk@127.0.0.1:25070"}');
INSERT INTO "events" VALUES(5,'zqfb7p5ca52old5i','btjubsu6sigmowqs','{"time":"2026-12-24T23:51:09.936Z","call":"btjubsu6sigmowqs","type":"ended","id":"zqfb7p5ca52old5i","reason":"caller_hung_up","packets":{"received":150,"lost":0}}');
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO "goose_db_version" VALUES(1,0,1,'2026-12-24 23:51:04');
INSERT INTO "goose_db_version" VALUES(2,1,1,'2026-12-24 23:51:04');
CREATE TABLE msds (
    call_id  TEXT NOT NULL,
    position INTEGER NOT NULL,
    octets   BLOB NOT NULL,
    PRIMARY KEY (call_id, position)
);
INSERT INTO "msds" VALUES('btjubsu6sigmowqs',2,X'0324101E03AA92D1CCB4614A2800000000289B596D7F5452C13E841C1B8480BBE4F63F0F3010');
CREATE TABLE nodes (
    id   TEXT PRIMARY KEY,
    seen INTEGER NOT NULL
);
INSERT INTO "nodes" VALUES('20261224-235104-tio22n',1798156269936);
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
INSERT INTO "sqlite_sequence" VALUES('events',5);
COMMIT;
