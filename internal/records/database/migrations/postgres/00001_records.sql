-- Times are Unix milliseconds.

-- +goose Up
CREATE TABLE calls (
    id       TEXT COLLATE "C" PRIMARY KEY,
    started  BIGINT NOT NULL,
    node     TEXT NOT NULL,
    caller   TEXT NOT NULL,
    vin      TEXT NOT NULL,
    incident TEXT NOT NULL,
    live     BOOLEAN NOT NULL,
    flagged  BOOLEAN NOT NULL,
    summary  TEXT NOT NULL -- JSON, as the API gives it
);
CREATE INDEX calls_started ON calls (started, id);
CREATE INDEX calls_caller ON calls (caller, started, id);
CREATE INDEX calls_vin ON calls (vin, started, id);
CREATE INDEX calls_incident ON calls (incident, started, id);
CREATE INDEX calls_live ON calls (started, id) WHERE live;
CREATE INDEX calls_flagged ON calls (started, id) WHERE flagged;

CREATE TABLE events (
    position BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id       TEXT NOT NULL UNIQUE,
    call_id  TEXT NOT NULL,
    body     TEXT NOT NULL -- JSON
);
CREATE INDEX events_call ON events (call_id, position);

CREATE TABLE msds (
    call_id  TEXT NOT NULL,
    position BIGINT NOT NULL,
    octets   BYTEA NOT NULL,
    PRIMARY KEY (call_id, position)
);

CREATE TABLE deliveries (
    call_id  TEXT NOT NULL,
    hook     TEXT NOT NULL,
    position BIGINT NOT NULL,
    attempts BIGINT NOT NULL DEFAULT 0,
    due      BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (call_id, hook, position)
);
CREATE INDEX deliveries_hook ON deliveries (hook, position);

CREATE TABLE nodes (
    id   TEXT PRIMARY KEY,
    seen BIGINT NOT NULL
);
