//! Rescues abandoned jobs, removes what belongs to no job, and finds out if the store is healthy.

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
    /// Runs until dropped. Each step is one write, so it may be dropped at any point.
    pub async fn run(self) {
        let (mut next_round, mut logged) = (Instant::now() + self.period, false);
        loop {
            if Instant::now() >= next_round {
                next_round = Instant::now() + self.period;
                self.round().await;
            }
            let more = self.tidy().await.inspect_err(|error| {
                if !logged && !error.is_outage() {
                    tracing::error!(%error, "cannot tidy the database");
                    logged = true;
                }
            });
            logged &= more.is_err();
            if !more.unwrap_or(false) {
                let _ = time::timeout_at(next_round, self.store.littered()).await;
            }
        }
    }

    /// Rescues jobs and reports the store's health.
    pub async fn round(&self) {
        // The rescue comes first: an abandoned upload may be what fills the disk.
        let rescued = self.store.rescue(self.max_attempts).await;
        let outcome = match &rescued {
            Ok(_) => self.store.check_writable().await,
            Err(error) => Err(error.clone()),
        };
        match (&outcome, self.healthy.send_replace(outcome.is_ok())) {
            (Err(error), true) => tracing::error!(%error, "the database takes no writes"),
            (Ok(()), false) => tracing::info!("the database takes writes again"),
            _ => {}
        }
        for job in rescued.unwrap_or_default() {
            if job.exhausted {
                tracing::error!(id = %job.id, "job has used up its attempts");
                self.metrics.job_ended(JobFailure::ATTEMPTS_EXHAUSTED);
            } else {
                tracing::warn!(id = %job.id, "job was abandoned and is queued again");
            }
        }
    }

    /// Says whether there is more to do.
    async fn tidy(&self) -> Result<bool, StoreError> {
        let mut more = self.store.sweep().await? || self.store.shrink().await?;
        if let Some(age) = self.retention {
            for id in self.store.expire(age).await? {
                tracing::info!(%id, "job expired");
                more = true;
            }
        }
        Ok(more)
    }
}
