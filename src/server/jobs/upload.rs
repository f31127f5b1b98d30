//! Turns an upload into a job, storing it as it arrives.

use twox_hash::XxHash3_128;

use super::{core::Jobs, error::Result};
use crate::{
    job::{Job, new_id},
    offload::offload_if_large,
    problem::{Chunk, Chunker, Invalid, Spec, Tasks},
    solver::is_long_search,
    store::{Blob, Draft, NewJob, Origin, TaskSummary},
};

pub(in crate::server) struct Upload<'a> {
    jobs: &'a Jobs,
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

impl Jobs {
    /// Starts a job whose tasks are still to come. Dropping the upload leaves nothing behind.
    pub async fn upload(&self, spec: Spec) -> Result<Upload<'_>> {
        self.limits.check_time_limit(&spec)?;
        self.store.check_queue(&spec.request_id).await?;
        let draft = self.store.draft();
        let encoder = Box::new(Encoder {
            chunker: Chunker::new(self.limits.max_tasks),
            list: draft.list().to_owned(),
            encoded: 0,
            digest: XxHash3_128::new(),
        });
        Ok(Upload { jobs: self, id: new_id(), spec, draft, encoder })
    }
}

impl Upload<'_> {
    /// `field` is what the request calls these tasks.
    pub async fn push(mut self, field: &str, tasks: Tasks) -> Result<Self> {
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
            self.jobs.limits.admit(&self.spec, self.encoder.chunker.totals())?;
        }
        for blob in blobs {
            self.draft.append(blob).await?;
        }
        Ok(self)
    }

    pub fn task_count(&self) -> u64 {
        self.encoder.chunker.totals().count
    }

    pub async fn commit(mut self) -> Result<Job> {
        let last = self.encoder.chunker.flush().map(|chunk| self.encoder.encode(&chunk));
        let totals = *self.encoder.chunker.totals();
        let new = NewJob {
            id: self.id,
            memory_bytes: self.jobs.limits.admit(&self.spec, &totals)?,
            is_long_search: is_long_search(&self.spec, &totals),
            tasks: TaskSummary { decimals: self.spec.decimals, totals },
            spec: self.spec,
            origin: Origin::Upload {
                list: self.draft.finish(last).await?,
                digest: self.encoder.digest.finish_128(),
            },
        };
        self.jobs.create(new).await
    }
}
