//! Hands queued jobs to workers.

use std::{collections::HashMap, sync::Arc};

use futures_util::FutureExt;

use super::{
    Blob, Store, StoredJob,
    database::{Change, Row, Sql, Transaction},
    error::Result,
    hold::Hold,
    queue::{failed, update_held},
    row::COLUMNS,
};
use crate::{
    job::JobFailure,
    problem::{Chunk, Release},
};

/// A job this small is solved in less time than its commit takes, so many are claimed at once.
pub(crate) const TINY_TASKS: u64 = 256;
/// A job that may search for long reserves more, unless it has only a handful of tasks.
const TINY_BYTES: u64 = 256 << 10;
const TINY_PER_CLAIM: usize = 64;
const SMALL_TASKS: u64 = 300_000;

/// Which job to take from the queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pick {
    /// The oldest, or none if that does not fit.
    Oldest,
    OldestThatFits,
    /// The one with the fewest tasks. Unless they are only a few, it needs at most `most_bytes`.
    Smallest {
        most_bytes: u64,
    },
}

/// What a worker can take on now.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub pick: Pick,
    pub free_bytes: u64,
    /// A job that needs more than this fits too, since it would otherwise wait for ever to fail.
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
    pub(super) hold: Arc<Hold>,
}

impl Store {
    /// Claims a job for the first of `choices` that has one, with other tiny jobs if it is tiny.
    pub async fn claim(&self, choices: Vec<Wanted>) -> Result<Option<(Wanted, Vec<Claim>)>> {
        let hold = self.holds.issue();
        let held = hold.clone();
        let started = self.write(move |tx| {
            async move {
                for wanted in choices {
                    if let Some(first) = start(tx, &held, select_one(tx, wanted)).await?.pop() {
                        return Ok(Some((wanted, with_company(tx, &held, first).await?)));
                    }
                }
                Ok(None)
            }
            .boxed()
        });
        let Some((wanted, jobs)) = started.await? else { return Ok(None) };
        // If one chunk is damaged, each job reads its own, and only that one fails.
        let chunks = self.first_chunks(&hold, &jobs).await.unwrap_or_default();
        let claim = |stored: StoredJob| Claim {
            first_chunk: chunks.get(&stored.task_list).cloned(),
            stored,
            hold: hold.clone(),
        };
        Ok(Some((wanted, jobs.into_iter().map(claim).collect())))
    }

    /// The first chunks of a claim of several jobs, by list, unless names make them large.
    async fn first_chunks(&self, hold: &Hold, jobs: &[StoredJob]) -> Result<HashMap<String, Blob>> {
        if jobs.len() < 2 {
            return Ok(HashMap::new());
        }
        let select = Sql::new(
            "SELECT list, data FROM jobs CROSS JOIN chunks
             WHERE state = 'running' AND holder = $1 AND list = task_list AND first_item = 0
                 AND length(data) < 16384",
        );
        let rows = self.read(select.bind(&hold.name)).await?;
        rows.iter()
            .map(|row| Ok((row.get("list")?, Blob { first: 0, data: row.get("data")? })))
            .collect()
    }

    /// [`Self::tasks`] for a running job, whose claim may hold the chunk already.
    pub async fn claimed_tasks(&self, claim: &Claim, task: u64) -> Result<(Chunk, usize)> {
        match (&claim.first_chunk, task) {
            (Some(blob), 0) => Self::decode_tasks(&claim.stored, blob.clone(), 0).await,
            _ => self.tasks(&claim.stored, task).await,
        }
    }
}

fn select_one(tx: &Transaction<'_>, wanted: Wanted) -> Sql {
    let (skip_locked, format) = (tx.dialect.skip_locked, Release::CURRENT.format());
    let mut sql = Sql::default()
        .bind(i64::from(wanted.most_attempts))
        .bind(i64::from(wanted.takes_long_searches))
        .bind(wanted.free_bytes);
    let waiting = format!(
        "state = 'queued' AND format <= {format} AND attempts - fence <= $1 AND long_search <= $2"
    );
    let mut fits = || {
        format!("(memory_bytes <= $3 OR memory_bytes > {})", sql.placeholder(wanted.total_bytes))
    };
    let text = match wanted.pick {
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
        Pick::Smallest { most_bytes } => format!(
            "SELECT id FROM jobs
             WHERE {waiting} AND task_count <= {SMALL_TASKS} AND memory_bytes <= $3
                 AND (task_count <= {TINY_TASKS} OR memory_bytes <= {most_bytes})
             ORDER BY task_count, created_at LIMIT 1 {skip_locked}"
        ),
    };
    sql.text = text;
    sql
}

async fn with_company(
    tx: &mut Transaction<'_>,
    hold: &Hold,
    first: StoredJob,
) -> Result<Vec<StoredJob>> {
    // A job that has been interrupted may be the cause, so it takes no others down with it.
    let is_tiny = first.job.task_count <= TINY_TASKS
        && first.memory_bytes <= TINY_BYTES
        && first.job.attempts == 1;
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
        jobs.extend(start(tx, hold, others).await?);
    }
    Ok(jobs)
}

/// Starts the jobs whose ids `sql` selects.
async fn start(tx: &mut Transaction<'_>, hold: &Hold, mut sql: Sql) -> Result<Vec<StoredJob>> {
    let (holder, now) = (sql.placeholder(&hold.name), sql.placeholder(tx.now));
    let lease_until = sql.placeholder(hold.lease_until(tx.now));
    sql.text = format!(
        "WITH next AS MATERIALIZED ({select})
         UPDATE jobs SET state = 'running', attempts = attempts + 1, holder = {holder},
             started_at = {now}, lease_until = {lease_until} + fence
         WHERE id IN (SELECT id FROM next) RETURNING {COLUMNS}, spec",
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
            let set = failed(&JobFailure::new(JobFailure::CORRUPT_DATA, error), tx);
            update_held(tx, &id, &hold.name, set, Change::Ended).await?;
            tx.changes.push(Change::Queued);
            Ok(None)
        }
    }
}
