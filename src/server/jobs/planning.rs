//! Makes a job in one call: from tasks that are all at hand, or from another job's.

use super::{
    core::Jobs,
    error::{JobsError, Result},
    paging::Page,
    reads::DEFAULT_PLAN_PAGE,
};
use crate::{
    job::{Job, new_id},
    problem::{Batch, Invalid, Spec, Tasks},
    solver::is_long_search,
    store::{NewJob, Origin, StoredJob, Watch},
};

/// A solve with more tasks than this counts as an upload while it is stored.
const SMALL_SOLVE_TASKS: usize = 1000;
/// The most tasks whose order a solve returns, at 3 bytes each.
const ORDER_TASKS: usize = 500_000;
/// What that order and the setup tables may take together, for the reply to fit one message.
const ORDER_AND_TABLE_BYTES: usize = 4_000_000;

pub(in crate::server) struct Solved {
    pub job: Job,
    /// These are empty unless it succeeded.
    pub first_page: Page<Batch>,
    pub order: Vec<i64>,
}

impl Jobs {
    /// Stores a job and waits for it to end.
    pub async fn solve(&self, spec: Spec, tasks: Tasks) -> Result<Solved> {
        let sends_order = spec.reorder && tasks.len() <= ORDER_TASKS;
        if sends_order && spec.setup_table_bytes() + 3 * tasks.len() > ORDER_AND_TABLE_BYTES {
            let message =
                "the changeovers and the order would not fit one reply; use SubmitJob".to_owned();
            return Err(JobsError::TooLarge { limit: "message-size", message });
        }
        let _slot = self.limits.watchers.take()?;
        // A task of its own, so that the job is stored even if the caller leaves.
        let storing = tokio::spawn(self.clone().store_watched(spec, tasks));
        let lost = |_| Err(JobsError::Internal("the job could not be stored"));
        let (job, mut watch) = storing.await.unwrap_or_else(lost)?;
        let mut ended = job.state.is_final();
        let stored = loop {
            if !ended {
                self.unless_stopping(watch.may_have_ended()).await?;
            }
            let stored = watch.current().await?;
            ended = stored.job.state.is_final();
            if ended {
                break stored;
            }
        };
        let first_page = match stored.job.result {
            Some(_) => self.batches_from(&stored, 0, DEFAULT_PLAN_PAGE).await?,
            None => Page { items: Vec::new(), next_token: String::new() },
        };
        let mut order = Vec::new();
        while sends_order
            && stored.job.result.is_some()
            && (order.len() as u64) < stored.job.task_count
        {
            let (chunk, _) = self.store.planned_tasks(&stored, order.len() as u64).await?;
            order.extend(
                chunk.positions.ok_or_else(|| stored.damaged("its plan has no order"))?.unpack(),
            );
        }
        Ok(Solved { job: stored.job.clone(), first_page, order })
    }

    /// Stores a job, and returns a watch that is sure to hear of its end.
    async fn store_watched(self, spec: Spec, tasks: Tasks) -> Result<(Job, Watch)> {
        let _slot =
            (tasks.len() > SMALL_SOLVE_TASKS).then(|| self.limits.uploads.take()).transpose()?;
        let upload = self.upload(spec).await?.push("tasks", tasks).await?;
        if upload.task_count() == 0 {
            return Err(Invalid::new("tasks.durations", "a job needs at least 1 task").into());
        }
        let (offered, watch) = (upload.id.clone(), self.store.watch(&upload.id));
        let job = upload.commit().await?;
        if job.id == offered {
            return Ok((job, watch));
        }
        let mut watch = self.store.watch(&job.id);
        Ok((watch.current().await?.job.clone(), watch))
    }

    pub async fn rerun(&self, id: &str, spec: Spec) -> Result<Job> {
        self.limits.check_time_limit(&spec)?;
        let source = self.store.job(id).await?;
        source.check_format()?;
        let StoredJob { job: source, tasks, task_list, .. } = source;
        let totals = tasks.totals.shifted(tasks.decimals.shift_to(spec.decimals)?)?;
        let memory_bytes = self.limits.admit(&spec, &totals)?;
        let is_long_search = is_long_search(&spec, &totals);
        let origin = Origin::Rerun { source: source.id, list: task_list };
        self.create(NewJob { id: new_id(), spec, tasks, origin, memory_bytes, is_long_search })
            .await
    }
}
