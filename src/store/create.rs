//! Adds jobs.

use std::sync::atomic::Ordering::Relaxed;
use std::time::UNIX_EPOCH;

use super::database::{Change, Row, Sql, Transaction, system_time};
use super::{
    FoundJob, FoundSpec, JobHeader, Result, Store, StoreError, StoredJob, TaskSummary, WrittenList,
    fingerprint,
};
use crate::job::{JobResult, JobState};
use crate::problem::{MachineResult, Spec};

pub(crate) struct NewJob {
    pub id: String,
    pub spec: Spec,
    pub tasks: TaskSummary,
    pub origin: Origin,
    pub memory_bytes: u64,
    pub is_long_search: bool,
    /// Set if the job is solved already. It is then stored as succeeded, and skips the queue.
    pub plan: Option<(JobResult, Vec<MachineResult>, WrittenList)>,
}

pub(crate) enum Origin {
    Upload { list: WrittenList, digest: u128 },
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
        // Only a request with an id can be repeated, so no other needs a fingerprint.
        let fingerprint = if new.spec.request_id.is_empty() {
            String::new()
        } else {
            fingerprint::of(&new.spec, &content)
        };
        let (result, machines, plan) = match new.plan {
            Some((result, machines, plan)) => (Some(result), machines, Some(plan)),
            None => (None, Vec::new(), None),
        };
        let header = JobHeader {
            format: new.spec.release(&new.tasks.totals).format(),
            id: new.id,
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
            fingerprint,
            task_list: list,
            tasks: new.tasks,
            memory_bytes: new.memory_bytes,
            is_long_search: new.is_long_search,
            stop_requested: false,
            plan_list: plan.as_ref().map(|plan| plan.list.clone()),
        };
        let stored = StoredJob { header, spec: new.spec, machines };
        let store = self.clone();
        let lists = upload.into_iter().chain(plan).collect();
        self.write(move |tx| Box::pin(async move { store.add(tx, stored, lists).await })).await
    }

    /// The job that an earlier request for this rerun made, even if its source has been deleted.
    pub async fn earlier_rerun(&self, source: &str, spec: Spec) -> Result<Option<StoredJob>> {
        let first = self.read(by_request_id(&spec.request_id)).await?.pop();
        let Some(first) = first else { return Ok(None) };
        let fingerprint = fingerprint::of(&spec, source);
        repeated(&first, spec, &fingerprint).map(Some)
    }

    /// Refuses an upload before it starts if the queue is full, unless it repeats a request.
    pub async fn check_queue(&self, request_id: &str) -> Result<()> {
        if self.queue_room.load(Relaxed) > 0 {
            return Ok(());
        }
        // Counted in a write, so that no job joins the queue before the count is recorded.
        let store = self.clone();
        let room = self.write(move |tx| Box::pin(async move { store.count_room(tx).await }));
        if room.await? > 0 || !self.read(by_request_id(request_id)).await?.is_empty() {
            return Ok(());
        }
        Err(StoreError::QueueFull(self.settings.max_queued))
    }

    async fn add(
        &self,
        tx: &mut Transaction<'_>,
        mut stored: StoredJob,
        lists: Vec<WrittenList>,
    ) -> Result<StoredJob> {
        for list in &lists {
            list.lock(tx).await?;
        }
        if let Some(source) = &stored.header.source_job_id {
            // Locking the source keeps the task list that the rerun will share from being removed.
            let select =
                Sql::new(format!("SELECT id FROM jobs WHERE id = $1 {}", tx.dialect.locked));
            if tx.fetch_optional(select.bind(source)).await?.is_none() {
                let first = tx.fetch_optional(by_request_id(&stored.spec.request_id)).await?;
                let first = first.ok_or_else(|| StoreError::NotFound(source.clone()))?;
                return repeated(&first, stored.spec, &stored.header.fingerprint);
            }
        }
        let is_queued = stored.header.state == JobState::Queued;
        let has_room = !is_queued || self.reserve_queue_place(tx).await?;
        let now = system_time(tx.now);
        stored.header.create_time = now;
        if !is_queued {
            (stored.header.start_time, stored.header.end_time) = (Some(now), Some(now));
        }
        if has_room && stored.insert(tx).await? {
            for list in lists {
                list.attach(tx).await?;
            }
            tx.changes.extend(is_queued.then_some(Change::Queued));
            return Ok(stored);
        }
        let first = tx.fetch_optional(by_request_id(&stored.spec.request_id)).await?;
        match first {
            Some(first) => repeated(&first, stored.spec, &stored.header.fingerprint),
            None if has_room => {
                Err(StoreError::Overtaken("the job with this request_id was just deleted"))
            }
            None => Err(StoreError::QueueFull(self.settings.max_queued)),
        }
    }

    async fn reserve_queue_place(&self, tx: &mut Transaction<'_>) -> Result<bool> {
        // Counting a long queue is slow, so count only when the room last seen is used up.
        if self.queue_room.load(Relaxed) <= 0 {
            self.count_room(tx).await?;
        }
        Ok(self.queue_room.fetch_sub(1, Relaxed) > 0)
    }

    async fn count_room(&self, tx: &mut Transaction<'_>) -> Result<i64> {
        let count = Sql::new("SELECT count(*) AS queued FROM jobs WHERE state = 'queued'");
        let queued: i64 = tx.fetch_optional(count).await?.map_or(Ok(0), |row| row.get("queued"))?;
        let room = i64::try_from(self.settings.max_queued).unwrap_or(i64::MAX) - queued;
        self.queue_room.store(room, Relaxed);
        Ok(room)
    }
}

/// Answers a repeated request id with the job in the row `first`, if the content is the same. If
/// the stored spec is large, the request's own stands in for it: they differ at most in provenance.
fn repeated(first: &Row, spec: Spec, fingerprint: &str) -> Result<StoredJob> {
    let FoundJob { header, spec: first_spec } = FoundJob::from_row(first)?;
    if header.fingerprint != fingerprint {
        return Err(StoreError::RequestIdReused(header.id));
    }
    match first_spec {
        FoundSpec::Small(spec, machines) => Ok(StoredJob { header, spec: *spec, machines }),
        FoundSpec::Unread { .. } => {
            Ok(StoredJob { machines: header.parse_machines(first)?, header, spec })
        }
    }
}

fn by_request_id(request_id: &str) -> Sql {
    let columns = FoundJob::columns_with_machine_results();
    Sql::new(format!("SELECT {columns} FROM jobs WHERE request_id = $1"))
        .bind(request_id.as_bytes())
}
