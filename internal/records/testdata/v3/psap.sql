BEGIN TRANSACTION;
CREATE TABLE audit (
    id      TEXT PRIMARY KEY,
    at      INTEGER NOT NULL, -- microseconds
    name    TEXT NOT NULL,
    call_id TEXT NOT NULL,
    body    TEXT NOT NULL -- JSON
);
INSERT INTO "audit" VALUES('moyc37jokczq5w6q',1797996284825919,'local','','{"time":"2026-12-23T03:24:44.825919Z","id":"moyc37jokczq5w6q","name":"local","from":"127.0.0.1","action":"list"}');
INSERT INTO "audit" VALUES('3faym6djftxnddf3',1797996285092667,'local','klar5rstbinaxtgx','{"time":"2026-12-23T03:24:45.092667Z","id":"3faym6djftxnddf3","name":"local","from":"127.0.0.1","action":"hold","call":"klar5rstbinaxtgx"}');
INSERT INTO "audit" VALUES('zf3ujarxqymuw5sn',1797996285111509,'local','kuggwkapslorlcwp','{"time":"2026-12-23T03:24:45.111509Z","id":"zf3ujarxqymuw5sn","name":"local","from":"127.0.0.1","action":"erase","call":"kuggwkapslorlcwp"}');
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
, ref TEXT NOT NULL DEFAULT '', sip_call_id TEXT NOT NULL DEFAULT '', refused BOOLEAN NOT NULL DEFAULT FALSE, hold BOOLEAN NOT NULL DEFAULT FALSE, trunk TEXT NOT NULL DEFAULT '', phone_context TEXT NOT NULL DEFAULT '');
INSERT INTO "calls" VALUES('klar5rstbinaxtgx',1797996284174,'20261223-032443-hyb3vj','+436770000112','WM9TESTCALL000001','kuggwkapslorlcwp',0,1,'{"id":"klar5rstbinaxtgx","started":"2026-12-23T03:24:44.174Z","ended":"2026-12-23T03:24:44.283Z","state":"ended","kind":"test","node":"20261223-032443-hyb3vj","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","sip_call_id":"4dixtj76hkwjh5sotyxt","incident":"kuggwkapslorlcwp","reason":"caller_hung_up","needs_call_back":true,"msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-23T03:24:44Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b5959f7e452c13e841c1b8480bbe4f63f0f3010"}}','','4dixtj76hkwjh5sotyxt',0,1,'','');
CREATE TABLE deliveries (
    call_id  TEXT NOT NULL,
    hook     TEXT NOT NULL,
    position INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    due      INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (call_id, hook, position)
);
INSERT INTO "deliveries" VALUES('klar5rstbinaxtgx','dispatch',6,1,1797996285180);
CREATE TABLE erasures (
    call_id TEXT PRIMARY KEY,
    at      INTEGER NOT NULL
);
INSERT INTO "erasures" VALUES('kuggwkapslorlcwp',1797996285111);
CREATE TABLE events (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    call_id  TEXT NOT NULL,
    body     TEXT NOT NULL -- JSON
);
INSERT INTO "events" VALUES(5,'iblw3fidvgjwlyp4','klar5rstbinaxtgx','{"time":"2026-12-23T03:24:44.174Z","call":"klar5rstbinaxtgx","type":"answered","id":"iblw3fidvgjwlyp4","node":"20261223-032443-hyb3vj","caller":"+436770000112","dialled":"urn:service:test.sos.ecall","mode":"push","sip_call_id":"4dixtj76hkwjh5sotyxt","kind":"test"}');
INSERT INTO "events" VALUES(6,'emgtuuxyy3sti4s7','klar5rstbinaxtgx','{"time":"2026-12-23T03:24:44.174Z","call":"klar5rstbinaxtgx","type":"msd","id":"emgtuuxyy3sti4s7","kind":"test","msd":{"version":3,"message_id":1,"automatic":true,"test_call":true,"vehicle_type":"M1","vin":"WM9TESTCALL000001","propulsion":["gasoline","electric"],"time":"2026-12-23T03:24:44Z","position":{"latitude":48.2082,"longitude":16.3738},"position_trusted":true,"heading":46,"recent":[{"latitude":48.2078111,"longitude":16.3732444},{"latitude":48.2075889,"longitude":16.3725222}],"occupants":2,"additional":null,"warnings":[],"hex":"0324101e03aa92d1ccb4614a2800000000289b5959f7e452c13e841c1b8480bbe4f63f0f3010"},"via":"sip"}');
INSERT INTO "events" VALUES(7,'gahbhqjn5rcjp6i6','klar5rstbinaxtgx','{"time":"2026-12-23T03:24:44.174Z","call":"klar5rstbinaxtgx","type":"held","id":"gahbhqjn5rcjp6i6"}');
INSERT INTO "events" VALUES(8,'wmm2ucbgqkuhcg4t','klar5rstbinaxtgx','{"time":"2026-12-23T03:24:44.283Z","call":"klar5rstbinaxtgx","type":"ended","id":"wmm2ucbgqkuhcg4t","reason":"caller_hung_up","unattended":true,"packets":{"received":5,"lost":0}}');
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO "goose_db_version" VALUES(1,0,1,'2026-12-23 03:24:43');
INSERT INTO "goose_db_version" VALUES(2,1,1,'2026-12-23 03:24:43');
INSERT INTO "goose_db_version" VALUES(3,2,1,'2026-12-23 03:24:43');
INSERT INTO "goose_db_version" VALUES(4,3,1,'2026-12-23 03:24:43');
CREATE TABLE leases (
    name    TEXT PRIMARY KEY,
    expires INTEGER NOT NULL
);
CREATE TABLE msds (
    call_id  TEXT NOT NULL,
    position INTEGER NOT NULL,
    octets   BLOB NOT NULL,
    PRIMARY KEY (call_id, position)
);
INSERT INTO "msds" VALUES('klar5rstbinaxtgx',6,X'0324101E03AA92D1CCB4614A2800000000289B5959F7E452C13E841C1B8480BBE4F63F0F3010');
CREATE TABLE nodes (
    id   TEXT PRIMARY KEY,
    seen INTEGER NOT NULL
, status TEXT NOT NULL DEFAULT '{}');
CREATE TABLE webhook_failures (
    hook  TEXT PRIMARY KEY,
    at    INTEGER NOT NULL,
    error TEXT NOT NULL
);
INSERT INTO "webhook_failures" VALUES('dispatch',1797996285033,'dial tcp 127.0.0.1:15081: connect: connection refused');
CREATE INDEX calls_started ON calls (started, id);
CREATE INDEX calls_caller ON calls (caller, started, id);
CREATE INDEX calls_vin ON calls (vin, started, id);
CREATE INDEX calls_incident ON calls (incident, started, id);
CREATE INDEX calls_live ON calls (started, id) WHERE live;
CREATE INDEX calls_flagged ON calls (started, id) WHERE flagged;
CREATE INDEX events_call ON events (call_id, position);
CREATE INDEX deliveries_hook ON deliveries (hook, position);
CREATE INDEX calls_ref ON calls (ref, started, id) WHERE ref <> '';
CREATE INDEX calls_hold ON calls (id) WHERE hold;
CREATE INDEX audit_at ON audit (at, id);
CREATE INDEX audit_name ON audit (name, at, id);
CREATE INDEX audit_call ON audit (call_id, at, id);
CREATE INDEX erasures_at ON erasures (at);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('goose_db_version',4);
INSERT INTO "sqlite_sequence" VALUES('events',8);
COMMIT;
