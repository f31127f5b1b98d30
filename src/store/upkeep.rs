//! Clean-up, in steps short enough not to hold up other writes.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};

use futures_util::future::BoxFuture;

use super::database::{DatabaseError, Sql, Transaction, system_time};
use super::history::delete_job;
use super::{Blob, Result, Store};
use crate::sync::locked;

const CHUNKS_PER_STEP: usize = 16;
const JOBS_PER_STEP: usize = 64;
/// The size of a test write. It is that of a usual chunk, so that success means room for real work.
const PROBE_BYTES: usize = 256 << 10;
const SET_ASIDE_FOR: Duration = Duration::from_secs(600);

pub(crate) struct StoreStats {
    pub queued: i64,
    pub running: i64,
    pub oldest_queued: Option<SystemTime>,
    pub database_bytes: i64,
    pub set_aside: usize,
}

impl Store {
    /// Forgets the failures that are old enough to try again, and counts the rest.
    fn set_aside_count(&self) -> usize {
        let mut failed = locked(&self.set_aside);
        failed.retain(|_, since| since.elapsed() < SET_ASIDE_FOR);
        failed.len()
    }

    /// Removes some chunks that belong to no job, and says whether there may be more.
    pub async fn sweep(&self) -> Result<bool> {
        let select = Sql::new("SELECT list AS id FROM loose_lists WHERE holder IS NULL LIMIT $1");
        let lists =
            self.read(select.bind((CHUNKS_PER_STEP + self.set_aside_count()) as u64)).await?;
        let lists = lists.iter().map(|row| row.get("id")).collect::<Result<_, _>>()?;
        let swept = self.write_isolating_failures("chunks of no job", lists, |tx, lists| {
            Box::pin(sweep_step(tx, lists))
        });
        Ok(!swept.await?.is_empty())
    }

    /// Gives some free space back to the file system, and says whether there may be more.
    pub async fn shrink(&self) -> Result<bool> {
        Ok(self.database.shrink().await?)
    }

    /// Deletes some jobs that ended more than `age` ago, and returns their ids.
    pub async fn expire(&self, age: Duration) -> Result<Vec<String>> {
        let limit = (JOBS_PER_STEP + self.set_aside_count()) as u64;
        // This is a write only because a transaction knows the database's clock.
        let old = self.write(move |tx| {
            let cutoff = tx.now.saturating_sub(age.as_micros().try_into().unwrap_or(i64::MAX));
            let select = Sql::new(
                "SELECT id FROM jobs WHERE created_at < $1 AND ended_at < $1
                 ORDER BY created_at LIMIT $2",
            );
            Box::pin(async move { Ok(tx.fetch(select.bind(cutoff).bind(limit)).await?) })
        });
        let old = old.await?.iter().map(|row| row.get("id")).collect::<Result<_, _>>()?;
        self.write_isolating_failures("job", old, |tx, ids| Box::pin(expire_step(tx, ids))).await
    }

    /// Runs `step` for all of `ids` in one write. If that fails other than by an outage, it tries
    /// each id alone, and sets aside those that still fail.
    pub(super) async fn write_isolating_failures<T: Send + 'static>(
        &self,
        kind: &str,
        mut ids: Vec<String>,
        step: impl for<'t> FnOnce(&'t mut Transaction<'_>, Vec<String>) -> BoxFuture<'t, Result<Vec<T>>>
        + Clone
        + Send
        + 'static,
    ) -> Result<Vec<T>> {
        if self.set_aside_count() > 0 {
            let set_aside = locked(&self.set_aside);
            ids.retain(|id| !set_aside.contains_key(id));
        }
        let mut groups = vec![ids];
        let mut done = Vec::new();
        while let Some(ids) = groups.pop().filter(|ids| !ids.is_empty()) {
            let (step, group) = (step.clone(), ids.clone());
            match (self.write(move |tx| step(tx, group)).await, &*ids) {
                (Ok(outcomes), _) => done.extend(outcomes),
                (Err(error), _) if error.is_outage() => return Err(error),
                (Err(error), [id]) => {
                    tracing::error!(kind, %id, %error, "upkeep has set this aside for a while");
                    locked(&self.set_aside).insert(id.clone(), Instant::now());
                }
                (Err(_), _) => groups.extend(ids.into_iter().map(|id| vec![id])),
            }
        }
        Ok(done)
    }

    /// If a write has failed since the last check, makes a test write to see whether writes work
    /// again.
    pub async fn check_writable(&self) -> Result<()> {
        if !self.write_failed.swap(false, Relaxed) {
            return Ok(());
        }
        let mut probe = self.list_writer();
        probe.append(Blob { first: 0, data: vec![0; PROBE_BYTES] }).await?;
        probe.finish(None).await.map(drop)
    }

    pub async fn stats(&self) -> Result<StoreStats> {
        let select = Sql::new(format!(
            "SELECT (SELECT count(*) FROM jobs WHERE state = 'queued') AS queued,
                    (SELECT count(*) FROM jobs WHERE state = 'running') AS running,
                    (SELECT min(created_at) FROM jobs WHERE state = 'queued') AS oldest, bytes
             FROM ({}) size",
            self.database.dialect().size
        ));
        let row =
            self.read(select).await?.pop().ok_or(DatabaseError::from(sqlx::Error::RowNotFound))?;
        Ok(StoreStats {
            queued: row.get("queued")?,
            running: row.get("running")?,
            oldest_queued: row.get::<Option<i64>>("oldest")?.map(system_time),
            database_bytes: row.get("bytes")?,
            set_aside: self.set_aside_count(),
        })
    }
}

async fn expire_step(tx: &mut Transaction<'_>, ids: Vec<String>) -> Result<Vec<String>> {
    let lock = Sql::new(format!("SELECT id FROM jobs WHERE id = $1 {}", tx.dialect.skip_locked));
    let mut deleted = Vec::new();
    for id in ids {
        let is_free = tx.fetch_optional(lock.clone().bind(&id)).await?.is_some();
        if is_free && delete_job(tx, id.clone()).await? {
            deleted.push(id);
        }
    }
    Ok(deleted)
}

/// Returns the lists that it has worked on.
async fn sweep_step(tx: &mut Transaction<'_>, lists: Vec<String>) -> Result<Vec<String>> {
    let lock = Sql::new(format!(
        "SELECT list FROM loose_lists WHERE list = $1 AND holder IS NULL {}",
        tx.dialect.skip_locked
    ));
    let (mut allowance, mut swept) = (CHUNKS_PER_STEP, Vec::new());
    for list in lists {
        if tx.fetch_optional(lock.clone().bind(&list)).await?.is_none() {
            continue;
        }
        // A rerun may still be using the tasks of a deleted job.
        let delete = Sql::new(
            "DELETE FROM chunks
             WHERE list = $1 AND NOT EXISTS (SELECT 1 FROM jobs WHERE task_list = $1)
                 AND first_item IN (SELECT first_item FROM chunks WHERE list = $1 LIMIT $2)
             RETURNING first_item",
        );
        allowance -= tx.fetch(delete.bind(&list).bind(allowance as u64)).await?.len();
        swept.push(list.clone());
        if allowance == 0 {
            break;
        }
        tx.execute(Sql::new("DELETE FROM loose_lists WHERE list = $1").bind(list)).await?;
    }
    Ok(swept)
}
