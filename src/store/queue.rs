//! Hands jobs to workers and records how they end. Every step is guarded by the claim's hold.

use std::{collections::HashMap, sync::Arc};

use futures_util::FutureExt;

use super::{
    Blob, Finished, Store, StoredJob,
    database::{Change, Row, Sql, Transaction},
    error::Result,
    hold::Hold,
    row::{COLUMNS, parts_per_million},
};
use crate::{
    job::{JobFailure, JobResult},
    problem::{Chunk, Release},
    solver::BestSoFar,
};

/// A job this small is solved in less time than its commit takes, so many are claimed at once.
const TINY_TASKS: u64 = 256;
/// A job that may search for long reserves more, unless it has only a handful of tasks.
const TINY_BYTES: u64 = 256 << 10;
const TINY_PER_CLAIM: usize = 64;

/// Puts a running job back in its old place in the queue.
pub(super) const REQUEUE: &str =
    "state = 'queued', holder = NULL, lease_until = NULL, progress_ppm = 0, best_cost = NULL";

/// What a worker can take on now.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capacity {
    pub free_bytes: u64,
    /// A job that needs more than this is claimed too, since it would otherwise wait for ever.
    pub total_bytes: u64,
    /// Jobs with more attempts behind them are left in the queue.
    pub most_attempts: u32,
    pub takes_long_searches: bool,
}

/// A running job. If it is dropped before it ends, the janitor puts the job back in the queue.
pub(crate) struct Claim {
    pub stored: StoredJob,
    /// A tiny job's first chunk, fetched with the others of its claim to save a read each.
    first_chunk: Option<Blob>,
    hold: Arc<Hold>,
}

/// What a heartbeat learns of its job.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    Held,
    AskedToStop,
    Lost,
}

impl Store {
    /// Claims the oldest job that fits, and if that is tiny, the tiny ones straight behind it.
    pub async fn claim(&self, capacity: Capacity) -> Result<Vec<Claim>> {
        let hold = self.holds.issue();
        let claims = self.write(move |tx| {
            async move {
                let jobs = claim_next(tx, &hold, capacity).await?;
                let chunks = first_chunks(tx, &hold, &jobs).await?;
                let claim = |stored: StoredJob| Claim {
                    first_chunk: chunks.get(&stored.task_list).cloned(),
                    stored,
                    hold: hold.clone(),
                };
                Ok(jobs.into_iter().map(claim).collect())
            }
            .boxed()
        });
        claims.await
    }

    /// [`Self::tasks`] for a running job, whose claim may hold the chunk already.
    pub async fn claimed_tasks(&self, claim: &Claim, task: u64) -> Result<(Chunk, usize)> {
        match (&claim.first_chunk, task) {
            (Some(blob), 0) => Self::decode_tasks(&claim.stored, blob.clone(), 0).await,
            _ => self.tasks(&claim.stored, task).await,
        }
    }

    /// Records progress and extends the lease.
    pub async fn renew(
        &self,
        claim: &Claim,
        progress: f64,
        best: Option<BestSoFar>,
    ) -> Result<Standing> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        let standing = self.write(move |tx| {
            async move {
                let set = Sql::new(
                    "progress_ppm = $1, lease_until = $2 + fence, best_cost = $3, best_bound = $4",
                )
                .bind(parts_per_million(progress))
                .bind(hold.lease_until(tx.now))
                .bind(best.map(|best| best.total_cost.to_string()))
                .bind(best.map(|best| best.lower_bound.to_string()));
                if !update_held(tx, &id, &hold.name, set, Change::Moved).await? {
                    return Ok(Standing::Lost);
                }
                let asked = Sql::new("SELECT id FROM jobs WHERE id = $1 AND stop_requested > 0");
                Ok(tx
                    .fetch_optional(asked.bind(id))
                    .await?
                    .map_or(Standing::Held, |_| Standing::AskedToStop))
            }
            .boxed()
        });
        standing.await
    }

    /// Puts a job back as if this attempt had never begun.
    pub async fn release(&self, claim: &Claim) -> Result<bool> {
        let set = Sql::new(format!(
            "{REQUEUE}, attempts = attempts - 1, started_at = CASE WHEN attempts - fence > 1 THEN started_at END"
        ));
        self.update(claim, Change::Requeued, |_| set).await
    }

    pub async fn fail(&self, claim: &Claim, failure: JobFailure) -> Result<bool> {
        self.update(claim, Change::Ended, move |now| failed(&failure, now)).await
    }

    /// Stores the result and completes the plan in one commit.
    pub async fn succeed(&self, claim: &Claim, result: JobResult, plan: Finished) -> Result<bool> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        let outcome = self.write(move |tx| {
            async move {
                plan.secure(tx).await?;
                let set = Sql::new(
                    "state = 'succeeded', holder = NULL, lease_until = NULL, progress_ppm = 1000000,
                     ended_at = $1, plan_list = $2, total_cost = $3, batch_count = $4,
                     finish_time = $5, solve_nanos = $6, lower_bound = $7, ending = $8,
                     late_task_count = $9, late_cost = $10, submitted_order_cost = $11",
                )
                .bind(tx.now)
                .bind(&plan.list)
                .bind(result.total_cost.to_string())
                .bind(result.batch_count)
                .bind(result.finish_time)
                .bind(result.solve_duration.as_nanos() as u64)
.bind(result.lower_bound.to_string()).bind(result.ending.name()).bind(result.late_task_count).bind(result.late_cost.to_string()).bind(result.submitted_order_cost.map(|cost| cost.to_string()));
                let ours = update_held(tx, &id, &hold.name, set, Change::Ended).await?;
                if ours {
                    plan.attach(tx).await?;
                }
                Ok(ours)
            }
            .boxed()
        });
        outcome.await
    }

    async fn update(
        &self,
        claim: &Claim,
        change: fn(String) -> Change,
        set: impl FnOnce(i64) -> Sql + Send + 'static,
    ) -> Result<bool> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        self.write(move |tx| {
            async move { update_held(tx, &id, &hold.name, set(tx.now), change).await }.boxed()
        })
        .await
    }
}

