//! Jobs, tasks and plans on disk, in domain types. All SQL is here, written once for both databases.

mod ascii;
mod changes;
mod claim;
mod codec;
mod copy;
mod create;
mod database;
mod error;
mod fence;
mod fingerprint;
mod glance;
mod history;
mod hold;
mod lists;
mod queue;
mod rescue;
mod row;
mod summary;
mod upkeep;

use std::{
    ops::Deref,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use crate::sync::locked;
use anyhow::Context;
use changes::Changes;
pub(crate) use changes::Watch;
pub(crate) use claim::{Claim, Pick, TINY_TASKS, Wanted};
pub(crate) use codec::{Blob, FIRST_REORDERED_TASK, PLAN_CHUNK_BATCHES};
pub(crate) use copy::copy;
pub(crate) use create::{NewJob, Origin};
use database::{Database, Row, Sql, Transaction};
pub(crate) use database::{
    DatabaseError, Location, Trust, backup, belongs_to_a_database, clashes_with_a_database,
};
use error::Result;
pub(crate) use error::StoreError;
use futures_util::{FutureExt, future::BoxFuture};
pub(crate) use glance::Glance;
pub(crate) use history::Cursor;
use hold::Holds;
pub(crate) use lists::{Draft, Finished};
pub(crate) use queue::Standing;
pub(crate) use row::StoredJob;
pub(crate) use summary::TaskSummary;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreSettings {
    /// How long this server's work stays its own without a sign of life. Unused on SQLite.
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
pub(crate) struct Store(Arc<Shared>);

pub(crate) struct Shared {
    database: Box<dyn Database>,
    settings: StoreSettings,
    changes: Arc<Changes>,
    holds: Arc<Holds>,
    /// How many more jobs are known to fit the queue.
    queue_room: AtomicI64,
    write_failed: AtomicBool,
    set_aside: upkeep::SetAside,
}

impl Deref for Store {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

impl Store {
    /// Opens the database, creating it or bringing its schema up to date as needed.
    pub async fn open(location: &Location, settings: StoreSettings) -> anyhow::Result<Self> {
        let changes = Arc::new(Changes::default());
        let database = location.open(settings.lease, changes.clone()).await;
        let database = database.with_context(|| format!("cannot open the database {location}"))?;
        Ok(Self(Arc::new(Shared {
            holds: Holds::new(database.is_shared().then_some(settings.lease)),
            database,
            settings,
            changes,
            queue_room: AtomicI64::new(0),
            write_failed: AtomicBool::new(false),
            set_aside: Default::default(),
        })))
    }

    pub async fn close(&self) {
        self.database.close().await;
    }

    async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        Ok(self.database.read(sql).await?)
    }

    /// See [`Database::write`]. The outcome is handed over only after the commit.
    ///
    /// An error of the database's rolls the write back. Any other is a refusal, which spares the
    /// writes that share the commit, and so must come before the statements change anything.
    fn write<T: Send + 'static>(
        &self,
        statements: impl for<'t> FnOnce(&'t mut Transaction<'_>) -> BoxFuture<'t, Result<T>>
        + Clone
        + Send
        + 'static,
    ) -> BoxFuture<'static, Result<T>> {
        let latest = Arc::new(Mutex::new(None));
        let kept = latest.clone();
        let committed = self.database.write(Box::new(move |tx| {
            let kept = kept.clone();
            let keep = move |outcome| match outcome {
                Err(StoreError::Database(error)) => Err(error),
                outcome => {
                    *locked(&kept) = Some(outcome);
                    Ok(())
                }
            };
            statements.clone()(tx).map(keep).boxed()
        }));
        let store = self.clone();
        async move {
            committed.await.inspect_err(|_| store.write_failed.store(true, Relaxed))?;
            locked(&latest).take().expect("a committed write has run its statements")
        }
        .boxed()
    }
}
