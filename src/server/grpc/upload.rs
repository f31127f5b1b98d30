//! Reads a SubmitJob stream: one spec, the chunks and the commit.

use tokio::time;
use tonic::{Code, Status, Streaming};

use crate::{
    job::Job,
    problem::Invalid,
    proto::v1::{SubmitJobRequest, submit_job_request::Part},
    server::jobs::{Jobs, JobsError},
};

pub(super) async fn receive(
    jobs: &Jobs,
    mut messages: Streaming<SubmitJobRequest>,
) -> Result<Job, Status> {
    let _slot = jobs.limits.uploads.take()?;
    let Part::Spec(spec) = next_part(jobs, &mut messages).await? else {
        return Err(Invalid::new("spec", "must be the first message of an upload").into());
    };
    let mut upload = jobs.upload(Some(spec).try_into()?).await?;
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
    let idle = jobs.limits.upload_idle;
    let message =
        jobs.unless_stopping(time::timeout(idle, messages.message())).await?.map_err(|_| {
            let idle = humantime::format_duration(idle);
            Status::deadline_exceeded(format!(
                "the upload sent nothing for {idle} (--upload-idle), so no job was created"
            ))
        })?;
    match message {
        Ok(Some(SubmitJobRequest { part: Some(part) })) => Ok(part),
        Ok(Some(_)) => {
            Err(Invalid::new("part", "is missing; each message is a spec, a chunk or a commit")
                .into())
        }
        // A cancelled upload also looks like this, which is why only the commit creates a job.
        Ok(None) => {
            Err(Invalid::new("commit", "the upload ended without it, so no job was created").into())
        }
        Err(error) if error.code() == Code::OutOfRange => {
            let message = "a message is past the limit of 4 MiB; send smaller chunks".to_owned();
            Err(JobsError::TooLarge { limit: "message-size", message }.into())
        }
        Err(error) => Err(error),
    }
}