async fn claim_next(
    tx: &mut Transaction<'_>,
    hold: &Hold,
    capacity: Capacity,
) -> Result<Vec<StoredJob>> {
    let (skip_locked, format) = (tx.dialect.skip_locked, Release::CURRENT.format());
    let oldest_that_fits = Sql::new(format!(
        "SELECT id FROM jobs
         WHERE state = 'queued' AND format <= {format} AND attempts - fence <= $1
             AND (memory_bytes <= $2 OR memory_bytes > $3) AND long_search <= $4
         ORDER BY created_at, id LIMIT 1 {skip_locked}"
    ))
    .bind(i64::from(capacity.most_attempts))
    .bind(capacity.free_bytes)
    .bind(capacity.total_bytes)
    .bind(i64::from(capacity.takes_long_searches));
    let mut jobs = start(tx, hold, oldest_that_fits).await?;

    // A job that has been interrupted may be the cause, so it takes no others down with it.
    let is_tiny = |first: &StoredJob| {
        first.job.task_count <= TINY_TASKS
            && first.memory_bytes <= TINY_BYTES
            && first.job.attempts == 1
    };
    if jobs.first().is_some_and(is_tiny) {
        let tiny = format!(
            "task_count <= {TINY_TASKS} AND memory_bytes <= {TINY_BYTES}
             AND attempts = fence AND format <= {format}"
        );
        let tiny_and_next_in_line = Sql::new(format!(
            "SELECT id FROM jobs
             WHERE state = 'queued' AND {tiny} AND created_at < (
                 SELECT coalesce(min(created_at), {never}) FROM (
                     SELECT created_at, task_count, memory_bytes, attempts, fence, format FROM jobs
                     WHERE state = 'queued' ORDER BY created_at, id LIMIT {TINY_PER_CLAIM}
                 ) head WHERE NOT ({tiny}))
             ORDER BY created_at, id LIMIT {more} {skip_locked}",
            never = i64::MAX,
            more = TINY_PER_CLAIM - 1,
        ));
        jobs.extend(start(tx, hold, tiny_and_next_in_line).await?);
    }
    Ok(jobs)
}

/// The first chunks of a claim of several jobs, by list, unless names make them large.
async fn first_chunks(
    tx: &mut Transaction<'_>,
    hold: &Hold,
    jobs: &[StoredJob],
) -> Result<HashMap<String, Blob>> {
    if jobs.len() < 2 {
        return Ok(HashMap::new());
    }
    let select = Sql::new(
        "SELECT list, data FROM jobs CROSS JOIN chunks
         WHERE state = 'running' AND holder = $1 AND list = task_list AND first_item = 0
             AND length(data) < 16384",
    );
    let rows = tx.fetch(select.bind(&hold.name)).await?;
    rows.iter()
        .map(|row| Ok((row.get("list")?, Blob { first: 0, data: row.get("data")? })))
        .collect()
}

/// Starts the jobs whose ids `sql` selects.
async fn start(tx: &mut Transaction<'_>, hold: &Hold, mut sql: Sql) -> Result<Vec<StoredJob>> {
    let (holder, now) = (sql.placeholder(&hold.name), sql.placeholder(tx.now));
    let lease_until = sql.placeholder(hold.lease_until(tx.now));
    sql.text = format!(
        "WITH next AS MATERIALIZED ({select})
         UPDATE jobs SET state = 'running', attempts = attempts + 1, holder = {holder},
             started_at = {now}, lease_until = {lease_until} + fence
         WHERE id IN (SELECT id FROM next) RETURNING {COLUMNS}",
        select = sql.text,
    );
    let mut jobs = Vec::new();
    for row in tx.fetch(sql).await? {
        jobs.extend(readable(tx, hold, row).await?);
    }
    Ok(jobs)
}

/// Fails a job whose row is damaged, which would otherwise jam the head of the queue.
async fn readable(tx: &mut Transaction<'_>, hold: &Hold, row: Row) -> Result<Option<StoredJob>> {
    let id: String = row.get("id")?;
    match StoredJob::from_row(&row) {
        Ok(stored) => {
            tx.changes.push(Change::Moved(id));
            Ok(Some(stored))
        }
        Err(error) => {
            let set = failed(&JobFailure::new(JobFailure::CORRUPT_DATA, error), tx.now);
            update_held(tx, &id, &hold.name, set, Change::Ended).await?;
            tx.changes.push(Change::Queued);
            Ok(None)
        }
    }
}

pub(super) fn failed(failure: &JobFailure, now: i64) -> Sql {
    let set = "state = 'failed', holder = NULL, lease_until = NULL, ended_at = $1,
               failure_reason = $2, failure_message = $3";
    Sql::new(set).bind(now).bind(&failure.reason).bind(&failure.message)
}

/// Makes the assignments in `set`, if `holder` still has the job.
pub(super) async fn update_held(
    tx: &mut Transaction<'_>,
    id: &str,
    holder: &str,
    mut set: Sql,
    change: fn(String) -> Change,
) -> Result<bool> {
    let (job, holder) = (set.placeholder(id), set.placeholder(holder));
    set.text = format!("UPDATE jobs SET {} WHERE id = {job} AND holder = {holder}", set.text);
    let held = tx.execute(set).await?;
    tx.changes.extend(held.then(|| change(id.to_owned())));
    Ok(held)
}
