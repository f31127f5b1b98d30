//! Turns an upload into a job, storing it as it arrives.

use twox_hash::XxHash3_128;

use super::{core::Jobs, error::Result, needs};
use crate::{
    job::{Job, JobResult, new_id},
    offload::offload_if_large,
    problem::{Batch, Chunk, Chunker, Invalid, Spec, Tasks},
    server::admission::{Account, Kept, Need},
    solver::is_long_search,
    store::{Blob, Draft, NewJob, Origin, TaskSummary},
};

pub(in crate::server) struct Upload<'a> {
    jobs: &'a Jobs,
    account: &'a Account,
    /// For the spec, the encoder and the chunk being written.
    room: Kept,
    spec_bytes: usize,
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
    pub async fn upload<'a>(&'a self, account: &'a Account, spec: Spec) -> Result<Upload<'a>> {
        self.limits.check_time_limit(&spec)?;
        let spec_bytes = spec.held_bytes();
        let room = account.keep(spec_bytes as u64)?;
        self.store.check_queue(&spec.request_id).await?;
        let draft = self.store.draft();
        let encoder = Box::new(Encoder {
            chunker: Chunker::new(self.limits.max_tasks),
            list: draft.list().to_owned(),
            encoded: 0,
            digest: XxHash3_128::new(),
        });
        Ok(Upload { jobs: self, account, room, spec_bytes, id: new_id(), spec, draft, encoder })
    }
}

impl Upload<'_> {
    /// `field` is what the request calls these tasks.
    pub async fn push(self, field: &str, tasks: Tasks) -> Result<Self> {
        self.push_made(field, tasks.len() * 4, move || Ok(tasks)).await
    }

    /// The same for tasks that are still to be made of so many `bytes`.
    pub async fn push_made(
        mut self,
        field: &str,
        bytes: usize,
        make: impl FnOnce() -> Result<Tasks, Invalid> + Send + 'static,
    ) -> Result<Self> {
        let mut encoder = self.encoder;
        let blobs;
        (self.encoder, blobs) = offload_if_large(bytes, move || {
            let chunks = make().and_then(|tasks| encoder.chunker.push(&tasks));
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
        // A write holds a chunk, and the database a copy.
        let writing = 2 * blobs.iter().map(|blob| blob.data.len()).max().unwrap_or(0);
        let held = self.spec_bytes + self.encoder.chunker.held_bytes() + writing;
        self.room.grow_to(held as u64)?;
        for blob in blobs {
            self.draft.append(blob).await?;
        }
        Ok(self)
    }

    pub fn task_count(&self) -> u64 {
        self.encoder.chunker.totals().count
    }

    /// Creates the job, with the memory to send it back.
    pub async fn commit(self) -> Result<Job> {
        let need = needs::of_spec(&self.spec);
        self.account.reply(Need { work: 0, ..need }).await?;
        self.commit_without_reply(None).await
    }

    /// `plan` is for a tiny job that has been solved already.
    pub async fn commit_without_reply(
        mut self,
        plan: Option<&(JobResult, Vec<Batch>)>,
    ) -> Result<Job> {
        let last_chunk = 3 * self.encoder.chunker.held_bytes() as u64;
        self.account.work(needs::of_spec(&self.spec).work + last_chunk).await?;
        let last = self.encoder.chunker.flush().map(|chunk| self.encoder.encode(&chunk));
        let totals = *self.encoder.chunker.totals();
        let plan = match plan {
            Some((result, batches)) => {
                let draft = self.jobs.store.draft();
                let blob = Blob::of_batches(draft.list(), 0, batches);
                Some((*result, draft.finish(Some(blob)).await?))
            }
            None => None,
        };
        let new = NewJob {
            plan,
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
