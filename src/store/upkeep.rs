//! Recovery and clean-up, in steps short enough not to hold up other writes.

use std::{
    sync::atomic::Ordering::Relaxed,
    time::{Duration, SystemTime},
};

use futures_util::FutureExt;

use super::{
    Blob, Store,
    database::{Change, DatabaseError, Sql, Transaction, system_time},
    error::Result,
    history::delete_job,
    queue::{REQUEUE, failed, update_held},
};
use crate::job::JobFailure;

const CHUNKS_PER_STEP: usize = 16;
const JOBS_PER_STEP: usize = 64;
/// As large as a usual chunk, so that a disk which takes the probe takes real work.
const PROBE_BYTES: usize = 256 << 10;

/// A job whose server stopped working on it.
pub(crate) struct Rescued {
    pub id: String,
    /// It has failed, rather than gone back to the queue.
    pub exhausted: bool,
}

pub(crate) struct Stats {
    pub queued: i64,
    pub running: i64,
    pub oldest_queued: Option<SystemTime>,
    pub database_bytes: i64,
}

impl Store {
    /// Renews this server's leases on lists, and takes back the lists and jobs that nobody holds.
    pub async fn rescue(&self, max_attempts: u32) -> Result<Vec<Rescued>> {
        if self.database.is_shared() {
            // Other servers may have used the room.
            self.queue_room.store(0, Relaxed);
        }
        let store = self.clone();
        self.write(move |tx| {
            async move {
                store.review_lists(tx).await?;
                store.review_jobs(tx, max_attempts).await
            }
            .boxed()
        })
        .await
    }

    async fn review_lists(&self, tx: &mut Transaction<'_>) -> Result<()> {
        let select = format!(
            "SELECT list, holder, lease_until FROM loose_lists WHERE holder IS NOT NULL {}",
            tx.dialect.skip_locked
        );
        for row in tx.fetch(Sql::new(select)).await? {
            let (list, holder): (String, String) = (row.get("list")?, row.get("holder")?);
            let update = if self.holds.is_abandoned(&holder, row.get("lease_until")?, tx.now) {
                Sql::new("UPDATE loose_lists SET holder = NULL, lease_until = NULL WHERE list = $1")
                    .bind(list)
            } else if let (true, Some(until)) =
                (self.holds.is_live(&holder), self.holds.lease_until(tx.now))
            {
                Sql::new("UPDATE loose_lists SET lease_until = $2 WHERE list = $1")
                    .bind(list)
                    .bind(until)
            } else {
                continue;
            };
            tx.execute(update).await?;
        }
        Ok(())
    }

    async fn review_jobs(
        &self,
        tx: &mut Transaction<'_>,
        max_attempts: u32,
    ) -> Result<Vec<Rescued>> {
        let select = format!(
            "SELECT id, holder, lease_until - fence AS lease_until, attempts - fence AS attempts
             FROM jobs WHERE state = 'running' {}",
            tx.dialect.skip_locked
        );
        let mut rescued = Vec::new();
        for row in tx.fetch(Sql::new(select)).await? {
            let (id, holder): (String, String) = (row.get("id")?, row.get("holder")?);
            if !self.holds.is_abandoned(&holder, row.get("lease_until")?, tx.now) {
                continue;
            }
            let attempts: i64 = row.get("attempts")?;
            let exhausted = attempts >= i64::from(max_attempts);
            if exhausted {
                let message = format!(
                    "its server stopped during each of {attempts} attempts (--max-attempts)"
                );
                let set = failed(&JobFailure::new(JobFailure::ATTEMPTS_EXHAUSTED, message), tx.now);
                update_held(tx, &id, &holder, set, Change::Ended).await?;
            } else {
                update_held(tx, &id, &holder, Sql::new(REQUEUE), Change::Requeued).await?;
            }
            rescued.push(Rescued { id, exhausted });
        }
        Ok(rescued)
    }

    /// Removes some chunks that belong to no job, and says whether there may be more.
    pub async fn sweep(&self) -> Result<bool> {
        self.write(|tx| sweep_step(tx).boxed()).await
    }

    /// Gives some free space back to the file system, and says whether there may be more.
    pub async fn shrink(&self) -> Result<bool> {
        Ok(self.database.shrink().await?)
    }

    /// Deletes some jobs that ended more than `age` ago, and returns their ids.
    pub async fn expire(&self, age: Duration) -> Result<Vec<String>> {
        self.write(move |tx| {
            async move {
                let cutoff = tx.now.saturating_sub(age.as_micros().try_into().unwrap_or(i64::MAX));
                let select = Sql::new(format!(
                    "SELECT id FROM jobs WHERE created_at < $1 AND ended_at < $1
                     ORDER BY created_at LIMIT {JOBS_PER_STEP} {}",
                    tx.dialect.skip_locked
                ));
                let rows = tx.fetch(select.bind(cutoff)).await?;
                let ids =
                    rows.iter().map(|row| row.get("id")).collect::<Result<Vec<String>, _>>()?;
                for id in &ids {
                    delete_job(tx, id.clone()).await?;
                }
                Ok(ids)
            }
            .boxed()
        })
        .await
    }

    /// Succeeds if the database takes writes. After a failed write it makes a real one to be sure.
    pub async fn check_writable(&self) -> Result<()> {
        if !self.write_failed.swap(false, Relaxed) {
            return Ok(());
        }
        let mut probe = self.draft();
        let data = vec![0; PROBE_BYTES];
        probe.append(Blob { first: 0, data }).await?;
        probe.finish(None).await.map(drop)
    }

    pub async fn stats(&self) -> Result<Stats> {
        let select = Sql::new(format!(
            "SELECT (SELECT count(*) FROM jobs WHERE state = 'queued') AS queued,
                    (SELECT count(*) FROM jobs WHERE state = 'running') AS running,
                    (SELECT min(created_at) FROM jobs WHERE state = 'queued') AS oldest, bytes
             FROM ({}) size",
            self.database.dialect().size
        ));
        let row =
            self.read(select).await?.pop().ok_or(DatabaseError::from(sqlx::Error::RowNotFound))?;
        Ok(Stats {
            queued: row.get("queued")?,
            running: row.get("running")?,
            oldest_queued: row.get::<Option<i64>>("oldest")?.map(system_time),
            database_bytes: row.get("bytes")?,
        })
    }
}

async fn sweep_step(tx: &mut Transaction<'_>) -> Result<bool> {
    let select = format!(
        "SELECT list FROM loose_lists WHERE holder IS NULL LIMIT {CHUNKS_PER_STEP} {}",
        tx.dialect.skip_locked
    );
    let lists = tx.fetch(Sql::new(select)).await?;
    let mut allowance = CHUNKS_PER_STEP;
    for row in &lists {
        let list: String = row.get("list")?;
        // A rerun may still be using the tasks of a deleted job.
        let delete = Sql::new(
            "DELETE FROM chunks
             WHERE list = $1 AND NOT EXISTS (SELECT 1 FROM jobs WHERE task_list = $1)
                 AND first_item IN (SELECT first_item FROM chunks WHERE list = $1 LIMIT $2)
             RETURNING first_item",
        );
        allowance -= tx.fetch(delete.bind(&list).bind(allowance as u64)).await?.len();
        if allowance == 0 {
            break;
        }
        tx.execute(Sql::new("DELETE FROM loose_lists WHERE list = $1").bind(list)).await?;
    }
    Ok(!lists.is_empty())
}
