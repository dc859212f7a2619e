-- Each column has a default, so that a node of an earlier version goes on writing.

-- +goose Up
ALTER TABLE calls ADD COLUMN hold BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX calls_hold ON calls (id) WHERE hold;
ALTER TABLE calls ADD COLUMN trunk TEXT NOT NULL DEFAULT '';
ALTER TABLE calls ADD COLUMN phone_context TEXT NOT NULL DEFAULT '';
ALTER TABLE nodes ADD COLUMN status TEXT NOT NULL DEFAULT '{}'; -- JSON

CREATE TABLE audit (
    id      TEXT PRIMARY KEY,
    at      INTEGER NOT NULL, -- microseconds
    name    TEXT NOT NULL,
    call_id TEXT NOT NULL,
    body    TEXT NOT NULL -- JSON
);
CREATE INDEX audit_at ON audit (at, id);
CREATE INDEX audit_name ON audit (name, at, id);
CREATE INDEX audit_call ON audit (call_id, at, id);

-- It keeps a spool from bringing an erased call back, and tells each node to remove the recording.
CREATE TABLE erasures (
    call_id TEXT PRIMARY KEY,
    at      INTEGER NOT NULL
);
CREATE INDEX erasures_at ON erasures (at);

CREATE TABLE webhook_failures (
    hook  TEXT PRIMARY KEY,
    at    INTEGER NOT NULL,
    error TEXT NOT NULL
);

CREATE TABLE leases (
    name    TEXT PRIMARY KEY,
    expires INTEGER NOT NULL
);
