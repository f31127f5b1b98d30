//! Task lists and plans, written and read a chunk at a time.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::SystemTime,
};

use futures_util::{FutureExt, future::BoxFuture};

use super::{
    Blob, FIRST_REORDERED_TASK, Store, StoreError, StoredJob,
    database::{NewRow, Sql, Transaction, micros},
    error::Result,
    hold::Hold,
};
use crate::{
    job::new_id,
    offload::offload_if_large,
    problem::{Batch, Chunk, Decimals},
};

/// A list being written. It belongs to no job yet, and if it is dropped the janitor removes it.
pub(crate) struct Draft {
    store: Store,
    list: String,
    hold: Arc<Hold>,
    started: bool,
    writing: Option<BoxFuture<'static, Result<()>>>,
}

/// A written list, and a last chunk to store with the job, so that a short list takes one commit.
#[derive(Clone)]
pub(crate) struct Finished {
    pub(super) list: String,
    hold: Option<Arc<Hold>>,
    last: Option<Blob>,
}

impl Draft {
    pub fn list(&self) -> &str {
        &self.list
    }

    /// Waits for the chunk before and starts on this one, so that the caller can prepare the next.
    pub async fn append(&mut self, blob: Blob) -> Result<()> {
        self.flush().await?;
        self.store
            .database
            .check_room()
            .inspect_err(|_| self.store.write_failed.store(true, Relaxed))?;
        let (list, hold) = (self.list.clone(), self.hold.clone());
        let started = std::mem::replace(&mut self.started, true);
        self.writing = Some(self.store.write(move |tx| {
            async move {
                if started {
                    renew(tx, &list, &hold).await?;
                } else {
                    begin(tx, &list, &hold).await?;
                }
                insert_chunk(tx, &list, blob);
                Ok(())
            }
            .boxed()
        }));
        Ok(())
    }

    pub async fn finish(mut self, last: Option<Blob>) -> Result<Finished> {
        self.flush().await?;
        let hold = self.started.then_some(self.hold);
        Ok(Finished { list: self.list, hold, last })
    }

    async fn flush(&mut self) -> Result<()> {
        match self.writing.take() {
            Some(write) => write.await,
            None => Ok(()),
        }
    }
}

impl Finished {
    /// Keeps the list whole until the commit, or refuses if it may not be whole any more.
    pub(super) async fn secure(&self, tx: &mut Transaction<'_>) -> Result<()> {
        match &self.hold {
            Some(hold) => renew(tx, &self.list, hold).await,
            None => Ok(()),
        }
    }

    /// Completes a secured list, in the write that makes a job refer to it.
    pub(super) async fn attach(self, tx: &mut Transaction<'_>) -> Result<()> {
        if let Some(last) = self.last {
            insert_chunk(tx, &self.list, last);
        }
        if self.hold.is_some() {
            tx.execute(Sql::new("DELETE FROM loose_lists WHERE list = $1").bind(self.list)).await?;
        }
        Ok(())
    }
}

/// Takes the list. Only a repeated copy of a database finds anything under that name.
async fn begin(tx: &mut Transaction<'_>, list: &str, hold: &Hold) -> Result<()> {
    loosen(tx, list, Some(hold)).await?;
    tx.execute(Sql::new("DELETE FROM chunks WHERE list = $1").bind(list)).await?;
    Ok(())
}

/// Marks a list as perhaps belonging to no job. With no hold, the janitor looks at it next.
pub(super) async fn loosen(
    tx: &mut Transaction<'_>,
    list: &str,
    hold: Option<&Hold>,
) -> Result<()> {
    // Updating an existing row locks it, which orders this write with the janitor's verdict.
    let upsert = Sql::new(
        "INSERT INTO loose_lists (list, holder, lease_until) VALUES ($1, $2, $3)
         ON CONFLICT (list) DO UPDATE SET holder = excluded.holder, lease_until = excluded.lease_until",
    );
    let lease_until = hold.and_then(|hold| hold.lease_until(tx.now));
    tx.execute(upsert.bind(list).bind(hold.map(|hold| &hold.name)).bind(lease_until)).await?;
    Ok(())
}

async fn renew(tx: &mut Transaction<'_>, list: &str, hold: &Hold) -> Result<()> {
    let update =
        Sql::new("UPDATE loose_lists SET lease_until = $3 WHERE list = $1 AND holder = $2");
    let held =
        tx.execute(update.bind(list).bind(&hold.name).bind(hold.lease_until(tx.now))).await?;
    if held { Ok(()) } else { Err(StoreError::LEASE_LOST) }
}

