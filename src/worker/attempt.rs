//! One attempt at a job: load, solve, record.

use std::{
    convert::Infallible,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use bytesize::ByteSize;
use tokio::time;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::{
    load::load,
    record::{Solution, record},
    setback::{Setback, persist},
};
use crate::{
    job::{JobFailure, JobResult},
    metrics::Metrics,
    offload::offload,
    problem::{Plan, Problem},
    solver::{Control, SolveError},
    store::{Claim, Standing, Store, StoredJob},
};

/// How often progress is stored, which also renews the lease.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// A heartbeat that is stuck on a dead connection must not take the lease with it.
const HEARTBEAT_PATIENCE: Duration = Duration::from_secs(6);

/// What every attempt needs.
#[derive(Clone)]
pub(crate) struct Worker {
    pub store: Store,
    pub metrics: Arc<Metrics>,
    /// The most that all running solves may take together.
    pub memory_bytes: u64,
    pub solve: fn(&Problem, &Control) -> Result<Plan, SolveError>,
    pub shutdown: CancellationToken,
}

impl Worker {
    pub(super) async fn attempt(self, claim: Claim) {
        let span = tracing::info_span!("job", id = %claim.stored.job.id, attempt = claim.stored.job.attempts);
        let control = Arc::new(Control::default());
        if claim.stored.stop_requested {
            control.stop();
        }
        async {
            tracing::debug!("job started");
            let stopped = tokio::select! {
                biased;
                stopped = self.complete(&claim, &control) => stopped,
                never = self.supervise(&claim, &control) => match never {},
            };
            match stopped {
                Ok(()) => {}
                // The janitor takes the job back, and this counts as an attempt.
                Err(Setback::Failed(failure)) => {
                    tracing::error!(error = ?failure.message, "cannot record the job's failure");
                }
                Err(Setback::Interrupted | Setback::Outage(_)) => {
                    // This changes nothing unless the job is still ours, as it is at shutdown.
                    let requeued = self.store.release(&claim).await.unwrap_or(false);
                    tracing::info!(requeued, "job interrupted");
                }
            }
        }
        .instrument(span)
        .await;
    }

    /// Keeps the claim alive, and stops the work once it is gone or the server is stopping.
    async fn supervise(&self, claim: &Claim, control: &Control) -> Infallible {
        let mut watch = self.store.watch(&claim.stored.job.id);
        let held = async {
            loop {
                let _ = time::timeout(HEARTBEAT, watch.may_have_ended()).await;
                let renewal = self.store.renew(claim, control.progress(), control.best_so_far());
                match time::timeout(HEARTBEAT_PATIENCE, renewal).await {
                    Ok(Ok(Standing::Lost)) => break,
                    Ok(Ok(Standing::AskedToStop)) => control.stop(),
                    Ok(Ok(Standing::Held) | Err(_)) | Err(_) => {}
                }
            }
        };
        self.shutdown.run_until_cancelled(held).await;
        control.cancel();
        std::future::pending().await
    }

    async fn complete(&self, claim: &Claim, control: &Arc<Control>) -> Result<(), Setback> {
        let failure = match self.plan(claim, control).await {
            Err(Setback::Failed(failure)) => failure,
            other => return other,
        };
        if persist(control, || self.store.fail(claim, failure.clone())).await? {
            tracing::warn!(reason = %failure.reason, detail = ?failure.message, "job failed");
            self.metrics.job_ended(&failure.reason);
        }
        Ok(())
    }

    async fn plan(&self, claim: &Claim, control: &Arc<Control>) -> Result<(), Setback> {
        let stored = &claim.stored;
        if stored.memory_bytes > self.memory_bytes {
            let (needed, limit) = (ByteSize(stored.memory_bytes), ByteSize(self.memory_bytes));
            return Err(Setback::internal(format!(
                "it may need {needed} of memory, and the limit is now {limit}; raise --solve-memory and rerun it"
            )));
        }
        let problem = load(&self.store, claim, control).await?;
        let solution = self.solve(stored, Arc::new(problem), control.clone()).await?;
        let result = persist(control, || record(&self.store, claim, &solution, control)).await?;
        self.report_success(stored.job.task_count, &result);
        Ok(())
    }

    pub fn report_success(&self, tasks: u64, result: &JobResult) {
        let (batches, took) = (result.batch_count, result.solve_duration);
        tracing::info!(tasks, batches, cost = %result.total_cost, ?took, "job succeeded");
        self.metrics.solved(took);
        self.metrics.job_ended("succeeded");
    }

    async fn solve(
        &self,
        stored: &StoredJob,
        problem: Arc<Problem>,
        control: Arc<Control>,
    ) -> Result<Solution, Setback> {
        let solve = self.solve;
        let timed = move || {
            let start = Instant::now();
            let plan = solve(&problem, &control)?;
            Ok(Solution { problem, plan, took: start.elapsed() })
        };
        let Ok(outcome) = offload(|| catch_unwind(AssertUnwindSafe(timed))).await else {
            return Err(Setback::internal("the solver panicked; the server's log has the details"));
        };
        match outcome {
            Ok(solution) => Ok(solution),
            Err(SolveError::Cancelled) => Err(Setback::Interrupted),
            Err(error @ SolveError::NoPlanFound) => {
                Err(Setback::Failed(JobFailure::new(JobFailure::NO_PLAN_FOUND, error)))
            }
            Err(SolveError::Infeasible(why)) => {
                let found = match why.task() {
                    Some(task) => self.store.tasks(stored, task as u64).await.ok(),
                    None => None,
                };
                let name = found.as_ref().and_then(|(chunk, row)| chunk.name(*row));
                Err(Setback::Failed(JobFailure::new(
                    JobFailure::INFEASIBLE,
                    why.with_task_name(name),
                )))
            }
        }
    }
}
