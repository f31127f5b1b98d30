//! Task lists and plans, written and read a chunk at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use futures_util::future::BoxFuture;

use super::database::{Sql, Transaction, micros};
use super::lease::Lease;
use super::{Blob, FIRST_REORDERED_TASK, JobHeader, Result, Store, StoreError, StoredJob};
use crate::job::new_id;
use crate::offload::offload_if_large;
use crate::problem::{Batch, Chunk, Decimals};

/// A list that is being written. Until a job refers to it, it is unattached, and has a row in
/// `loose_lists`. If the writer is dropped, the janitor removes the list.
pub(crate) struct ListWriter {
    store: Store,
    list: String,
    lease: Arc<Lease>,
    started: bool,
    writing: Option<BoxFuture<'static, Result<()>>>,
}

/// A list ready to attach. Its last chunk is stored with the job, so a short list takes one commit.
#[derive(Clone)]
pub(crate) struct WrittenList {
    pub(super) list: String,
    lease: Option<Arc<Lease>>,
    last: Option<Blob>,
}

impl ListWriter {
    pub fn list(&self) -> &str {
        &self.list
    }

    /// Waits for the previous chunk's write and starts this one's, which runs in the background.
    pub async fn append(&mut self, blob: Blob) -> Result<()> {
        self.flush().await?;
        let store = &self.store;
        store.database.check_room().inspect_err(|_| store.write_failed.store(true, Relaxed))?;
        let (list, lease) = (self.list.clone(), self.lease.clone());
        let started = std::mem::replace(&mut self.started, true);
        self.writing = Some(self.store.write(move |tx| {
            Box::pin(async move {
                if started {
                    renew(tx, &list, &lease).await?;
                } else {
                    mark_unattached(tx, &list, Some(&lease)).await?;
                    // An interrupted `copy` may have left chunks under this id.
                    tx.execute(Sql::new("DELETE FROM chunks WHERE list = $1").bind(&list)).await?;
                }
                insert_chunk(tx, &list, blob);
                Ok(())
            })
        }));
        Ok(())
    }

    pub async fn finish(mut self, last: Option<Blob>) -> Result<WrittenList> {
        self.flush().await?;
        let lease = self.started.then_some(self.lease);
        Ok(WrittenList { list: self.list, lease, last })
    }

    async fn flush(&mut self) -> Result<()> {
        let Some(write) = self.writing.take() else { return Ok(()) };
        write.await
    }
}

impl WrittenList {
    /// Locks the list until the commit. It fails if the lease is lost, as chunks may then be gone.
    pub(super) async fn lock(&self, tx: &mut Transaction<'_>) -> Result<()> {
        let Some(lease) = &self.lease else { return Ok(()) };
        renew(tx, &self.list, lease).await
    }

    /// Stores the last chunk of a locked list, in the write that makes a job refer to the list.
    pub(super) async fn attach(self, tx: &mut Transaction<'_>) -> Result<()> {
        if let Some(last) = self.last {
            insert_chunk(tx, &self.list, last);
        }
        if self.lease.is_some() {
            tx.execute(Sql::new("DELETE FROM loose_lists WHERE list = $1").bind(self.list)).await?;
        }
        Ok(())
    }
}

/// Records that a list may belong to no job. With no lease, the janitor's next sweep checks it.
pub(super) async fn mark_unattached(
    tx: &mut Transaction<'_>,
    list: &str,
    lease: Option<&Lease>,
) -> Result<()> {
    // Updating an existing row locks it, so this cannot interleave with a sweep of the list.
    let upsert = Sql::new(
        "INSERT INTO loose_lists (list, holder, lease_until) VALUES ($1, $2, $3)
         ON CONFLICT (list) DO UPDATE SET holder = excluded.holder, lease_until = excluded.lease_until",
    );
    let lease_until = lease.and_then(|lease| lease.issuer.expiry(tx.now));
    tx.execute(upsert.bind(list).bind(lease.map(|lease| &lease.name)).bind(lease_until)).await?;
    Ok(())
}

async fn renew(tx: &mut Transaction<'_>, list: &str, lease: &Lease) -> Result<()> {
    let update =
        Sql::new("UPDATE loose_lists SET lease_until = $3 WHERE list = $1 AND holder = $2");
    let held =
        tx.execute(update.bind(list).bind(&lease.name).bind(lease.issuer.expiry(tx.now))).await?;
    if held { Ok(()) } else { Err(StoreError::LEASE_LOST) }
}

fn insert_chunk(tx: &mut Transaction<'_>, list: &str, blob: Blob) {
    let row = vec![list.into(), blob.first.into(), blob.data.into()];
    tx.insert("chunks (list, first_item, data)", row);
}

