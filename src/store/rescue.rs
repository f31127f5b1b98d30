//! Recovers the jobs and lists whose leases have been dropped or have expired.
//!
//! Only the rows to be changed are locked, so a server that hangs here holds up no other.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::database::{Change, Sql, Transaction};
use super::running::{REQUEUE, failed, update_if_leased};
use super::{Result, Store};
use crate::job::JobFailure;

/// A job whose server stopped working on it.
pub(crate) struct Rescued {
    pub id: String,
    /// It had no attempts left, so it has failed instead of going back to the queue.
    pub exhausted: bool,
}

const RUNNING: &str = "SELECT id, holder, lease_until - fence AS lease_until, \
    attempts - fence AS attempts FROM jobs WHERE state = 'running'";
const LEASED_LISTS: &str =
    "SELECT list, holder, lease_until FROM loose_lists WHERE holder IS NOT NULL";

impl Store {
    pub async fn rescue_jobs(&self, max_attempts: u32) -> Result<Vec<Rescued>> {
        if self.database.is_shared() {
            // Other servers may have filled the queue, so count it again before the next job.
            self.queue_room.store(0, Relaxed);
        }
        let store = self.clone();
        let abandoned =
            self.write(move |tx| Box::pin(async move { store.abandoned_jobs(tx).await }));
        let store = self.clone();
        self.write_isolating_failures("job", abandoned.await?, move |tx, ids| {
            Box::pin(async move {
                let mut rescued = Vec::new();
                for id in ids {
                    rescued.extend(store.rescue_job(tx, id, max_attempts).await?);
                }
                Ok(rescued)
            })
        })
        .await
    }

    async fn abandoned_jobs(&self, tx: &mut Transaction<'_>) -> Result<Vec<String>> {
        // This changes no row, but tests the database: it blocks or fails whenever a heartbeat
        // would.
        tx.execute(Sql::new("UPDATE jobs SET holder = holder WHERE id = ''")).await?;
        self.leases.note_contact(Instant::now());
        let mut abandoned = Vec::new();
        for row in tx.fetch(Sql::new(RUNNING)).await? {
            if self.leases.is_abandoned(row.get("holder")?, row.get("lease_until")?, tx.now) {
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
        if !self.leases.is_abandoned(holder, row.get("lease_until")?, tx.now) {
            return Ok(None);
        }
        let exhausted = attempts >= i64::from(max_attempts);
        if exhausted {
            let message =
                format!("its server stopped during each of {attempts} attempts (--max-attempts)");
            let set = failed(&JobFailure::new(JobFailure::ATTEMPTS_EXHAUSTED, message), tx);
            update_if_leased(tx, &id, holder, set, Change::Ended).await?;
        } else {
            update_if_leased(tx, &id, holder, Sql::new(REQUEUE), Change::Requeued).await?;
        }
        Ok(Some(Rescued { id, exhausted }))
    }

    /// Renews this server's leases on lists, and hands abandoned lists to the sweep.
    pub async fn review_lists(&self) -> Result<()> {
        let store = self.clone();
        self.write(move |tx| Box::pin(async move { store.review_lists_in(tx).await })).await
    }

    async fn review_lists_in(&self, tx: &mut Transaction<'_>) -> Result<()> {
        for row in tx.fetch(Sql::new(LEASED_LISTS)).await? {
            let (holder, lease_until): (&str, _) = (row.get("holder")?, row.get("lease_until")?);
            let renewed = self.leases.expiry(tx.now).filter(|_| self.leases.is_live(holder));
            if renewed.is_none() && !self.leases.is_abandoned(holder, lease_until, tx.now) {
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
