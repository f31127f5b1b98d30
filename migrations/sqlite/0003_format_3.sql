-- A succeeded job's results for each machine that its spec lists, as JSON. NULL if it lists none.
ALTER TABLE jobs ADD COLUMN machine_results TEXT;

-- NULL in a result that an earlier release stored.
ALTER TABLE jobs ADD COLUMN submitted_order_bound TEXT;
