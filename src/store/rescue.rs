//! Takes back the jobs and lists that nobody holds any more.
//!
//! Only the rows to be changed are locked, so a server that is cut off here holds up no other.

use std::sync::atomic::Ordering::Relaxed;

use futures_util::FutureExt;

use super::{
    Store,
    database::{Change, Sql, Transaction},
    error::Result,
    queue::{REQUEUE, failed, update_held},
};
use crate::job::JobFailure;

/// A job whose server stopped working on it.
pub(crate) struct Rescued {
    pub id: String,
    /// It has failed, rather than gone back to the queue.
    pub exhausted: bool,
}

const RUNNING: &str = "SELECT id, holder, lease_until - fence AS lease_until, \
    attempts - fence AS attempts FROM jobs WHERE state = 'running'";
const HELD_LISTS: &str =
    "SELECT list, holder, lease_until FROM loose_lists WHERE holder IS NOT NULL";

impl Store {
    pub async fn rescue_jobs(&self, max_attempts: u32) -> Result<Vec<Rescued>> {
        if self.database.is_shared() {
            // Other servers may have used the room.
            self.queue_room.store(0, Relaxed);
        }
        let store = self.clone();
        let abandoned = self.write(move |tx| async move { store.abandoned_jobs(tx).await }.boxed());
        let store = self.clone();
        let rescued = self.each_apart("job", abandoned.await?, move |tx, ids| {
            async move {
                let mut rescued = Vec::new();
                for id in ids {
                    rescued.extend(store.rescue_job(tx, id, max_attempts).await?);
                }
                Ok(rescued)
            }
            .boxed()
        });
        rescued.await
    }

    async fn abandoned_jobs(&self, tx: &mut Transaction<'_>) -> Result<Vec<String>> {
        // This changes nothing, but it waits or fails whenever a heartbeat would.
        tx.execute(Sql::new("UPDATE jobs SET holder = holder WHERE id = ''")).await?;
        self.holds.note_contact();
        let mut abandoned = Vec::new();
        for row in tx.fetch(Sql::new(RUNNING)).await? {
            if self.holds.is_abandoned(row.get("holder")?, row.get("lease_until")?, tx.now) {
                abandoned.push(row.get("id")?);
            }
        }
        Ok(abandoned)
    }

    async fn rescue_job(
        &self,
        tx: &mut Transaction<'_>,
        id: String,
        max_attempts: u32,
    ) -> Result<Option<Rescued>> {
        let select = Sql::new(format!("{RUNNING} AND id = $1 {}", tx.dialect.skip_locked));
        let Some(row) = tx.fetch_optional(select.bind(&id)).await? else { return Ok(None) };
        let (holder, attempts): (&str, i64) = (row.get("holder")?, row.get("attempts")?);
        if !self.holds.is_abandoned(holder, row.get("lease_until")?, tx.now) {
            return Ok(None);
        }
        let exhausted = attempts >= i64::from(max_attempts);
        if exhausted {
            let message =
                format!("its server stopped during each of {attempts} attempts (--max-attempts)");
            let set = failed(&JobFailure::new(JobFailure::ATTEMPTS_EXHAUSTED, message), tx);
            update_held(tx, &id, holder, set, Change::Ended).await?;
        } else {
            update_held(tx, &id, holder, Sql::new(REQUEUE), Change::Requeued).await?;
        }
        Ok(Some(Rescued { id, exhausted }))
    }

    /// Renews this server's leases on lists, and frees the lists that nobody holds for the sweep.
    pub async fn review_lists(&self) -> Result<()> {
        let store = self.clone();
        self.write(move |tx| async move { store.review_lists_in(tx).await }.boxed()).await
    }

    async fn review_lists_in(&self, tx: &mut Transaction<'_>) -> Result<()> {
        for row in tx.fetch(Sql::new(HELD_LISTS)).await? {
            let (holder, lease_until): (&str, _) = (row.get("holder")?, row.get("lease_until")?);
            let renewed = self.holds.lease_until(tx.now).filter(|_| self.holds.is_live(holder));
            if renewed.is_none() && !self.holds.is_abandoned(holder, lease_until, tx.now) {
                continue;
            }
            let update = Sql::new(format!(
                "UPDATE loose_lists SET holder = $4, lease_until = $5 WHERE list IN (
                     SELECT list FROM loose_lists
                     WHERE list = $1 AND holder = $2 AND lease_until IS NOT DISTINCT FROM $3 {})",
                tx.dialect.skip_locked
            ));
            let as_seen = update.bind(row.get::<&str>("list")?).bind(holder).bind(lease_until);
            tx.execute(as_seen.bind(renewed.map(|_| holder)).bind(renewed)).await?;
        }
        Ok(())
    }
}
