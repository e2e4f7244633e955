-- Format 1. Times are microseconds since 1970, and tokens are BLAKE3 hashes.

-- An id names a folder, so none is ever used twice.
CREATE TABLE tenants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    token BLOB NOT NULL UNIQUE,
    -- A JSON record of the quotas that were chosen, in bytes, milliseconds or counts.
    quotas TEXT NOT NULL DEFAULT '{}',
    -- A JSON record of what the tenant has used.
    usage TEXT NOT NULL DEFAULT '{}'
) STRICT;

CREATE TABLE apps (
    tenant INTEGER NOT NULL REFERENCES tenants ON DELETE CASCADE,
    name TEXT NOT NULL,
    -- The folder tenants/TENANT/VERSION.
    version TEXT NOT NULL,
    deployed INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    -- JSON records: the net and its parameters, and its inputs and outputs.
    start TEXT NOT NULL,
    channels TEXT NOT NULL,
    PRIMARY KEY (tenant, name)
) STRICT;

CREATE TABLE runs (
    tenant INTEGER NOT NULL,
    app TEXT NOT NULL,
    -- When the run started.
    id INTEGER NOT NULL,
    is_running INTEGER NOT NULL,
    -- The JSON record of the run, as a client gets it.
    record TEXT NOT NULL,
    PRIMARY KEY (tenant, app, id),
    FOREIGN KEY (tenant, app) REFERENCES apps ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

CREATE TABLE operator_tokens (
    purpose TEXT PRIMARY KEY,
    token BLOB NOT NULL
) STRICT;
