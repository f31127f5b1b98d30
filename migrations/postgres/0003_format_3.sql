-- A succeeded job's results for each machine that its spec lists, as JSON. NULL if it lists none.
ALTER TABLE jobs ADD COLUMN machine_results TEXT;

-- NULL in a result that an earlier release stored.
ALTER TABLE jobs ADD COLUMN submitted_order_bound TEXT;

-- The part of the result's cost, or of the best so far, that comes from started batches. NULL means 0.
ALTER TABLE jobs ADD COLUMN started_cost TEXT;
