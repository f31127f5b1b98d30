//! Copies the history from one database to another.

use std::ops::Range;

use anyhow::{Context, bail, ensure};

use super::database::{Change, Sql};
use super::{
    Blob, Cursor, FIRST_REORDERED_TASK, JobHeader, Result, Store, StoreError, StoredJob,
    WrittenList,
};
use crate::job::{JobFilter, JobState};

const PAGE: usize = 256;

#[derive(Default)]
pub(crate) struct Copied {
    pub new: u64,
    pub present: u64,
}

/// Copies each job whole or not at all, with its id and times, and reads it back to compare.
/// A job that the target has already is only compared, so an interrupted copy can be repeated.
pub(crate) async fn copy(
    source: &Store,
    target: &Store,
    progress: impl FnMut(),
) -> anyhow::Result<Copied> {
    // A job's tasks stay unattached while its plan is written, so their lease must be renewed.
    let keep_leases = async {
        loop {
            tokio::time::sleep(target.settings.lease / 6).await;
            // If this keeps failing, the copy itself fails and reports the cause.
            let _ = target.review_lists().await;
        }
    };
    tokio::select! {
        copied = copy_jobs(source, target, progress) => copied,
        never = keep_leases => never,
    }
}

async fn copy_jobs(
    source: &Store,
    target: &Store,
    mut progress: impl FnMut(),
) -> anyhow::Result<Copied> {
    let (mut copied, mut cursor) = (Copied::default(), None);
    loop {
        let jobs = source.list(&JobFilter::default(), cursor.as_ref(), PAGE).await?;
        let Some(last) = jobs.last() else { return Ok(copied) };
        cursor = Some(Cursor::after(&last.header));
        for found in jobs {
            let stored = source.with_spec(found).await?;
            let is_new = copy_job(source, target, &stored).await;
            if is_new.with_context(|| format!("cannot copy job {}", stored.header.id))? {
                copied.new += 1;
            } else {
                copied.present += 1;
            }
            progress();
        }
    }
}

async fn copy_job(source: &Store, target: &Store, stored: &StoredJob) -> anyhow::Result<bool> {
    let is_new = match target.find(&stored.header.id).await {
        Ok(_) => false,
        Err(StoreError::NotFound(_)) => true,
        Err(error) => bail!(error),
    };
    if is_new {
        let sharers = Sql::new("SELECT id FROM jobs WHERE task_list = $1 LIMIT 1")
            .bind(&stored.header.task_list);
        let shared = !target.read(sharers).await?.is_empty();
        let mut written = Vec::new();
        for (list, ranges) in lists(stored).into_iter().skip(shared.into()) {
            let mut writer = target.list_writer_for(list.to_owned());
            for Range { start: mut next, end } in ranges {
                while next < end {
                    let blob = intact_chunk(source, stored, list, &mut next).await?;
                    writer.append(blob).await?;
                }
            }
            written.push(writer.finish(None).await?);
        }
        let inserted = insert(target, stored.clone(), written).await?;
        ensure!(inserted, "the target has another job with its request_id");
    }
    compare(source, target, stored).await?;
    Ok(is_new)
}

/// The job's task list, then its plan if it has one, each with the ranges of items that it holds.
fn lists(stored: &StoredJob) -> Vec<(&str, Vec<Range<u64>>)> {
    let job = &stored.header;
    let tasks = 0..job.task_count;
    let mut lists = vec![(job.task_list.as_str(), vec![tasks])];
    if let (Some(list), Some(result)) = (&job.plan_list, job.result) {
        let copied_tasks = if stored.reordered_list().is_some() { job.task_count } else { 0 };
        let reordered = FIRST_REORDERED_TASK..FIRST_REORDERED_TASK + copied_tasks;
        lists.push((list, vec![0..result.batch_count, reordered]));
    }
    lists
}

/// Reads and checks the chunk that starts at the item `next`, and moves `next` past it.
async fn intact_chunk(store: &Store, job: &StoredJob, list: &str, next: &mut u64) -> Result<Blob> {
    const DAMAGE: &str = "a chunk is missing or fails its checksum; delete the job to go on";
    let blob = store.blob(&job.header.id, list, *next).await?;
    let len = blob.len(list).filter(|_| blob.first == *next);
    *next += len.ok_or_else(|| job.header.damaged(DAMAGE))? as u64;
    Ok(blob)
}

async fn insert(target: &Store, mut stored: StoredJob, lists: Vec<WrittenList>) -> Result<bool> {
    if stored.header.state == JobState::Running {
        (stored.header.state, stored.header.progress) = (JobState::Queued, 0.0);
    }
    let inserted = target.write(move |tx| {
        Box::pin(async move {
            for list in &lists {
                list.lock(tx).await?;
            }
            if !stored.insert(tx).await? {
                return Ok(false);
            }
            for list in lists {
                list.attach(tx).await?;
            }
            tx.changes.push(Change::Queued);
            Ok(true)
        })
    });
    inserted.await
}

async fn compare(source: &Store, target: &Store, stored: &StoredJob) -> anyhow::Result<()> {
    let copy = target.with_spec(target.find(&stored.header.id).await?).await?;
    // A server on the target may have run an unfinished job since, so compare only what is fixed.
    let fixed = |job: &JobHeader| (job.create_time, job.fingerprint.clone(), job.tasks);
    let same = if stored.header.state.is_final() {
        copy == *stored
    } else {
        copy.spec == stored.spec && fixed(&copy.header) == fixed(&stored.header)
    };
    ensure!(same, "the target has a different job under that id");
    for (list, ranges) in lists(stored) {
        for Range { start: mut next, end } in ranges {
            while next < end {
                let theirs = target.blob(&copy.header.id, list, next);
                let (ours, theirs) =
                    tokio::try_join!(intact_chunk(source, stored, list, &mut next), theirs)?;
                ensure!(ours == theirs, "its chunk at {} differs in the target", ours.first);
            }
        }
    }
    Ok(())
}
