//! Copies the history from one database to another.

use std::ops::Range;

use anyhow::{Context, bail, ensure};
use futures_util::FutureExt;

use super::{
    Cursor, FIRST_REORDERED_TASK, Finished, Store, StoreError, StoredJob,
    database::{Change, Sql},
    error::Result,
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
    // A job's tasks wait, loose, for as long as its plan takes to write.
    let keep_leases = async {
        loop {
            tokio::time::sleep(target.settings.lease / 6).await;
            // If this keeps failing, so does the copy, with the cause.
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
        cursor = Some(Cursor::after(&last.stored.job));
        for glance in jobs {
            let stored = source.whole(glance).await?;
            let is_new = copy_job(source, target, &stored).await;
            if is_new.with_context(|| format!("cannot copy job {}", stored.job.id))? {
                copied.new += 1;
            } else {
                copied.present += 1;
            }
            progress();
        }
    }
}

async fn copy_job(source: &Store, target: &Store, stored: &StoredJob) -> anyhow::Result<bool> {
    let is_new = match target.glance(&stored.job.id).await {
        Ok(_) => false,
        Err(StoreError::NotFound(_)) => true,
        Err(error) => bail!(error),
    };
    if is_new {
        let sharers =
            Sql::new("SELECT id FROM jobs WHERE task_list = $1 LIMIT 1").bind(&stored.task_list);
        let shared = !target.read(sharers).await?.is_empty();
        let mut written = Vec::new();
        for (list, stretches) in lists(stored).skip(shared.into()) {
            let mut draft = target.draft_named(list.to_owned());
            for Range { start: mut next, end } in stretches {
                while next < end {
                    let blob = source.blob(stored, list, next).await?;
                    next += whole_len(stored, list, next, &blob)?;
                    draft.append(blob).await?;
                }
            }
            written.push(draft.finish(None).await?);
        }
        ensure!(
            insert(target, stored.clone(), written).await?,
            "the target has another job with its request_id"
        );
    }
    compare(source, target, stored).await?;
    Ok(is_new)
}

/// The job's task list, then its plan if it has one, each with the stretches of items in it.
fn lists(stored: &StoredJob) -> impl Iterator<Item = (&str, [Range<u64>; 2])> {
    let tasks = stored.job.task_count;
    let reordered = stored
        .reordered_list()
        .map_or(0..0, |_| FIRST_REORDERED_TASK..FIRST_REORDERED_TASK + tasks);
    let plan = stored
        .plan_list
        .as_deref()
        .zip(stored.job.result.map(|result| [0..result.batch_count, reordered]));
    [(stored.task_list.as_str(), [0..tasks, 0..0])].into_iter().chain(plan)
}

fn whole_len(stored: &StoredJob, list: &str, first: u64, blob: &super::Blob) -> Result<u64> {
    let len = blob.len(list).filter(|_| blob.first == first);
    let len = len.ok_or_else(|| {
        stored.damaged("a chunk is missing or fails its checksum; delete the job to go on")
    })?;
    Ok(len as u64)
}

async fn insert(target: &Store, mut stored: StoredJob, lists: Vec<Finished>) -> Result<bool> {
    if stored.job.state == JobState::Running {
        (stored.job.state, stored.job.progress) = (JobState::Queued, 0.0);
    }
    let inserted = target.write(move |tx| {
        async move {
            for list in &lists {
                list.secure(tx).await?;
            }
            if !stored.insert(tx).await? {
                return Ok(false);
            }
            for list in lists {
                list.attach(tx).await?;
            }
            tx.changes.push(Change::Queued);
            Ok(true)
        }
        .boxed()
    });
    inserted.await
}

async fn compare(source: &Store, target: &Store, stored: &StoredJob) -> anyhow::Result<()> {
    let copy = target.job(&stored.job.id).await?;
    // A server on the target may have moved an unfinished job on.
    let fixed = |it: &StoredJob| {
        (it.job.spec.clone(), it.job.create_time, it.fingerprint.clone(), it.tasks)
    };
    let same =
        if stored.job.state.is_final() { copy == *stored } else { fixed(&copy) == fixed(stored) };
    ensure!(same, "the target has a different job under that id");
    for (list, stretches) in lists(stored) {
        for Range { start: mut next, end } in stretches {
            while next < end {
                let (ours, theirs) = tokio::try_join!(
                    source.blob(stored, list, next),
                    target.blob(&copy, list, next)
                )?;
                ensure!(ours == theirs, "its chunk at {next} differs in the target");
                next += whole_len(stored, list, next, &ours)?;
            }
        }
    }
    Ok(())
}
