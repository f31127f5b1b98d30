//! One attempt at a job: load, solve, record.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use tokio::time;
use tokio_util::sync::CancellationToken;

use super::error::{AttemptError, Result, retry_in_outage};
use super::load::load;
use super::record::{Solution, record};
use crate::job::{JobFailure, JobResult};
use crate::metrics::Metrics;
use crate::offload::offload;
use crate::problem::{Plan, Problem};
use crate::solver::{Control, SolveError};
use crate::store::{Claim, ClaimStatus, Store};

/// How often progress is stored, which also renews the lease.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// Gives up on a heartbeat that is stuck on a dead connection, before the lease can expire.
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(6);

/// What every attempt needs.
#[derive(Clone)]
pub(crate) struct Worker {
    pub store: Store,
    pub metrics: Arc<Metrics>,
    /// The most memory that all running solves may take together.
    pub memory_bytes: u64,
    pub solve: fn(&Problem, &Control) -> Result<Plan, SolveError>,
    pub shutdown: CancellationToken,
}

impl Worker {
    #[tracing::instrument(name = "job", skip_all,
        fields(id = %claim.stored.header.id, attempt = claim.stored.header.attempts))]
    pub(super) async fn attempt(self, claim: Claim) {
        let control = Arc::new(Control::default());
        if claim.stored.header.stop_requested {
            control.stop();
        }
        tracing::debug!("job started");
        let outcome = tokio::select! {
            biased;
            outcome = self.complete(&claim, &control) => outcome,
            never = self.supervise(&claim, &control) => match never {},
        };
        match outcome {
            Ok(()) => {}
            // The janitor will queue the job again, and this counts as an attempt.
            Err(AttemptError::Failed(failure)) => {
                tracing::error!(error = ?failure.message, "cannot record the job's failure");
            }
            Err(AttemptError::Interrupted | AttemptError::Outage(_)) => {
                // This changes nothing unless the job is still ours, as it is at shutdown.
                let requeued = self.store.release(&claim).await.unwrap_or(false);
                tracing::info!(requeued, "job interrupted");
            }
        }
    }

    /// Sends heartbeats, and cancels the work once the lease is lost or the server is stopping.
    async fn supervise(&self, claim: &Claim, control: &Control) -> Infallible {
        let mut watch = self.store.watch(&claim.stored.header.id);
        let held = async {
            loop {
                let _ = time::timeout(HEARTBEAT, watch.may_have_ended()).await;
                let renewal = self.store.renew(claim, control.progress(), control.best_so_far());
                match time::timeout(HEARTBEAT_TIMEOUT, renewal).await {
                    Ok(Ok(ClaimStatus::Lost)) => break,
                    Ok(Ok(ClaimStatus::AskedToStop)) => control.stop(),
                    Ok(Ok(ClaimStatus::Held) | Err(_)) | Err(_) => {}
                }
            }
        };
        self.shutdown.run_until_cancelled(held).await;
        control.cancel();
        std::future::pending().await
    }

    async fn complete(&self, claim: &Claim, control: &Arc<Control>) -> Result<()> {
        let failure = match self.plan(claim, control).await {
            Err(AttemptError::Failed(failure)) => failure,
            other => return other,
        };
        if retry_in_outage(control, || self.store.fail(claim, failure.clone())).await? {
            tracing::warn!(reason = %failure.reason, detail = ?failure.message, "job failed");
            self.metrics.job_ended(&failure.reason);
        }
        Ok(())
    }

    async fn plan(&self, claim: &Claim, control: &Arc<Control>) -> Result<()> {
        let stored = &claim.stored;
        if stored.header.memory_bytes > self.memory_bytes {
            let (needed, limit) =
                (ByteSize(stored.header.memory_bytes), ByteSize(self.memory_bytes));
            return Err(AttemptError::internal(format!(
                "it may need {needed} of memory, and the limit is now {limit}; raise --solve-memory and rerun it"
            )));
        }
        let problem = load(&self.store, claim, control).await?;
        let solution = self.solve(claim, Arc::new(problem), control.clone()).await?;
        let result =
            retry_in_outage(control, || record(&self.store, claim, &solution, control)).await?;
        self.report_success(stored.header.task_count, &result);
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
        claim: &Claim,
        problem: Arc<Problem>,
        control: Arc<Control>,
    ) -> Result<Solution> {
        let solve = self.solve;
        let timed = move || {
            let start = Instant::now();
            let plan = solve(&problem, &control)?;
            Ok(Solution { problem, plan, took: start.elapsed() })
        };
        let panicked =
            |_| AttemptError::internal("the solver panicked; the server's log has the details");
        match offload(|| catch_unwind(AssertUnwindSafe(timed))).await.map_err(panicked)? {
            Ok(solution) => Ok(solution),
            Err(SolveError::Cancelled) => Err(AttemptError::Interrupted),
            Err(error @ SolveError::NoPlanFound) => {
                Err(AttemptError::Failed(JobFailure::new(JobFailure::NO_PLAN_FOUND, error)))
            }
            Err(SolveError::Infeasible(why)) => {
                let found = match why.task() {
                    Some(task) => self.store.claimed_tasks(claim, task as u64).await.ok(),
                    None => None,
                };
                let name = found.as_ref().and_then(|(chunk, row)| chunk.name(*row));
                let failure = JobFailure::new(JobFailure::INFEASIBLE, why.with_task_name(name));
                Err(AttemptError::Failed(failure))
            }
        }
    }
}
