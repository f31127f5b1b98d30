//! Reads a SubmitJob stream: one spec, the chunks and the commit.

use prost::bytes::Bytes;
use tonic::{Status, Streaming};

use crate::job::Job;
use crate::problem::Invalid;
use crate::proto::chunk;
use crate::proto::v1::SubmitJobRequest;
use crate::proto::v1::submit_job_request::Part;
use crate::server::admission::Account;
use crate::server::jobs::Jobs;

pub(super) async fn receive(
    jobs: &Jobs,
    account: &Account,
    mut messages: Streaming<SubmitJobRequest>,
) -> Result<Job, Status> {
    let _slot = jobs.admission.uploads.take()?;
    let UploadMessage::Part(Part::Spec(spec)) = next_message(jobs, &mut messages).await? else {
        return refuse("spec", "must be the first message of an upload");
    };
    let mut upload = jobs.upload(account, Some(spec).try_into()?).await?;
    loop {
        match next_message(jobs, &mut messages).await? {
            UploadMessage::Chunk(wire) => {
                let bytes = wire.len();
                let decode = move || {
                    chunk::decode(&wire).map_err(|error| Invalid::new("bytes", error.to_string()))
                };
                upload = upload.push_encoded("chunk", bytes, decode).await?;
            }
            UploadMessage::Part(Part::Spec(_)) => return refuse("spec", "was sent twice"),
            UploadMessage::Part(Part::Commit(commit)) => {
                let cause = match (commit.task_count, upload.task_count()) {
                    (0, 0) => "is 0; a job needs at least 1 task".to_owned(),
                    (stated, sent) if stated == sent as i64 => return Ok(upload.commit().await?),
                    (stated, sent) => format!("is {stated}, but {sent} tasks were sent"),
                };
                return refuse("commit.task_count", &cause);
            }
        }
    }
}

fn refuse<T>(field: &str, cause: &str) -> Result<T, Status> {
    Err(Invalid::new(field, cause).into())
}

#[allow(clippy::large_enum_variant)]
enum UploadMessage {
    /// A chunk of tasks that is still encoded, so that another thread can decode it.
    Chunk(Bytes),
    Part(Part),
}

async fn next_message(
    jobs: &Jobs,
    messages: &mut Streaming<SubmitJobRequest>,
) -> Result<UploadMessage, Status> {
    // A cancelled upload looks like one that has ended, so only an explicit commit creates a job.
    let Some(SubmitJobRequest { part, chunk }) = jobs.unless_stopping(messages.message()).await??
    else {
        return refuse("commit", "the upload ended without it, so no job was created");
    };
    match (part, &chunk[..]) {
        (Some(part), []) => Ok(UploadMessage::Part(part)),
        (None, [whole]) => Ok(UploadMessage::Chunk(whole.clone())),
        // Memory was reserved for each piece separately, so no field may span two pieces.
        (None, [_, ..]) if chunk.iter().all(|piece| chunk::is_whole(piece)) => {
            Ok(UploadMessage::Chunk(chunk.concat().into()))
        }
        (None, [_, ..]) => refuse("chunk.bytes", "a piece ends in the middle of a field"),
        (part, _) => {
            let fault = if part.is_none() { "is missing" } else { "is set twice" };
            refuse("part", &format!("{fault}; each message is a spec, a chunk or a commit"))
        }
    }
}
