//! Rescues abandoned jobs, removes what belongs to no job, and finds out if the store is healthy.
//!
//! Each step goes on whatever becomes of the others.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::watch,
    time::{self, Instant},
};

use crate::{
    job::JobFailure,
    metrics::Metrics,
    store::{Store, StoreError},
};

/// The pause after a failure that waiting is unlikely to mend.
const REST: Duration = Duration::from_secs(30);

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
    /// Runs until dropped. Each step is made of whole writes, so it may be dropped at any point.
    pub async fn run(self) {
        let rounds = async {
            loop {
                time::sleep(self.period).await;
                self.round().await;
            }
        };
        tokio::join!(rounds, self.tidy());
    }

    /// Rescues jobs and lists, and reports the store's health.
    pub async fn round(&self) {
        // These come first: an abandoned upload may be what fills the disk.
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

    async fn tidy(&self) {
        let [mut sweep, mut shrink, mut expire] = ["sweep", "shrink", "expire"].map(|name| Chore {
            name,
            metrics: &self.metrics,
            rests_until: Instant::now(),
        });
        loop {
            let more_chunks = sweep.step(self.store.sweep()).await;
            // Space that is about to be freed is best given back in one go.
            let more_space = !more_chunks && shrink.step(self.store.shrink()).await;
            let more_jobs = expire.step(self.expire()).await;
            if !(more_chunks || more_space || more_jobs) {
                let _ = time::timeout(self.period, self.store.littered()).await;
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

struct Chore<'a> {
    name: &'static str,
    metrics: &'a Metrics,
    rests_until: Instant,
}

impl Chore<'_> {
    /// Says whether there is more to do at once.
    async fn step(&mut self, step: impl Future<Output = Result<bool, StoreError>>) -> bool {
        if Instant::now() < self.rests_until {
            return false;
        }
        step.await.unwrap_or_else(|error| {
            self.metrics.upkeep_failed(self.name);
            // The round reports an outage.
            if !error.is_outage() {
                tracing::error!(step = self.name, %error, "upkeep failed");
                self.rests_until = Instant::now() + REST;
            }
            false
        })
    }
}