/// Where a job's tasks are stored in one of their two orders. It is small, unlike the job's spec.
#[derive(Clone)]
pub(crate) struct TaskLocation {
    job_id: String,
    list: String,
    first_item: u64,
    shift: Decimals,
}

impl JobHeader {
    /// The tasks in the order and the decimals of their upload, which takes no spec to know.
    pub fn uploaded_tasks(&self) -> Result<TaskLocation> {
        self.check_format()?;
        let (job_id, list) = (self.id.clone(), self.task_list.clone());
        Ok(TaskLocation { job_id, list, first_item: 0, shift: Decimals::default() })
    }
}

impl StoredJob {
    pub fn submitted_tasks(&self) -> Result<TaskLocation> {
        Ok(TaskLocation { shift: self.shift()?, ..self.header.uploaded_tasks()? })
    }

    /// The tasks in the plan's order, which is the submitted one unless the plan has its own.
    pub fn planned_tasks(&self) -> Result<TaskLocation> {
        let Some(list) = self.reordered_list() else { return self.submitted_tasks() };
        self.header.check_format()?;
        let (job_id, list) = (self.header.id.clone(), list.to_owned());
        let shift = Decimals::default();
        Ok(TaskLocation { job_id, list, first_item: FIRST_REORDERED_TASK, shift })
    }
}

impl TaskLocation {
    pub(super) async fn decode(&self, blob: Blob, task: u64) -> Result<(Chunk, usize)> {
        let row = (self.first_item + task - blob.first) as usize;
        let Self { job_id, list, shift, .. } = self.clone();
        let decoded =
            offload_if_large(blob.data.len(), move || Some(blob.tasks(&list)?.shifted(shift)));
        let chunk = decoded.await.filter(|chunk| row < chunk.len());
        Ok((chunk.ok_or_else(|| bad_chunk(&job_id, "task", task))?, row))
    }
}

fn bad_chunk(job_id: &str, kind: &str, item: u64) -> StoreError {
    let what = format!("the chunk with {kind} {item} is missing or fails its checksum");
    StoreError::damaged(job_id, what)
}

impl Store {
    pub fn list_writer(&self) -> ListWriter {
        // Ids that increase keep a commit's new index entries on a few pages.
        self.list_writer_for(format!("{:x}{}", micros(SystemTime::now()), new_id()))
    }

    pub(super) fn list_writer_for(&self, list: String) -> ListWriter {
        let lease = self.leases.issue();
        ListWriter { store: self.clone(), list, lease, started: false, writing: None }
    }

    /// The chunk that holds `task`, scaled to the job's decimals, and the task's row in it.
    pub async fn tasks(&self, location: &TaskLocation, task: u64) -> Result<(Chunk, usize)> {
        let blob = self.blob(&location.job_id, &location.list, location.first_item + task).await?;
        location.decode(blob, task).await
    }

    /// A succeeded job's batches, from `batch` to the end of its chunk.
    pub async fn batches(&self, job: &JobHeader, batch: u64) -> Result<Vec<Batch>> {
        job.check_format()?;
        let list = job.plan_list.clone().ok_or_else(|| job.damaged("it has no plan"))?;
        let blob = self.blob(&job.id, &list, batch).await?;
        let row = (batch - blob.first) as usize;
        match offload_if_large(blob.data.len(), move || blob.batches(&list)).await {
            Some(mut batches) if row < batches.len() => Ok(batches.split_off(row)),
            _ => Err(bad_chunk(&job.id, "batch", batch)),
        }
    }

    pub async fn list_bytes(&self, list: &str) -> Result<u64> {
        let select = Sql::new(
            "SELECT CAST(coalesce(sum(length(data)), 0) AS BIGINT) AS bytes FROM chunks WHERE list = $1",
        );
        let rows = self.read(select.bind(list)).await?;
        Ok(rows.first().map_or(Ok(0), |row| row.count("bytes"))?)
    }

    /// The chunk that holds `item`. The job must exist, since a deleted job's chunks linger a
    /// while.
    pub(super) async fn blob(&self, job_id: &str, list: &str, item: u64) -> Result<Blob> {
        let select = Sql::new(
            "SELECT first_item, data FROM chunks
             WHERE list = $1 AND first_item <= $2 AND EXISTS (SELECT 1 FROM jobs WHERE id = $3)
             ORDER BY first_item DESC LIMIT 1",
        );
        let Some(row) = self.read(select.bind(list).bind(item).bind(job_id)).await?.pop() else {
            self.find(job_id).await?;
            return Err(StoreError::damaged(job_id, "a chunk is missing"));
        };
        Ok(Blob { first: row.count("first_item")?, data: row.get("data")? })
    }
}