fn insert_chunk(tx: &mut Transaction<'_>, list: &str, blob: Blob) {
    tx.insert(
        NewRow::new("chunks (list, first_item, data)").bind(list).bind(blob.first).bind(blob.data),
    );
}

impl Store {
    pub fn draft(&self) -> Draft {
        // Names that rise keep a commit's new index entries on a few pages.
        self.draft_named(format!("{:x}{}", micros(SystemTime::now()), new_id()))
    }

    pub(super) fn draft_named(&self, list: String) -> Draft {
        Draft { store: self.clone(), list, hold: self.holds.issue(), started: false, writing: None }
    }

    /// The chunk that holds `task`, in the job's own decimals, and that task's place in it.
    pub async fn tasks(&self, job: &StoredJob, task: u64) -> Result<(Chunk, usize)> {
        Self::decode_tasks(job, self.blob(job, &job.task_list, task).await?, task).await
    }

    /// The same in the plan's order, if the job has a plan with an order of its own.
    pub async fn planned_tasks(&self, job: &StoredJob, task: u64) -> Result<(Chunk, usize)> {
        let Some(list) = job.reordered_list() else { return self.tasks(job, task).await };
        job.check_format()?;
        let item = FIRST_REORDERED_TASK + task;
        Self::decode_from(job, list, self.blob(job, list, item).await?, item, Decimals::default())
            .await
    }

    pub(super) async fn decode_tasks(
        job: &StoredJob,
        blob: Blob,
        task: u64,
    ) -> Result<(Chunk, usize)> {
        Self::decode_from(job, &job.task_list, blob, task, job.shift()?).await
    }

    async fn decode_from(
        job: &StoredJob,
        list: &str,
        blob: Blob,
        item: u64,
        shift: Decimals,
    ) -> Result<(Chunk, usize)> {
        let (list, row, task) =
            (list.to_owned(), (item - blob.first) as usize, item % FIRST_REORDERED_TASK);
        let decode = move |blob: Blob| Some(blob.tasks(&list)?.shifted(shift));
        match offload_if_large(blob.data.len(), move || decode(blob)).await {
            Some(chunk) if row < chunk.len() => Ok((chunk, row)),
            _ => Err(job.damaged(format_args!(
                "the chunk with task {task} is missing or fails its checksum"
            ))),
        }
    }

    /// A succeeded job's batches, from `batch` to the end of its chunk.
    pub async fn batches(&self, job: &StoredJob, batch: u64) -> Result<Vec<Batch>> {
        job.check_format()?;
        let list = job.plan_list.clone().ok_or_else(|| job.damaged("it has no plan"))?;
        let blob = self.blob(job, &list, batch).await?;
        let row = (batch - blob.first) as usize;
        match offload_if_large(blob.data.len(), move || blob.batches(&list)).await {
            Some(mut batches) if row < batches.len() => Ok(batches.split_off(row)),
            _ => Err(job.damaged(format_args!(
                "the chunk with batch {batch} is missing or fails its checksum"
            ))),
        }
    }

    pub async fn list_bytes(&self, list: &str) -> Result<u64> {
        let select = Sql::new(
            "SELECT CAST(coalesce(sum(length(data)), 0) AS BIGINT) AS bytes FROM chunks WHERE list = $1",
        );
        let rows = self.read(select.bind(list)).await?;
        Ok(rows.first().map_or(Ok(0), |row| row.get::<i64>("bytes"))? as u64)
    }

    /// Reads through the job, so that nothing of a deleted job is served while it awaits removal.
    pub(super) async fn blob(&self, job: &StoredJob, list: &str, item: u64) -> Result<Blob> {
        let select = Sql::new(
            "SELECT first_item, data FROM chunks
             WHERE list = $1 AND first_item <= $2 AND EXISTS (SELECT 1 FROM jobs WHERE id = $3)
             ORDER BY first_item DESC LIMIT 1",
        );
        let Some(row) = self.read(select.bind(list).bind(item).bind(&job.job.id)).await?.pop()
        else {
            self.glance(&job.job.id).await?;
            return Err(job.damaged("a chunk is missing"));
        };
        Ok(Blob { first: row.get::<i64>("first_item")? as u64, data: row.get("data")? })
    }
}
