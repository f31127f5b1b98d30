//! Creates a job in one call: `solve` from the tasks in the request, `rerun` from another job's.

use std::time::Duration;

use super::reads::DEFAULT_PLAN_PAGE;
use super::{Jobs, JobsError, Result, ResultPage, needs};
use crate::job::{Job, new_id};
use crate::problem::{Batch, Invalid, Spec, Tasks};
use crate::server::admission::{Account, MemoryNeed, Refusal, WaitReason};
use crate::solver::is_long_search;
use crate::store::{FoundJob, NewJob, Origin, Watch};
use crate::worker::TinyPlan;

/// A solve with more tasks than this counts as an upload while it is stored.
const SMALL_SOLVE_TASKS: usize = 1000;
/// The most tasks whose order a solve returns, at 3 bytes each.
const ORDER_TASKS: usize = 500_000;
/// The most that the order may take together with the setups, machines, closures, planned batches
/// and reading flags, so that the reply fits a message.
const ORDER_AND_TABLE_BYTES: usize = 4_000_000;
/// What a machine adds to the reply beyond its entry in the spec, which is mostly its result.
const MACHINE_REPLY_BYTES: usize = 64;

pub(in crate::server) struct SolveReply {
    pub job: Job,
    /// The page and the order are empty unless the job succeeded.
    pub first_page: ResultPage<Batch>,
    pub order: Vec<i64>,
}

enum Submitted {
    Solved(Box<SolveReply>),
    /// If `may_have_ended`, the watch began too late to be sure of hearing the job's end.
    Watched {
        may_have_ended: bool,
        watch: Watch,
    },
}

impl Jobs {
    /// Stores a job and waits for it to end.
    pub async fn solve(&self, account: &Account, spec: Spec, tasks: Tasks) -> Result<SolveReply> {
        let sends_order = spec.has_own_order() && tasks.len() <= ORDER_TASKS;
        let flags = spec.provenance.read_with.iter().chain([&spec.provenance.replanned_job_id]);
        let flag_bytes: usize = flags.filter(|it| !it.is_empty()).map(|it| 4 + it.len()).sum();
        let table_bytes =
            spec.setup_table_bytes() + flag_bytes + MACHINE_REPLY_BYTES * spec.machines.len();
        if sends_order && table_bytes + 3 * tasks.len() > ORDER_AND_TABLE_BYTES {
            let message = "the spec and the order would not fit one reply; use SubmitJob";
            return Err(Refusal::TooLarge { limit: "message-size", message: message.into() }.into());
        }
        account.check_may_wait(WaitReason::Solve)?;
        let _slot = self.admission.watchers.take()?;
        // Spawned, so that the job is stored even if the caller disconnects.
        let storing = tokio::spawn(self.clone().store_job(account.clone(), spec, tasks));
        let lost = |_| Err(JobsError::Internal("the job could not be stored"));
        let (mut may_have_ended, mut watch) = match storing.await.unwrap_or_else(lost)? {
            Submitted::Solved(solved) => return Ok(*solved),
            Submitted::Watched { may_have_ended, watch } => (may_have_ended, watch),
        };
        account.release_work();
        loop {
            if !may_have_ended {
                self.unless_stopping(watch.may_have_ended()).await?;
            }
            let found = watch.current().await?;
            may_have_ended = found.header.state.is_final();
            if !may_have_ended {
                continue;
            }
            match self.solved(account, found, sends_order).await {
                // The job exists now. If we refused, the caller would retry and create a second
                // one.
                Err(JobsError::Refused(Refusal::Busy { .. })) => {
                    self.unless_stopping(tokio::time::sleep(Duration::from_secs(1))).await?;
                }
                outcome => return outcome,
            }
        }
    }

