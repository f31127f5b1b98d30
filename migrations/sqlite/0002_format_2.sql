-- A server leaves alone a job of a later format than its own. Release 0.1 does not know this
-- column, so for such a job `fence` is added to `attempts` and `lease_until`: see src/store/fence.rs.
ALTER TABLE jobs ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE jobs ADD COLUMN fence INTEGER NOT NULL DEFAULT 0 CHECK ((format > 1) = (fence > 0));

-- A result without these is optimal, and has no late task.
ALTER TABLE jobs ADD COLUMN lower_bound TEXT;
ALTER TABLE jobs ADD COLUMN ending TEXT;
ALTER TABLE jobs ADD COLUMN late_task_count INTEGER;
ALTER TABLE jobs ADD COLUMN late_cost TEXT;
ALTER TABLE jobs ADD COLUMN submitted_order_cost TEXT;

-- For searches. The flags are 0 or 1, and the best cost and bound hold only while the job runs.
ALTER TABLE jobs ADD COLUMN long_search INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN stop_requested INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN best_cost TEXT;
ALTER TABLE jobs ADD COLUMN best_bound TEXT;

-- So that the quickest job in a long queue is found at once.
CREATE INDEX jobs_by_size ON jobs (state, task_count, created_at) WHERE state = 'queued';
