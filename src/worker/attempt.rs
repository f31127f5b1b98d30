//! One attempt at a job: load, solve, record.

use std::{
    convert::Infallible,
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use bytesize::ByteSize;
use tokio::time;
use tracing::Instrument;

use super::{RETRY, Workers};
use crate::{
    job::{JobFailure, JobResult},
    offload::{offload, offload_if_large},
    problem::{Plan, Problem, TaskList},
    solver::{Control, SolveError},
    store::{Blob, Claim, PLAN_CHUNK_BATCHES, StoreError, StoredJob},
};

/// How often progress is stored, which also renews the lease.
const HEARTBEAT: Duration = Duration::from_millis(250);

/// Why an attempt gave no plan.
enum Stop {
    Failed(JobFailure),
    /// By a cancel, a delete, a lost lease or shutdown.
    Interrupted,
}

impl From<StoreError> for Stop {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Corrupt(_) => {
                Self::Failed(JobFailure::new(JobFailure::CORRUPT_DATA, error))
            }
            _ => Self::Interrupted,
        }
    }
}

fn internal(message: impl ToString) -> Stop {
    Stop::Failed(JobFailure::new(JobFailure::INTERNAL, message))
}

fn go_on(control: &Control) -> Result<(), Stop> {
    if control.is_cancelled() { Err(Stop::Interrupted) } else { Ok(()) }
}

/// Repeats a store call for as long as the database is out of service.
async fn persist<T, Call>(control: &Control, mut call: impl FnMut() -> Call) -> Result<T, Stop>
where
    Call: Future<Output = Result<T, StoreError>>,
{
    loop {
        go_on(control)?;
        match call().await {
            Err(error) if error.is_outage() => time::sleep(RETRY).await,
            outcome => return Ok(outcome?),
        }
    }
}

impl Workers {
    pub(super) async fn attempt(self, claim: Claim) {
        let span = tracing::info_span!("job", id = %claim.stored.job.id, attempt = claim.stored.job.attempts);
        let control = Arc::new(Control::default());
        async {
            tracing::debug!("job started");
            let stopped = tokio::select! {
                biased;
                stopped = self.complete(&claim, &control) => stopped,
                never = self.supervise(&claim, &control) => match never {},
            };
            if stopped.is_err() {
                // This changes nothing unless the job is still ours, as it is at shutdown.
                let requeued = self.store.release(&claim).await.unwrap_or(false);
                tracing::info!(requeued, "job interrupted");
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
                if let Ok(false) = self.store.renew(claim, control.progress()).await {
                    break;
                }
            }
        };
        self.shutdown.run_until_cancelled(held).await;
        control.cancel();
        std::future::pending().await
    }

    async fn complete(&self, claim: &Claim, control: &Arc<Control>) -> Result<(), Stop> {
        let failure = match self.plan(claim, control).await {
            Err(Stop::Failed(failure)) => failure,
            other => return other,
        };
        if persist(control, || self.store.fail(claim, failure.clone())).await? {
            tracing::warn!(reason = %failure.reason, detail = ?failure.message, "job failed");
            self.metrics.job_ended(&failure.reason);
        }
        Ok(())
    }

    async fn plan(&self, claim: &Claim, control: &Arc<Control>) -> Result<(), Stop> {
        let stored = &claim.stored;
        if stored.memory_bytes > self.memory_bytes {
            let (needed, limit) = (ByteSize(stored.memory_bytes), ByteSize(self.memory_bytes));
            return Err(internal(format!(
                "it may need {needed} of memory, and the limit is now {limit}; raise --solve-memory and rerun it"
            )));
        }
        let problem = Arc::new(self.load(claim, control).await?);
        let (plan, took) = self.solve(stored, &problem, control).await?;
        self.metrics.solved(took);
        let result =
            persist(control, || self.record(claim, &problem, &plan, took, control)).await?;
        let result = result?;
        tracing::info!(tasks = stored.job.task_count, batches = result.batch_count, cost = %result.total_cost, ?took, "job succeeded");
        self.metrics.job_ended("succeeded");
        Ok(())
    }

