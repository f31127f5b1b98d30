//! Reads a SubmitJob stream: one spec, the chunks and the commit.

use prost::bytes::Bytes;
use tonic::{Status, Streaming};

use crate::{
    job::Job,
    problem::Invalid,
    proto::{
        chunk,
        v1::{SubmitJobRequest, submit_job_request::Part},
    },
    server::{admission::Account, jobs::Jobs},
};

pub(super) async fn receive(
    jobs: &Jobs,
    account: &Account,
    mut messages: Streaming<SubmitJobRequest>,
) -> Result<Job, Status> {
    let _slot = jobs.admission.uploads.take()?;
    let Message::Part(Part::Spec(spec)) = next_message(jobs, &mut messages).await? else {
        return Err(Invalid::new("spec", "must be the first message of an upload").into());
    };
    let mut upload = jobs.upload(account, Some(spec).try_into()?).await?;
    loop {
        let refusal = match next_message(jobs, &mut messages).await? {
            Message::Chunk(wire) => {
                let bytes = wire.len();
                let decode = move || {
                    chunk::decode(&wire).map_err(|error| Invalid::new("bytes", error.to_string()))
                };
                upload = upload.push_made("chunk", bytes, decode).await?;
                continue;
            }
            Message::Part(Part::Spec(_)) => Invalid::new("spec", "was sent twice"),
            Message::Part(Part::Commit(commit)) => match (commit.task_count, upload.task_count()) {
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

#[allow(clippy::large_enum_variant)]
enum Message {
    /// Still to be decoded, which is work for another thread.
    Chunk(Bytes),
    Part(Part),
}

async fn next_message(
    jobs: &Jobs,
    messages: &mut Streaming<SubmitJobRequest>,
) -> Result<Message, Status> {
    // A cancelled upload also just ends, which is why only the commit creates a job.
    let Some(SubmitJobRequest { part, chunk }) = jobs.unless_stopping(messages.message()).await??
    else {
        return Err(
            Invalid::new("commit", "the upload ended without it, so no job was created").into()
        );
    };
    match (part, &chunk[..]) {
        (Some(part), []) => Ok(Message::Part(part)),
        (None, [whole]) => Ok(Message::Chunk(whole.clone())),
        // Each was admitted by its own fields, so none may run on into the next.
        (None, [_, ..]) if chunk.iter().all(|piece| chunk::is_whole(piece)) => {
            Ok(Message::Chunk(chunk.concat().into()))
        }
        (None, [_, ..]) => {
            Err(Invalid::new("chunk.bytes", "a piece ends in the middle of a field").into())
        }
        (part, _) => {
            let fault = if part.is_none() { "is missing" } else { "is set twice" };
            Err(Invalid::new(
                "part",
                format!("{fault}; each message is a spec, a chunk or a commit"),
            )
            .into())
        }
    }
}
