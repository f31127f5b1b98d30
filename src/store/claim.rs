//! Claims queued jobs for workers, as `worker/scheduler.rs` directs.

use std::collections::HashMap;

use super::database::{Change, Row, Sql, Transaction};
use super::lease::Lease;
use super::row::COLUMNS;
use super::running::{failed, update_if_leased};
use super::{Blob, Claim, JobHeader, Result, Store, StoredJob};
use crate::job::JobFailure;
use crate::problem::{Chunk, Release};

/// A job this small is solved in less time than its commit takes, so many are claimed at once.
pub(crate) const TINY_TASKS: u64 = 256;
/// A tiny job also reserves no more than this, which rules out all but the shortest searches.
const TINY_BYTES: u64 = 256 << 10;
const TINY_PER_CLAIM: usize = 64;
/// The express worker's own memory, which is not part of the memory for solves.
pub(crate) const EXPRESS_BYTES: u64 = 16 << 20;
const EXPRESS_TASKS: u64 = 300_000;

/// Which job to take from the queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pick {
    /// The oldest job, or none if that does not fit the free memory.
    Oldest,
    OldestThatFits,
    /// The job with the fewest tasks. With over [`TINY_TASKS`], it must fit [`EXPRESS_BYTES`].
    Smallest,
}

/// What a worker can take on now.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClaimFilter {
    pub pick: Pick,
    pub free_bytes: u64,
    /// A job that needs more than this is claimed too, so that it fails instead of waiting for
    /// ever.
    pub total_bytes: u64,
    /// Jobs that have had more attempts than this are left in the queue.
    pub most_attempts: u32,
    pub takes_long_searches: bool,
}

impl Store {
    /// Claims a job for the first of `choices` that matches one. A tiny job brings other tiny jobs.
    pub async fn claim(
        &self,
        choices: Vec<ClaimFilter>,
    ) -> Result<Option<(ClaimFilter, Vec<Claim>)>> {
        let lease = self.leases.issue();
        let claim_lease = lease.clone();
        let started = self.write(move |tx| {
            Box::pin(async move {
                for filter in choices {
                    let started = start(tx, &claim_lease, select_one(tx, filter)).await?.pop();
                    if let Some(first) = started {
                        let jobs = with_other_tiny_jobs(tx, &claim_lease, first).await?;
                        return Ok(Some((filter, jobs)));
                    }
                }
                Ok(None)
            })
        });
        let Some((filter, jobs)) = started.await? else { return Ok(None) };
        // If this read fails, each job reads its own chunk, so that damage fails only one job.
        let chunks = self.first_chunks(&lease, &jobs).await.unwrap_or_default();
        let claim = |stored: StoredJob| Claim {
            first_chunk: chunks.get(&stored.header.task_list).cloned(),
            stored,
            lease: lease.clone(),
        };
        Ok(Some((filter, jobs.into_iter().map(claim).collect())))
    }

    /// Reads the first chunks of several claimed jobs in one query, by list. It skips large chunks.
    async fn first_chunks(
        &self,
        lease: &Lease,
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
        let rows = self.read(select.bind(&lease.name)).await?;
        let entry = |row: Row| Ok((row.get("list")?, Blob { first: 0, data: row.get("data")? }));
        rows.into_iter().map(entry).collect()
    }

    /// [`Self::tasks`] for a running job, whose claim may hold the chunk already.
    pub async fn claimed_tasks(&self, claim: &Claim, task: u64) -> Result<(Chunk, usize)> {
        let location = claim.stored.submitted_tasks()?;
        match (&claim.first_chunk, task) {
            (Some(blob), 0) => location.decode(blob.clone(), 0).await,
            _ => self.tasks(&location, task).await,
        }
    }
}

