//! What all the operations share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::{
    error::{JobsError, Result},
    limits::Limits,
    needs,
};
use crate::{
    job::Job,
    metrics::Metrics,
    server::admission::{Account, Admission, Need},
    store::{Glance, NewJob, Store, StoredJob},
    worker::Worker,
};

/// The operations on jobs. Clones share the store and the limits.
#[derive(Clone)]
pub(in crate::server) struct Jobs {
    pub store: Store,
    pub limits: Limits,
    /// For jobs that are solved as they are stored, unless this server solves none.
    pub worker: Option<Worker>,
    pub admission: Arc<Admission>,
    pub metrics: Arc<Metrics>,
    pub shutdown: CancellationToken,
}

impl Jobs {
    pub async fn unless_stopping<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        self.shutdown.run_until_cancelled(work).await.ok_or(JobsError::ShuttingDown)
    }

    pub(super) fn check_running(&self) -> Result<()> {
        if self.shutdown.is_cancelled() { Err(JobsError::ShuttingDown) } else { Ok(()) }
    }

    /// Reads the rest of a job, with the memory to send it and what goes `beside` it.
    pub(super) async fn for_reply(
        &self,
        account: &Account,
        glance: Glance,
        beside: Need,
    ) -> Result<StoredJob> {
        account.reply(needs::of_job(&glance) + beside).await?;
        Ok(self.store.whole(glance).await?)
    }

    pub(super) async fn create(&self, new: NewJob) -> Result<Job> {
        let offered = new.id.clone();
        let job = self.store.create(new).await?.job;
        tracing::info!(id = %job.id, tasks = job.task_count, repeated = job.id != offered, "job accepted");
        Ok(job)
    }
}
