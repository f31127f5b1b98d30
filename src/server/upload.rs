//! Turns an upload into a job, storing it as it arrives.

use tokio::time;
use tonic::{Code, Status, Streaming};
use twox_hash::XxHash3_128;

use super::{service::Service, status};
use crate::{
    job::{Job, new_id},
    offload::offload_if_large,
    problem::{Chunk, Chunker, Invalid, Spec, Tasks},
    proto::v1::{SubmitJobRequest, submit_job_request::Part},
    store::{Blob, Draft, NewJob, Origin, TaskSummary},
};

pub(super) struct Upload<'a> {
    service: &'a Service,
    pub id: String,
    spec: Spec,
    draft: Draft,
    encoder: Box<Encoder>,
}

/// The part of an upload that computes, and so moves between threads.
struct Encoder {
    chunker: Chunker,
    list: String,
    encoded: u64,
    digest: XxHash3_128,
}

impl Encoder {
    fn encode(&mut self, chunk: &Chunk) -> Blob {
        let blob = Blob::of_tasks(&self.list, self.encoded, chunk);
        self.encoded += chunk.len() as u64;
        self.digest.write(blob.content());
        blob
    }
}

impl<'a> Upload<'a> {
    pub async fn begin(service: &'a Service, spec: Spec) -> Result<Self, Status> {
        service.store.check_queue(&spec.request_id).await?;
        let draft = service.store.draft();
        let encoder = Box::new(Encoder {
            chunker: Chunker::new(service.limits.max_tasks),
            list: draft.list().to_owned(),
            encoded: 0,
            digest: XxHash3_128::new(),
        });
        Ok(Self { service, id: new_id(), spec, draft, encoder })
    }

    /// `field` is what the request calls these tasks.
    pub async fn push(mut self, field: &str, tasks: Tasks) -> Result<Self, Status> {
        let mut encoder = self.encoder;
        let blobs;
        (self.encoder, blobs) = offload_if_large(tasks.durations.len() * 4, move || {
            let chunks = encoder.chunker.push(&tasks);
            let blobs = chunks
                .map(|chunks| chunks.iter().map(|chunk| encoder.encode(chunk)).collect::<Vec<_>>());
            (encoder, blobs)
        })
        .await;
        let blobs = blobs
            .map_err(|invalid| Invalid::new(format!("{field}.{}", invalid.field), invalid.cause))?;
        if self.task_count() > 0 {
            self.service.limits.admit(&self.spec, self.encoder.chunker.totals())?;
        }
        for blob in blobs {
            self.draft.append(blob).await?;
        }
        Ok(self)
    }

    pub fn task_count(&self) -> u64 {
        self.encoder.chunker.totals().count
    }

    pub async fn commit(mut self) -> Result<Job, Status> {
        let last = self.encoder.chunker.flush().map(|chunk| self.encoder.encode(&chunk));
        let totals = *self.encoder.chunker.totals();
        let new = NewJob {
            id: self.id,
            memory_bytes: self.service.limits.admit(&self.spec, &totals)?,
            tasks: TaskSummary { decimals: self.spec.decimals, totals },
            spec: self.spec,
            origin: Origin::Upload {
                list: self.draft.finish(last).await?,
                digest: self.encoder.digest.finish_128(),
            },
        };
        self.service.create(new).await
    }
}

/// Reads one spec, the chunks and the commit.
pub(super) async fn receive(
    service: &Service,
    mut messages: Streaming<SubmitJobRequest>,
) -> Result<Job, Status> {
    let _slot = service.limits.uploads.take()?;
    let Part::Spec(spec) = next_part(service, &mut messages).await? else {
        return Err(Invalid::new("spec", "must be the first message of an upload").into());
    };
    let mut upload = Upload::begin(service, Some(spec).try_into()?).await?;
    loop {
        let refusal = match next_part(service, &mut messages).await? {
            Part::Chunk(chunk) => {
                upload = upload.push("chunk", chunk.into()).await?;
                continue;
            }
            Part::Spec(_) => Invalid::new("spec", "was sent twice"),
            Part::Commit(commit) => match (commit.task_count, upload.task_count()) {
                (0, 0) => Invalid::new("commit.task_count", "is 0; a job needs at least 1 task"),
                (stated, sent) if stated == sent as i64 => return upload.commit().await,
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
    service: &Service,
    messages: &mut Streaming<SubmitJobRequest>,
) -> Result<Part, Status> {
    let idle = service.limits.upload_idle;
    let message =
        service.unless_stopping(time::timeout(idle, messages.message())).await?.map_err(|_| {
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
        Err(error) if error.code() == Code::OutOfRange => Err(status::exhausted(
            "message-size",
            "a message is past the limit of 4 MiB; send smaller chunks".to_owned(),
        )),
        Err(error) => Err(error),
    }
}
