//! What all the operations share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::{JobLimits, JobsError, Result, needs};
use crate::job::Job;
use crate::metrics::Metrics;
use crate::problem::Release;
use crate::server::admission::{Account, Admission, MemoryNeed};
use crate::store::{FoundJob, FoundSpec, NewJob, Store, StoredJob};
use crate::worker::Worker;

/// The operations on jobs. Clones share the store and the limits.
#[derive(Clone)]
pub(in crate::server) struct Jobs {
    pub store: Store,
    pub limits: JobLimits,
    /// Solves tiny jobs before they are stored. `None` on a server with no workers.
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

    /// Reserves the memory to reply with a job and `extra`, and then reads the job's spec.
    pub(super) async fn for_reply(
        &self,
        account: &Account,
        found: FoundJob,
        extra: MemoryNeed,
    ) -> Result<StoredJob> {
        account.reply(needs::of_job(&found) + extra).await?;
        Ok(self.store.with_spec(found).await?)
    }

    /// The memory for running a job's batches around its shifts and downtime. A large spec is read
    /// to find that out, and dropped again, so that the caller holds nothing while it waits.
    pub(super) async fn closure_bytes(&self, account: &Account, found: &FoundJob) -> Result<u64> {
        if let FoundSpec::Small(spec, _) = &found.spec {
            return Ok(needs::of_closures(spec).work);
        }
        if found.header.format < Release::V0_3.format() {
            return Ok(0);
        }
        account.work(needs::of_job(found).work).await?;
        let bytes = needs::of_closures(&self.store.with_spec(found.clone()).await?.spec).work;
        account.release_work();
        Ok(bytes)
    }

    pub(super) async fn create(&self, new: NewJob) -> Result<Job> {
        let offered = new.id.clone();
        let job = self.store.create(new).await?.into_job();
        tracing::info!(id = %job.id, tasks = job.task_count, repeated = job.id != offered, "job accepted");
        Ok(job)
    }
}