fn select_one(tx: &Transaction<'_>, filter: ClaimFilter) -> Sql {
    let (skip_locked, format) = (tx.dialect.skip_locked, Release::CURRENT.format());
    let mut sql = Sql::default()
        .bind(i64::from(filter.most_attempts))
        .bind(i64::from(filter.takes_long_searches))
        .bind(filter.free_bytes);
    // `fence` is added to the stored `attempts` and `lease_until`; `fence.rs` says why.
    let waiting = format!(
        "state = 'queued' AND format <= {format} AND attempts - fence <= $1 AND long_search <= $2"
    );
    let mut fits = || {
        format!("(memory_bytes <= $3 OR memory_bytes > {})", sql.placeholder(filter.total_bytes))
    };
    let text = match filter.pick {
        Pick::Oldest => format!(
            "SELECT id FROM (SELECT id, memory_bytes FROM jobs WHERE {waiting}
                             ORDER BY created_at, id LIMIT 1 {skip_locked}) oldest WHERE {}",
            fits()
        ),
        Pick::OldestThatFits => format!(
            "SELECT id FROM jobs WHERE {waiting} AND {}
             ORDER BY created_at, id LIMIT 1 {skip_locked}",
            fits()
        ),
        Pick::Smallest => format!(
            "SELECT id FROM jobs
             WHERE {waiting} AND task_count <= {EXPRESS_TASKS} AND memory_bytes <= $3
                 AND (task_count <= {TINY_TASKS} OR memory_bytes <= {EXPRESS_BYTES})
             ORDER BY task_count, created_at LIMIT 1 {skip_locked}"
        ),
    };
    sql.text = text;
    sql
}

async fn with_other_tiny_jobs(
    tx: &mut Transaction<'_>,
    lease: &Lease,
    first: StoredJob,
) -> Result<Vec<StoredJob>> {
    // An interrupted job may have caused the crash, so it is retried without other jobs.
    let JobHeader { task_count, memory_bytes, attempts, .. } = first.header;
    let is_tiny = task_count <= TINY_TASKS && memory_bytes <= TINY_BYTES && attempts == 1;
    let mut jobs = vec![first];
    if is_tiny {
        let (skip_locked, format) = (tx.dialect.skip_locked, Release::CURRENT.format());
        let others = Sql::new(format!(
            "SELECT id FROM jobs
             WHERE state = 'queued' AND memory_bytes <= {TINY_BYTES} AND task_count <= {TINY_TASKS}
                 AND attempts = fence AND format <= {format}
             ORDER BY task_count, created_at LIMIT {more} {skip_locked}",
            more = TINY_PER_CLAIM - 1,
        ));
        jobs.extend(start(tx, lease, others).await?);
    }
    Ok(jobs)
}

/// Starts the jobs whose ids `sql` selects.
async fn start(tx: &mut Transaction<'_>, lease: &Lease, mut sql: Sql) -> Result<Vec<StoredJob>> {
    let (holder, now) = (sql.placeholder(&lease.name), sql.placeholder(tx.now));
    let lease_until = sql.placeholder(lease.issuer.expiry(tx.now));
    sql.text = format!(
        "WITH next AS MATERIALIZED ({select})
         UPDATE jobs SET state = 'running', attempts = attempts + 1, holder = {holder},
             started_at = {now}, lease_until = {lease_until} + fence
         WHERE id IN (SELECT id FROM next) RETURNING {COLUMNS}, spec, machine_results",
        select = sql.text,
    );
    let mut jobs = Vec::new();
    for row in tx.fetch(sql).await? {
        let id: String = row.get("id")?;
        let stored =
            JobHeader::from_row(&row).and_then(|header| StoredJob::from_parts(header, &row));
        match stored {
            Ok(stored) => {
                tx.changes.push(Change::Progressed(id));
                jobs.push(stored);
            }
            // Left in the queue, a damaged row would block every job behind it.
            Err(error) => {
                let set = failed(&JobFailure::new(JobFailure::CORRUPT_DATA, error), tx);
                update_if_leased(tx, &id, &lease.name, set, Change::Ended).await?;
                tx.changes.push(Change::Queued);
            }
        }
    }
    Ok(jobs)
}
