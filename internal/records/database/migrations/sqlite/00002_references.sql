-- Each column has a default, so that a node of the version before goes on writing.

-- +goose Up
ALTER TABLE calls ADD COLUMN ref TEXT NOT NULL DEFAULT '';
ALTER TABLE calls ADD COLUMN sip_call_id TEXT NOT NULL DEFAULT '';
ALTER TABLE calls ADD COLUMN refused BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX calls_ref ON calls (ref, started, id) WHERE ref <> '';
