//! Turns an upload into a job, storing it as it arrives.

use twox_hash::XxHash3_128;

use super::assignment::AssignmentCheck;
use super::{Jobs, Result, needs};
use crate::job::{Job, new_id};
use crate::offload::offload_if_large;
use crate::problem::{Chunk, Chunker, Invalid, Spec, TaskList, Tasks};
use crate::server::admission::{Account, MemoryNeed, RequestMemory};
use crate::solver::is_long_search;
use crate::store::{Blob, ListWriter, NewJob, Origin, TINY_TASKS, TaskSummary};
use crate::worker::TinyPlan;

/// A job with a larger spec is not solved at once, however few its tasks.
const TINY_SPEC_BYTES: usize = 16 << 10;

pub(in crate::server) struct Upload<'a> {
    jobs: &'a Jobs,
    account: &'a Account,
    /// The memory reserved for the spec, the encoder and the chunk that is being written.
    room: RequestMemory,
    spec_bytes: usize,
    pub id: String,
    spec: Spec,
    writer: ListWriter,
    encoder: Box<TaskEncoder>,
}

/// The CPU-bound part of an upload, which moves to a blocking thread for each large piece.
#[derive(Default)]
struct TaskEncoder {
    chunker: Chunker,
    list: String,
    encoded: u64,
    digest: XxHash3_128,
    /// The last, partly filled chunk, if it was needed before the commit.
    last: Option<Blob>,
    assignments: Option<AssignmentCheck>,
    /// The refusal for the first task that has a choice of machines, if none may have one.
    unassigned: Option<Invalid>,
}

impl TaskEncoder {
    fn encode(&mut self, chunk: &Chunk) -> Blob {
        if let (Some(assignments), None) = (&self.assignments, &self.unassigned) {
            self.unassigned = assignments.check(chunk, self.encoded).err();
        }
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
        let spec_bytes = spec.held_bytes() + AssignmentCheck::held_bytes(&spec);
        let room = account.keep(spec_bytes as u64)?;
        self.store.check_queue(&spec.request_id).await?;
        let writer = self.store.list_writer();
        let encoder = Box::new(TaskEncoder {
            chunker: Chunker::new(self.limits.max_tasks),
            list: writer.list().to_owned(),
            assignments: AssignmentCheck::new(&spec),
            ..TaskEncoder::default()
        });
        Ok(Upload { jobs: self, account, room, spec_bytes, id: new_id(), spec, writer, encoder })
    }
}

impl Upload<'_> {
    /// Adds tasks. `field` is the request's name for them, for errors.
    pub async fn push(self, field: &str, tasks: Tasks) -> Result<Self> {
        let bytes = tasks.len() * 4 * (1 + tasks.details.len());
        self.push_encoded(field, bytes, move || Ok(tasks)).await
    }

    /// Like [`Self::push`], for `bytes` of encoded tasks. If those are many, a thread decodes them.
    pub async fn push_encoded(
        mut self,
        field: &str,
        bytes: usize,
        decode: impl FnOnce() -> Result<Tasks, Invalid> + Send + 'static,
    ) -> Result<Self> {
        let mut encoder = self.encoder;
        let blobs;
        (self.encoder, blobs) = offload_if_large(bytes, move || {
            let chunks = decode().and_then(|tasks| encoder.chunker.push(&tasks));
            let encode = |chunk: &Chunk| encoder.encode(chunk);
            let blobs = chunks.map(|chunks| chunks.iter().map(encode).collect::<Vec<_>>());
            (encoder, blobs)
        })
        .await;
        let blobs = blobs
            .map_err(|invalid| Invalid::new(format!("{field}.{}", invalid.field), invalid.cause))?;
        if self.task_count() > 0 {
            self.admit()?;
        }
        // While a chunk is written, we hold it and the database holds a copy.
        let writing = 2 * blobs.iter().map(|blob| blob.data.len()).max().unwrap_or(0);
        let held = self.spec_bytes + self.encoder.chunker.held_bytes() + writing;
        self.room.grow_to(held as u64)?;
        for blob in blobs {
            self.writer.append(blob).await?;
        }
        Ok(self)
    }

    /// Checks the job so far, and returns the memory to reserve for its solve.
    fn admit(&self) -> Result<u64> {
        // This comes first, since a missing column would explain why a task has a choice.
        let memory_bytes = self.jobs.limits.admit(&self.spec, self.encoder.chunker.totals())?;
        match &self.encoder.unassigned {
            Some(invalid) => Err(invalid.clone().into()),
            None => Ok(memory_bytes),
        }
    }

    pub fn task_count(&self) -> u64 {
        self.encoder.chunker.totals().count
    }

    /// Solves the job now if that is quicker than a commit. No more tasks may be pushed after this.
    pub(super) fn solve_if_tiny(&mut self) -> Option<TinyPlan> {
        let worker = self.jobs.worker.as_ref()?;
        let is_tiny = self.task_count() <= TINY_TASKS && self.spec_bytes <= TINY_SPEC_BYTES;
        if !is_tiny || self.encoder.encoded > 0 {
            return None;
        }
        let chunk = self.encoder.chunker.flush()?;
        self.encoder.last = Some(self.encoder.encode(&chunk));
        let tasks = TaskList { chunks: vec![chunk], totals: *self.encoder.chunker.totals() };
        worker.solve_at_once(self.spec.clone(), tasks)
    }

    /// Reserves the memory to reply with the job, and creates it.
    pub async fn commit(self) -> Result<Job> {
        let need = needs::of_spec(&self.spec);
        self.account.reply(MemoryNeed { work: 0, ..need }).await?;
        self.commit_without_reply(None).await
    }

    /// Creates the job. With a `plan` from [`Self::solve_if_tiny`], it is stored as succeeded.
    pub async fn commit_without_reply(mut self, plan: Option<&TinyPlan>) -> Result<Job> {
        let last_chunk = 3 * self.encoder.chunker.held_bytes() as u64;
        self.account.work(needs::of_spec(&self.spec).work + last_chunk).await?;
        let last = self.encoder.chunker.flush().map(|chunk| self.encoder.encode(&chunk));
        let totals = *self.encoder.chunker.totals();
        self.spec.check_positions(totals.count)?;
        let memory_bytes = self.admit()?;
        let plan = match plan {
            Some(TinyPlan { result, machines, batches }) => {
                let writer = self.jobs.store.list_writer();
                let blob = Blob::of_batches(writer.list(), 0, batches);
                Some((*result, machines.clone(), writer.finish(Some(blob)).await?))
            }
            None => None,
        };
        let new = NewJob {
            plan,
            id: self.id,
            memory_bytes,
            is_long_search: is_long_search(&self.spec, &totals),
            tasks: TaskSummary { decimals: self.spec.decimals, totals },
            spec: self.spec,
            origin: Origin::Upload {
                list: self.writer.finish(last.or(self.encoder.last)).await?,
                digest: self.encoder.digest.finish_128(),
            },
        };
        self.jobs.create(new).await
    }
}
