//! Reads a SubmitJob stream: one spec, the chunks and the commit.

use tonic::{Status, Streaming};

use crate::{
    job::Job,
    problem::Invalid,
    proto::v1::{SubmitJobRequest, submit_job_request::Part},
    server::{admission::Account, jobs::Jobs},
};

pub(super) async fn receive(
    jobs: &Jobs,
    account: &Account,
    mut messages: Streaming<SubmitJobRequest>,
) -> Result<Job, Status> {
    let _slot = jobs.admission.uploads.take()?;
    let Part::Spec(spec) = next_part(jobs, &mut messages).await? else {
        return Err(Invalid::new("spec", "must be the first message of an upload").into());
    };
    let mut upload = jobs.upload(account, Some(spec).try_into()?).await?;
    loop {
        let refusal = match next_part(jobs, &mut messages).await? {
            Part::Chunk(chunk) => {
                upload = upload.push("chunk", chunk.into()).await?;
                continue;
            }
            Part::Spec(_) => Invalid::new("spec", "was sent twice"),
            Part::Commit(commit) => match (commit.task_count, upload.task_count()) {
                (0, 0) => Invalid::new("commit.task_count", "is 0; a job needs at least 1 task"),
                (stated, sent) if stated == sent as i64 => return Ok(upload.commit().await?),
                (stated, sent) => Invalid::new(
                    "commit.task_count",
                    format!("is {stated}, but {sent} tasks were sent"),
                ),
            },
        };
        return Err(refusal.into());
    }
}

async fn next_part(
    jobs: &Jobs,
    messages: &mut Streaming<SubmitJobRequest>,
) -> Result<Part, Status> {
    match jobs.unless_stopping(messages.message()).await?? {
        Some(SubmitJobRequest { part: Some(part) }) => Ok(part),
        Some(_) => {
            Err(Invalid::new("part", "is missing; each message is a spec, a chunk or a commit")
                .into())
        }
        // A cancelled upload also looks like this, which is why only the commit creates a job.
        None => {
            Err(Invalid::new("commit", "the upload ended without it, so no job was created").into())
        }
    }
}
