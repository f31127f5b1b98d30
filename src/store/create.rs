//! Adds jobs.

use std::{sync::atomic::Ordering::Relaxed, time::UNIX_EPOCH};

use futures_util::FutureExt;

use super::{
    Finished, Glance, Store, StoreError, StoredJob, TaskSummary,
    database::{Change, Row, Sql, Transaction, system_time},
    error::Result,
    fingerprint,
};
use crate::{
    job::{Job, JobResult, JobState},
    problem::Spec,
};

const COUNT_QUEUED: &str = "SELECT count(*) AS queued FROM jobs WHERE state = 'queued'";

pub(crate) struct NewJob {
    pub id: String,
    pub spec: Spec,
    pub tasks: TaskSummary,
    pub origin: Origin,
    pub memory_bytes: u64,
    pub is_long_search: bool,
    /// If it has been solved already, and so takes no place in the queue.
    pub plan: Option<(JobResult, Finished)>,
}

pub(crate) enum Origin {
    Upload { list: Finished, digest: u128 },
    Rerun { source: String, list: String },
}

impl Store {
    /// Adds a job, or returns the one that has its request id and content already.
    pub async fn create(&self, new: NewJob) -> Result<StoredJob> {
        let (list, upload, source, content) = match new.origin {
            Origin::Upload { list, digest } => {
                (list.list.clone(), Some(list), None, digest.to_string())
            }
            Origin::Rerun { source, list } => (list, None, Some(source.clone()), source),
        };
        // Only a request that can be repeated is ever compared.
        let fingerprint = if new.spec.request_id.is_empty() {
            String::new()
        } else {
            fingerprint::of(&new.spec, &content)
        };
        let (result, plan) = new.plan.unzip();
        let stored = StoredJob {
            format: new.spec.release(&new.tasks.totals).format(),
            job: Job {
                id: new.id,
                spec: new.spec,
                state: if result.is_some() { JobState::Succeeded } else { JobState::Queued },
                task_count: new.tasks.totals.count,
                progress: result.is_some().into(),
                create_time: UNIX_EPOCH,
                start_time: None,
                end_time: None,
                result,
                failure: None,
                attempts: result.is_some().into(),
                source_job_id: source,
                best_so_far: None,
            },
            fingerprint,
            task_list: list,
            tasks: new.tasks,
            memory_bytes: new.memory_bytes,
            is_long_search: new.is_long_search,
            stop_requested: false,
            plan_list: plan.as_ref().map(|plan| plan.list.clone()),
        };
        let (store, lists) = (self.clone(), upload.into_iter().chain(plan).collect());
        self.write(move |tx| async move { store.add(tx, stored, lists).await }.boxed()).await
    }

    /// The job that an earlier request for this rerun has made, whatever became of its source.
    pub async fn earlier_rerun(&self, source: &str, spec: Spec) -> Result<Option<StoredJob>> {
        let first = self.read(by_request_id(&spec.request_id)).await?.pop();
        let repeat = |first: Row| {
            let fingerprint = fingerprint::of(&spec, source);
            repeated(&first, spec, &fingerprint)
        };
        first.map(repeat).transpose()
    }

    /// Refuses early an upload that would find the queue full, unless it repeats a request.
    pub async fn check_queue(&self, request_id: &str) -> Result<()> {
        if self.queue_room.load(Relaxed) > 0 {
            return Ok(());
        }
        // As a write, so that no job joins the queue between the count and its use.
        let store = self.clone();
        let room = self.write(move |tx| async move { store.count_room(tx).await }.boxed());
        if room.await? > 0 || !self.read(by_request_id(request_id)).await?.is_empty() {
            return Ok(());
        }
        Err(StoreError::QueueFull(self.settings.max_queued))
    }

    async fn add(
        &self,
        tx: &mut Transaction<'_>,
        mut stored: StoredJob,
        lists: Vec<Finished>,
    ) -> Result<StoredJob> {
        for list in &lists {
            list.secure(tx).await?;
        }
        if let Some(source) = &stored.job.source_job_id {
            // While the source stands, so does the list that the rerun will share.
            let select =
                Sql::new(format!("SELECT id FROM jobs WHERE id = $1 {}", tx.dialect.locked));
            if tx.fetch_optional(select.bind(source)).await?.is_none() {
                let first = tx.fetch_optional(by_request_id(&stored.job.spec.request_id)).await?;
                let first = first.ok_or_else(|| StoreError::NotFound(source.clone()))?;
                return repeated(&first, stored.job.spec, &stored.fingerprint);
            }
        }
        let is_queued = stored.job.state == JobState::Queued;
        let has_room = !is_queued || self.take_a_place(tx).await?;
        let now = system_time(tx.now);
        let ended = (!is_queued).then_some(now);
        (stored.job.create_time, stored.job.start_time, stored.job.end_time) = (now, ended, ended);
        if has_room && stored.insert(tx).await? {
            for list in lists {
                list.attach(tx).await?;
            }
            tx.changes.extend(is_queued.then_some(Change::Queued));
            return Ok(stored);
        }
        let first = tx.fetch_optional(by_request_id(&stored.job.spec.request_id)).await?;
        match first {
            Some(first) => repeated(&first, stored.job.spec, &stored.fingerprint),
            None if has_room => {
                Err(StoreError::Overtaken("the job with this request_id was just deleted"))
            }
            None => Err(StoreError::QueueFull(self.settings.max_queued)),
        }
    }

    async fn take_a_place(&self, tx: &mut Transaction<'_>) -> Result<bool> {
        // Counting a long queue is slow, so count only when the room last seen is used up.
        if self.queue_room.load(Relaxed) <= 0 {
            self.count_room(tx).await?;
        }
        Ok(self.queue_room.fetch_sub(1, Relaxed) > 0)
    }

    async fn count_room(&self, tx: &mut Transaction<'_>) -> Result<i64> {
        let count = tx.fetch_optional(Sql::new(COUNT_QUEUED)).await?;
        let queued: i64 = count.map_or(Ok(0), |row| row.get("queued"))?;
        let room = i64::try_from(self.settings.max_queued).unwrap_or(i64::MAX) - queued;
        self.queue_room.store(room, Relaxed);
        Ok(room)
    }
}

/// The job in `first`, if the request that repeats its id has the same content. A large spec is
/// not read again, so it then has the repeat's own provenance.
fn repeated(first: &Row, spec: Spec, fingerprint: &str) -> Result<StoredJob> {
    let Glance { stored: mut first, unread_spec_bytes } = Glance::from_row(first)?;
    if first.fingerprint != fingerprint {
        return Err(StoreError::RequestIdReused(first.job.id));
    }
    if unread_spec_bytes.is_some() {
        first.job.spec = spec;
    }
    Ok(first)
}

fn by_request_id(request_id: &str) -> Sql {
    Sql::new(format!("SELECT {} FROM jobs WHERE request_id = $1", Glance::columns()))
        .bind(request_id.as_bytes())
}