    async fn store_job(self, account: Account, spec: Spec, tasks: Tasks) -> Result<Submitted> {
        let _slot =
            (tasks.len() > SMALL_SOLVE_TASKS).then(|| self.admission.uploads.take()).transpose()?;
        let mut need = needs::of_spec(&spec);
        let mut upload = self.upload(&account, spec).await?.push("tasks", tasks).await?;
        if upload.task_count() == 0 {
            return Err(Invalid::new("tasks.durations", "a job needs at least 1 task").into());
        }
        let plan = upload.solve_if_tiny();
        if let Some(TinyPlan { result, .. }) = &plan {
            need = need + needs::of_batches(result.batch_count, result.batch_count);
            account.reply(MemoryNeed { work: 0, ..need }).await?;
        }
        let offered = upload.id.clone();
        let watch = self.store.watch(&offered);
        let job = upload.commit_without_reply(plan.as_ref()).await?;
        if job.id != offered {
            let watch = self.store.watch(&job.id);
            return Ok(Submitted::Watched { may_have_ended: true, watch });
        }
        let (Some(worker), Some(TinyPlan { result, batches, .. })) = (&self.worker, plan) else {
            return Ok(Submitted::Watched { may_have_ended: false, watch });
        };
        tracing::info_span!("job", id = %job.id)
            .in_scope(|| worker.report_success(job.task_count, &result));
        let first_page = ResultPage { items: batches, next_token: String::new() };
        Ok(Submitted::Solved(Box::new(SolveReply { job, first_page, order: Vec::new() })))
    }

    async fn solved(
        &self,
        account: &Account,
        found: FoundJob,
        sends_order: bool,
    ) -> Result<SolveReply> {
        let job = &found.header;
        let batch_count = job.result.map_or(0, |result| result.batch_count);
        let mut extra = needs::of_batches(batch_count.min(DEFAULT_PLAN_PAGE as u64), batch_count);
        let order_len = if sends_order && job.result.is_some() { job.task_count } else { 0 };
        if order_len > 0 {
            let work = needs::of_tasks(&job.tasks.totals).work + 24 * order_len;
            extra = extra + MemoryNeed { message: 3 * order_len, work };
        }
        let stored = self.for_reply(account, found, extra).await?;
        let first_page = match stored.header.result {
            Some(_) => self.batches_from(&stored.header, 0, DEFAULT_PLAN_PAGE).await?,
            None => ResultPage { items: Vec::new(), next_token: String::new() },
        };
        let mut order = Vec::new();
        while (order.len() as u64) < order_len {
            let (chunk, _) = self.store.tasks(&stored.planned_tasks()?, order.len() as u64).await?;
            let positions =
                chunk.positions.ok_or_else(|| stored.header.damaged("its plan has no order"))?;
            order.extend(positions.unpack());
        }
        Ok(SolveReply { job: stored.into_job(), first_page, order })
    }

    pub async fn rerun(&self, account: &Account, id: &str, spec: Spec) -> Result<Job> {
        let _spec_room = account.keep(spec.held_bytes() as u64)?;
        account.reply(needs::of_spec(&spec)).await?;
        match self.new_rerun(account, id, spec.clone()).await {
            Ok(new) => self.create(new).await,
            // A repeated request gets the job it made before, even if it would be refused now.
            Err(refusal) => {
                Ok(self.store.earlier_rerun(id, spec).await?.ok_or(refusal)?.into_job())
            }
        }
    }

    async fn new_rerun(&self, account: &Account, id: &str, spec: Spec) -> Result<NewJob> {
        self.limits.check_time_limit(&spec)?;
        let source = self.store.find(id).await?.header;
        source.check_format()?;
        let tasks = source.tasks;
        self.limits.check_task_count(source.task_count)?;
        spec.check_positions(source.task_count)?;
        let totals = tasks.totals.shifted(tasks.decimals.shift_to(spec.decimals)?)?;
        let memory_bytes = self.limits.admit(&spec, &totals)?;
        self.check_stored_assignments(account, &source, &spec).await?;
        let is_long_search = is_long_search(&spec, &totals);
        let origin = Origin::Rerun { source: source.id, list: source.task_list };
        Ok(NewJob { id: new_id(), spec, tasks, origin, memory_bytes, is_long_search, plan: None })
    }
}
