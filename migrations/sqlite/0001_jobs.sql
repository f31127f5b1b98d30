-- Times are microseconds since 1970. Users' text is held as UTF-8 bytes.

CREATE TABLE jobs (
    id              TEXT    NOT NULL PRIMARY KEY,
    request_id      BLOB,
    fingerprint     TEXT    NOT NULL,
    name            BLOB    NOT NULL,
    source_job_id   TEXT,
    task_list       TEXT    NOT NULL,
    task_count      INTEGER NOT NULL CHECK (task_count > 0),
    task_summary    TEXT    NOT NULL,
    memory_bytes    INTEGER NOT NULL,
    state           TEXT    NOT NULL,
    attempts        INTEGER NOT NULL CHECK (attempts >= 0),
    progress_ppm    INTEGER NOT NULL CHECK (progress_ppm BETWEEN 0 AND 1000000),
    holder          TEXT,
    lease_until     INTEGER,
    created_at      INTEGER NOT NULL,
    started_at      INTEGER,
    ended_at        INTEGER,
    plan_list       TEXT,
    total_cost      TEXT,
    batch_count     INTEGER,
    finish_time     INTEGER,
    solve_nanos     INTEGER,
    failure_reason  TEXT,
    failure_message TEXT,
    spec            TEXT    NOT NULL,
    CHECK (state = 'queued' OR state = 'running' OR ended_at IS NOT NULL),
    CHECK ((state = 'succeeded' OR state = 'failed' OR state = 'cancelled') = (ended_at IS NOT NULL)),
    CHECK ((state = 'running') = (holder IS NOT NULL)),
    CHECK ((state = 'succeeded') = (plan_list IS NOT NULL)),
    CHECK ((state = 'succeeded') = (total_cost IS NOT NULL)),
    CHECK ((state = 'failed') = (failure_reason IS NOT NULL))
) STRICT;

CREATE UNIQUE INDEX jobs_by_request_id ON jobs (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_by_age ON jobs (created_at, id);
CREATE INDEX jobs_by_state ON jobs (state, created_at, id);
CREATE INDEX jobs_by_task_list ON jobs (task_list);

-- The labels of each spec again, for ListJobs.
CREATE TABLE job_labels (
    job_id     TEXT    NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    key        BLOB    NOT NULL,
    value      BLOB    NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (job_id, key)
) STRICT, WITHOUT ROWID;

CREATE INDEX job_labels_by_value ON job_labels (key, value, created_at, job_id);

-- Task lists and plans. `first_item` is the position of a chunk's first task or batch.
CREATE TABLE chunks (
    list       TEXT    NOT NULL,
    first_item INTEGER NOT NULL,
    data       BLOB    NOT NULL,
    PRIMARY KEY (list, first_item)
) STRICT;

-- Lists that may belong to no job: being written if they have a holder, else awaiting removal.
CREATE TABLE loose_lists (
    list        TEXT NOT NULL PRIMARY KEY,
    holder      TEXT,
    lease_until INTEGER
) STRICT, WITHOUT ROWID;
