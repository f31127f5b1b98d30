//! Adds jobs to the queue.

use std::{sync::atomic::Ordering::Relaxed, time::UNIX_EPOCH};

use futures_util::FutureExt;
use twox_hash::XxHash3_128;

use super::{
    Finished, Store, StoreError, StoredJob, TaskSummary,
    changes::Change,
    database::{Row, Sql, Transaction},
    error::Result,
    lists::lease_lost,
    row::{self, COLUMNS},
};
use crate::{
    job::{Job, JobState},
    problem::Spec,
};

const COUNT_QUEUED: &str = "SELECT count(*) AS queued FROM jobs WHERE state = 'queued'";

pub(crate) struct NewJob {
    pub id: String,
    pub spec: Spec,
    pub tasks: TaskSummary,
    pub origin: Origin,
    pub memory_bytes: u64,
}

pub(crate) enum Origin {
    Upload { list: Finished, digest: u128 },
    Rerun { source: String, list: String },
}

impl Store {
    /// Queues a job, or returns the one that has its request id and content already.
    pub async fn create(&self, new: NewJob) -> Result<StoredJob> {
        let (list, upload, source, content) = match new.origin {
            Origin::Upload { list, digest } => {
                (list.list.clone(), Some(list), None, digest.to_string())
            }
            Origin::Rerun { source, list } => (list, None, Some(source.clone()), source),
        };
        let fingerprint = XxHash3_128::oneshot((row::to_json(&new.spec) + &content).as_bytes());
        let stored = StoredJob {
            job: Job {
                id: new.id,
                spec: new.spec,
                state: JobState::Queued,
                task_count: new.tasks.totals.count,
                progress: 0.0,
                create_time: UNIX_EPOCH,
                start_time: None,
                end_time: None,
                result: None,
                failure: None,
                attempts: 0,
                source_job_id: source,
            },
            fingerprint: format!("{fingerprint:032x}"),
            task_list: list,
            tasks: new.tasks,
            memory_bytes: new.memory_bytes,
            plan_list: None,
        };
        let store = self.clone();
        self.write(move |tx| async move { store.enqueue(tx, stored, upload).await }.boxed()).await?
    }

    /// Refuses early an upload that would find the queue full, unless it repeats a request.
    pub async fn check_queue(&self, request_id: &str) -> Result<()> {
        if self.queue_room.load(Relaxed) > 0
            || self.room_after(&self.read(Sql::new(COUNT_QUEUED)).await?)? > 0
            || !self.read(by_request_id(request_id)).await?.is_empty()
        {
            return Ok(());
        }
        Err(StoreError::QueueFull(self.settings.max_queued))
    }

    /// The inner error is a refusal, which leaves the rest of the commit alone.
    async fn enqueue(
        &self,
        tx: &mut Transaction<'_>,
        mut stored: StoredJob,
        upload: Option<Finished>,
    ) -> Result<Result<StoredJob>> {
        if let Some(upload) = &upload
            && !upload.secure(tx).await?
        {
            return Ok(Err(lease_lost()));
        }
        if let Some(source) = &stored.job.source_job_id {
            // While the source stands, so does the list that the rerun will share.
            let select =
                Sql::new(format!("SELECT id FROM jobs WHERE id = $1 {}", tx.dialect.locked));
            if tx.fetch_optional(select.bind(source)).await?.is_none() {
                return Ok(Err(StoreError::NotFound(source.clone())));
            }
        }
        // Counting a long queue is slow, so count only when the room last seen is used up.
        if self.queue_room.load(Relaxed) <= 0 {
            let room = self.room_after(&tx.fetch(Sql::new(COUNT_QUEUED)).await?)?;
            self.queue_room.store(room, Relaxed);
        }
        let has_room = self.queue_room.fetch_sub(1, Relaxed) > 0;

        stored.job.create_time = row::time(tx.now);
        if has_room && stored.insert(tx).await? {
            if let Some(upload) = upload {
                upload.attach(tx).await?;
            }
            tx.changes.push(Change::Queued);
            return Ok(Ok(stored));
        }
        let first = tx.fetch_optional(by_request_id(&stored.job.spec.request_id)).await?;
        Ok(match first.as_ref().map(StoredJob::from_row) {
            Some(Ok(first)) if first.fingerprint != stored.fingerprint => {
                Err(StoreError::RequestIdReused(first.job.id))
            }
            Some(first) => first,
            None if has_room => Err(StoreError::Unavailable(
                "the job with this request_id was just deleted".to_owned(),
            )),
            None => Err(StoreError::QueueFull(self.settings.max_queued)),
        })
    }

    fn room_after(&self, count: &[Row]) -> Result<i64> {
        let queued: i64 = count.first().map_or(Ok(0), |row| row.get("queued"))?;
        Ok(i64::try_from(self.settings.max_queued).unwrap_or(i64::MAX) - queued)
    }
}

fn by_request_id(request_id: &str) -> Sql {
    Sql::new(format!("SELECT {COLUMNS} FROM jobs WHERE request_id = $1"))
        .bind(request_id.as_bytes())
}
