//! Makes a job in one call: from tasks that are all at hand, or from another job's.

use std::time::Duration;

use super::{
    core::Jobs,
    error::{JobsError, Result},
    needs,
    paging::Page,
    reads::DEFAULT_PLAN_PAGE,
};
use crate::{
    job::{Job, new_id},
    problem::{Batch, Invalid, Spec, Tasks},
    server::admission::{Account, Need, Refusal, Stay},
    solver::is_long_search,
    store::{Glance, NewJob, Origin, StoredJob, Watch},
};

/// A solve with more tasks than this counts as an upload while it is stored.
const SMALL_SOLVE_TASKS: usize = 1000;
/// The most tasks whose order a solve returns, at 3 bytes each.
const ORDER_TASKS: usize = 500_000;
/// What that order and the setup tables may take together, for the reply to fit one message.
const ORDER_AND_TABLE_BYTES: usize = 4_000_000;

pub(in crate::server) struct SolveReply {
    pub job: Job,
    /// These are empty unless it succeeded.
    pub first_page: Page<Batch>,
    pub order: Vec<i64>,
}

enum Stored {
    Solved(Box<SolveReply>),
    /// The watch is sure to hear of the job's end, unless that may have come already.
    Watched {
        may_have_ended: bool,
        watch: Watch,
    },
}

impl Jobs {
    /// Stores a job and waits for it to end.
    pub async fn solve(&self, account: &Account, spec: Spec, tasks: Tasks) -> Result<SolveReply> {
        let sends_order = spec.reorder && tasks.len() <= ORDER_TASKS;
        if sends_order && spec.setup_table_bytes() + 3 * tasks.len() > ORDER_AND_TABLE_BYTES {
            let message =
                "the changeovers and the order would not fit one reply; use SubmitJob".to_owned();
            return Err(Refusal::TooLarge { limit: "message-size", message }.into());
        }
        account.check_may(Stay::WaitingForItsJob)?;
        let _slot = self.admission.watchers.take()?;
        // A task of its own, so that the job is stored even if the caller leaves.
        let storing = tokio::spawn(self.clone().store_job(account.clone(), spec, tasks));
        let lost = |_| Err(JobsError::Internal("the job could not be stored"));
        let (mut may_have_ended, mut watch) = match storing.await.unwrap_or_else(lost)? {
            Stored::Solved(solved) => return Ok(*solved),
            Stored::Watched { may_have_ended, watch } => (may_have_ended, watch),
        };
        account.rest();
        loop {
            if !may_have_ended {
                self.unless_stopping(watch.may_have_ended()).await?;
            }
            let glance = watch.current().await?;
            may_have_ended = glance.stored.job.state.is_final();
            if !may_have_ended {
                continue;
            }
            match self.solved(account, glance, sends_order).await {
                // A refusal would say that there is no job, and a retry would make another.
                Err(JobsError::Refused(Refusal::Busy { .. })) => {
                    self.unless_stopping(tokio::time::sleep(Duration::from_secs(1))).await?;
                }
                outcome => return outcome,
            }
        }
    }

    async fn store_job(self, account: Account, spec: Spec, tasks: Tasks) -> Result<Stored> {
        let _slot =
            (tasks.len() > SMALL_SOLVE_TASKS).then(|| self.admission.uploads.take()).transpose()?;
        let plan = self.worker.as_ref().and_then(|worker| worker.solve_at_once(&spec, &tasks));
        if let Some((result, _)) = &plan {
            let need =
                needs::of_spec(&spec) + needs::of_batches(result.batch_count, result.batch_count);
            account.reply(Need { work: 0, ..need }).await?;
        }
        let upload = self.upload(&account, spec).await?.push("tasks", tasks).await?;
        if upload.task_count() == 0 {
            return Err(Invalid::new("tasks.durations", "a job needs at least 1 task").into());
        }
        let (offered, watch) = (upload.id.clone(), self.store.watch(&upload.id));
        let job = upload.commit_without_reply(plan.as_ref()).await?;
        if job.id != offered {
            return Ok(Stored::Watched { may_have_ended: true, watch: self.store.watch(&job.id) });
        }
        let (Some(worker), Some((result, items))) = (&self.worker, plan) else {
            return Ok(Stored::Watched { may_have_ended: false, watch });
        };
        tracing::info_span!("job", id = %job.id)
            .in_scope(|| worker.report_success(job.task_count, &result));
        let first_page = Page { items, next_token: String::new() };
        Ok(Stored::Solved(Box::new(SolveReply { job, first_page, order: Vec::new() })))
    }

    async fn solved(
        &self,
        account: &Account,
        glance: Glance,
        sends_order: bool,
    ) -> Result<SolveReply> {
        let StoredJob { job, tasks, .. } = &glance.stored;
        let batch_count = job.result.map_or(0, |result| result.batch_count);
        let mut beside = needs::of_batches(batch_count.min(DEFAULT_PLAN_PAGE as u64), batch_count);
        let order_len = if sends_order && job.result.is_some() { job.task_count } else { 0 };
        if order_len > 0 {
            let work = needs::of_tasks(&tasks.totals).work + 24 * order_len;
            beside = beside + Need { message: 3 * order_len, work };
        }
        let stored = self.for_reply(account, glance, beside).await?;
        let first_page = match stored.job.result {
            Some(_) => self.batches_from(&stored, 0, DEFAULT_PLAN_PAGE).await?,
            None => Page { items: Vec::new(), next_token: String::new() },
        };
        let mut order = Vec::new();
        while (order.len() as u64) < order_len {
            let (chunk, _) = self.store.planned_tasks(&stored, order.len() as u64).await?;
            order.extend(
                chunk.positions.ok_or_else(|| stored.damaged("its plan has no order"))?.unpack(),
            );
        }
        Ok(SolveReply { job: stored.job, first_page, order })
    }

    pub async fn rerun(&self, account: &Account, id: &str, spec: Spec) -> Result<Job> {
        let _spec_room = account.keep(spec.held_bytes() as u64)?;
        account.reply(needs::of_spec(&spec)).await?;
        match self.new_rerun(id, spec.clone()).await {
            Ok(new) => self.create(new).await,
            // A repeated request gets its job even if it could not be made now.
            Err(refusal) => Ok(self.store.earlier_rerun(id, spec).await?.ok_or(refusal)?.job),
        }
    }

    async fn new_rerun(&self, id: &str, spec: Spec) -> Result<NewJob> {
        self.limits.check_time_limit(&spec)?;
        let source = self.store.glance(id).await?.stored;
        source.check_format()?;
        let StoredJob { job: source, tasks, task_list, .. } = source;
        self.limits.check_task_count(source.task_count)?;
        let totals = tasks.totals.shifted(tasks.decimals.shift_to(spec.decimals)?)?;
        let memory_bytes = self.limits.admit(&spec, &totals)?;
        let is_long_search = is_long_search(&spec, &totals);
        let origin = Origin::Rerun { source: source.id, list: task_list };
        Ok(NewJob { id: new_id(), spec, tasks, origin, memory_bytes, is_long_search, plan: None })
    }
}