    async fn load(&self, claim: &Claim, control: &Control) -> Result<Problem, Stop> {
        let stored = &claim.stored;
        let mut list = TaskList::default();
        let mut loaded = None;
        let mut next = 0;
        while next < stored.job.task_count || loaded.is_some() {
            // The solver's integer widths rest on the totals, so they are counted afresh, while
            // the next chunk is read.
            let count = offload_if_large(next as usize * 4, move || match loaded {
                Some(chunk) => list.push(chunk).map(|()| list),
                None => Ok(list),
            });
            let read = async {
                match next < stored.job.task_count {
                    true => {
                        persist(control, || self.store.claimed_tasks(claim, next)).await.map(Some)
                    }
                    false => Ok(None),
                }
            };
            let (counted, read) = tokio::join!(count, read);
            list = counted.map_err(|error| stored.damaged(error))?;
            loaded = read?.map(|(mut chunk, _)| {
                chunk.names = None;
                next += chunk.len() as u64;
                chunk
            });
        }
        if list.totals.count != stored.job.task_count {
            return Err(stored.damaged("its chunks do not add up to its task count").into());
        }
        Ok(Problem::from_list(stored.job.spec.clone(), list)
            .map_err(|error| stored.damaged(error))?)
    }

    async fn solve(
        &self,
        stored: &StoredJob,
        problem: &Arc<Problem>,
        control: &Arc<Control>,
    ) -> Result<(Plan, Duration), Stop> {
        let (solve, problem, control) = (self.solve, problem.clone(), control.clone());
        let outcome = offload(move || {
            let start = Instant::now();
            catch_unwind(AssertUnwindSafe(|| {
                solve(&problem, &control).map(|plan| (plan, start.elapsed()))
            }))
        });
        let outcome = outcome
            .await
            .map_err(|_| internal("the solver panicked; the server's log has the details"));
        match outcome? {
            Ok(solved) => Ok(solved),
            Err(SolveError::Cancelled) => Err(Stop::Interrupted),
            Err(SolveError::Infeasible(why)) => {
                let found = match why.task() {
                    Some(task) => self.store.tasks(stored, task as u64).await.ok(),
                    None => None,
                };
                let name = found.as_ref().and_then(|(chunk, row)| chunk.name(*row));
                Err(Stop::Failed(JobFailure::new(JobFailure::INFEASIBLE, why.with_task_name(name))))
            }
        }
    }

    /// Runs the plan on a clock, stores its batches, and commits if the clock confirms the cost.
    async fn record(
        &self,
        claim: &Claim,
        problem: &Arc<Problem>,
        plan: &Plan,
        solve_duration: Duration,
        control: &Control,
    ) -> Result<Result<JobResult, Stop>, StoreError> {
        let mut draft = self.store.draft();
        let mut clock = problem.clock(plan.lengths());
        let (mut batches, mut written, mut next_chunk) = (Vec::new(), 0, 0);
        while next_chunk < problem.tasks.chunks.len() {
            if control.is_cancelled() {
                return Ok(Err(Stop::Interrupted));
            }
            let (problem, list) = (problem.clone(), draft.list().to_owned());
            let blobs;
            (clock, batches, written, next_chunk, blobs) =
                offload_if_large(problem.task_count() * 4, move || {
                    let mut blobs = Vec::new();
                    while let (Some(chunk), true) =
                        (problem.tasks.chunks.get(next_chunk), blobs.is_empty())
                    {
                        clock.run(chunk, |batch| {
                            if batches.len() == PLAN_CHUNK_BATCHES {
                                blobs.push(Blob::of_batches(
                                    &list,
                                    written,
                                    &mem::take(&mut batches),
                                ));
                                written += PLAN_CHUNK_BATCHES as u64;
                            }
                            batches.push(batch);
                        });
                        next_chunk += 1;
                    }
                    (clock, batches, written, next_chunk, blobs)
                })
                .await;
            for blob in blobs {
                draft.append(blob).await?;
            }
        }
        let price = clock.price();
        if price.total_cost != plan.total_cost() || !price.violations.is_empty() {
            return Ok(Err(internal("the plan did not pass its check, so it was not stored")));
        }
        let result = JobResult {
            total_cost: price.total_cost,
            batch_count: plan.batch_count() as u64,
            finish_time: price.finish_time,
            solve_duration,
        };
        let last = Blob::of_batches(draft.list(), written, &batches);
        let ours = self.store.succeed(claim, result, draft.finish(Some(last)).await?).await?;
        Ok(if ours { Ok(result) } else { Err(Stop::Interrupted) })
    }
}
