//! Rescues abandoned jobs, removes what belongs to no job, and finds out if the store is healthy.
//!
//! A step that fails does not stop the others.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{self, Instant};

use crate::job::JobFailure;
use crate::metrics::Metrics;
use crate::store::{Store, StoreError};

/// How long a step pauses after a failure that is not an outage, and so is likely to recur.
const BACKOFF: Duration = Duration::from_secs(30);

pub(crate) struct Janitor {
    pub store: Store,
    pub metrics: Arc<Metrics>,
    /// The time between rounds, well inside the lease.
    pub period: Duration,
    pub max_attempts: u32,
    /// How long an ended job is kept, if not for ever.
    pub retention: Option<Duration>,
    pub healthy: watch::Sender<bool>,
}

impl Janitor {
    /// Runs until dropped. That is safe at any point, because each write is atomic.
    pub async fn run(self) {
        let rounds = async {
            loop {
                time::sleep(self.period).await;
                self.round().await;
            }
        };
        tokio::join!(rounds, self.upkeep());
    }

    /// Rescues jobs and lists, and reports the store's health.
    pub async fn round(&self) {
        // These come before the health check, since an abandoned upload may be what fills the disk.
        let (jobs, lists) = tokio::join!(self.rescue_jobs(), self.store.review_lists());
        let outcome = match jobs.and(lists) {
            Ok(()) => self.store.check_writable().await,
            failed => failed,
        };
        match (&outcome, self.healthy.send_replace(outcome.is_ok())) {
            (Err(error), true) => tracing::error!(%error, "the database takes no writes"),
            (Ok(()), false) => tracing::info!("the database takes writes again"),
            _ => {}
        }
    }

    async fn rescue_jobs(&self) -> Result<(), StoreError> {
        for job in self.store.rescue_jobs(self.max_attempts).await? {
            if job.exhausted {
                tracing::error!(id = %job.id, "job has used up its attempts");
                self.metrics.job_ended(JobFailure::ATTEMPTS_EXHAUSTED);
            } else {
                tracing::warn!(id = %job.id, "job was abandoned and is queued again");
            }
        }
        Ok(())
    }

    async fn upkeep(&self) {
        let [mut sweep, mut shrink, mut expire] = ["sweep", "shrink", "expire"]
            .map(|name| UpkeepStep { name, metrics: &self.metrics, paused_until: Instant::now() });
        loop {
            let more_chunks = sweep.run(self.store.sweep()).await;
            // Shrink only once the sweep is done, to give all its space back in one go.
            let more_space = !more_chunks && shrink.run(self.store.shrink()).await;
            let more_jobs = expire.run(self.expire()).await;
            if !(more_chunks || more_space || more_jobs) {
                let _ = time::timeout(self.period, self.store.garbage_added()).await;
            }
        }
    }

    async fn expire(&self) -> Result<bool, StoreError> {
        let Some(age) = self.retention else { return Ok(false) };
        let expired = self.store.expire(age).await?;
        for id in &expired {
            tracing::info!(%id, "job expired");
        }
        Ok(!expired.is_empty())
    }
}

struct UpkeepStep<'a> {
    name: &'static str,
    metrics: &'a Metrics,
    paused_until: Instant,
}

impl UpkeepStep<'_> {
    /// Runs the step unless it is paused, and returns whether it has more to do at once.
    async fn run(&mut self, step: impl Future<Output = Result<bool, StoreError>>) -> bool {
        if Instant::now() < self.paused_until {
            return false;
        }
        step.await.unwrap_or_else(|error| {
            self.metrics.upkeep_failed(self.name);
            // `Janitor::round` logs outages.
            if !error.is_outage() {
                tracing::error!(step = self.name, %error, "upkeep failed");
                self.paused_until = Instant::now() + BACKOFF;
            }
            false
        })
    }
}
