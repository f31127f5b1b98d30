-- Times are microseconds since 1970. Users' text is held as UTF-8 bytes.

CREATE TABLE jobs (
    id              TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    request_id      BYTEA,
    fingerprint     TEXT NOT NULL,
    name            BYTEA NOT NULL,
    source_job_id   TEXT,
    task_list       TEXT COLLATE "C" NOT NULL,
    task_count      BIGINT NOT NULL CHECK (task_count > 0),
    task_summary    TEXT NOT NULL,
    memory_bytes    BIGINT NOT NULL,
    state           TEXT NOT NULL,
    attempts        BIGINT NOT NULL CHECK (attempts >= 0),
    progress_ppm    BIGINT NOT NULL CHECK (progress_ppm BETWEEN 0 AND 1000000),
    holder          TEXT,
    lease_until     BIGINT,
    created_at      BIGINT NOT NULL,
    started_at      BIGINT,
    ended_at        BIGINT,
    plan_list       TEXT,
    total_cost      TEXT,
    batch_count     BIGINT,
    finish_time     BIGINT,
    solve_nanos     BIGINT,
    failure_reason  TEXT,
    failure_message TEXT,
    spec            TEXT NOT NULL,
    CHECK (state = 'queued' OR state = 'running' OR ended_at IS NOT NULL),
    CHECK ((state = 'succeeded' OR state = 'failed' OR state = 'cancelled') = (ended_at IS NOT NULL)),
    CHECK ((state = 'running') = (holder IS NOT NULL)),
    CHECK ((state = 'succeeded') = (plan_list IS NOT NULL)),
    CHECK ((state = 'succeeded') = (total_cost IS NOT NULL)),
    CHECK ((state = 'failed') = (failure_reason IS NOT NULL))
);

CREATE UNIQUE INDEX jobs_by_request_id ON jobs (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_by_age ON jobs (created_at, id);
CREATE INDEX jobs_by_state ON jobs (state, created_at, id);
CREATE INDEX jobs_by_task_list ON jobs (task_list);

-- The labels of each spec again, for ListJobs.
CREATE TABLE job_labels (
    job_id     TEXT COLLATE "C" NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    key        BYTEA NOT NULL,
    value      BYTEA NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (job_id, key)
);

CREATE INDEX job_labels_by_value ON job_labels (key, value, created_at, job_id);

-- Task lists and plans. `first_item` is the position of a chunk's first task or batch.
CREATE TABLE chunks (
    list       TEXT COLLATE "C" NOT NULL,
    first_item BIGINT NOT NULL,
    data       BYTEA NOT NULL,
    PRIMARY KEY (list, first_item)
);

-- Lists that may belong to no job: being written if they have a holder, else awaiting removal.
CREATE TABLE loose_lists (
    list        TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    holder      TEXT,
    lease_until BIGINT
);

-- Chunks are packed already, and trying to compress them costs more than the write.
ALTER TABLE chunks ALTER COLUMN data SET STORAGE EXTERNAL;
