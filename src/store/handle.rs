//! The open database, and the two calls that every operation is made of: `read` and `write`.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Context;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::changes::Changes;
use super::database::{Database, Location, Row, Sql, Transaction};
use super::lease::Leases;
use super::{Result, StoreError};
use crate::sync::locked;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreSettings {
    /// How long a lease lasts without being renewed. Unused on SQLite.
    pub lease: Duration,
    pub max_queued: u64,
}

impl Default for StoreSettings {
    fn default() -> Self {
        Self { lease: Duration::from_secs(30), max_queued: 100_000 }
    }
}

/// A handle to the open database; clones share it.
#[derive(Clone)]
pub(crate) struct Store(Arc<StoreInner>);

pub(crate) struct StoreInner {
    pub(super) database: Box<dyn Database>,
    pub(super) settings: StoreSettings,
    pub(super) changes: Arc<Changes>,
    pub(super) leases: Arc<Leases>,
    /// How many more jobs are known to fit the queue.
    pub(super) queue_room: AtomicI64,
    pub(super) write_failed: AtomicBool,
    /// The jobs and lists that upkeep has failed on, and when. It skips them for a while.
    pub(super) set_aside: Mutex<HashMap<String, Instant>>,
}

impl Deref for Store {
    type Target = StoreInner;

    fn deref(&self) -> &StoreInner {
        &self.0
    }
}

impl Store {
    /// Opens the database, creating it or bringing its schema up to date as needed.
    pub async fn open(location: &Location, settings: StoreSettings) -> anyhow::Result<Self> {
        let changes = Arc::new(Changes::default());
        let database = location.open(settings.lease, changes.clone()).await;
        let database = database.with_context(|| format!("cannot open the database {location}"))?;
        Ok(Self(Arc::new(StoreInner {
            leases: Leases::new(database.is_shared().then_some(settings.lease)),
            database,
            settings,
            changes,
            queue_room: AtomicI64::new(0),
            write_failed: AtomicBool::new(false),
            set_aside: Mutex::default(),
        })))
    }

    pub async fn close(&self) {
        self.database.close().await;
    }

    pub(super) async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        Ok(self.database.read(sql).await?)
    }

    /// See [`Database::write`]. The outcome is handed over only after the commit.
    ///
    /// A database error rolls the write back. Any other error is returned without a rollback, to
    /// spare the writes that share the commit, so it must come before the statements change
    /// anything.
    pub(super) fn write<T: Send + 'static>(
        &self,
        statements: impl for<'t> FnOnce(&'t mut Transaction<'_>) -> BoxFuture<'t, Result<T>>
        + Clone
        + Send
        + 'static,
    ) -> BoxFuture<'static, Result<T>> {
        let latest = Arc::new(Mutex::new(None));
        let slot = latest.clone();
        let committed = self.database.write(Box::new(move |tx| {
            let slot = slot.clone();
            let record = move |outcome| match outcome {
                Err(StoreError::Database(error)) => Err(error),
                outcome => {
                    *locked(&slot) = Some(outcome);
                    Ok(())
                }
            };
            statements.clone()(tx).map(record).boxed()
        }));
        let store = self.clone();
        async move {
            committed.await.inspect_err(|_| store.write_failed.store(true, Relaxed))?;
            locked(&latest).take().expect("a committed write has run its statements")
        }
        .boxed()
    }
}
