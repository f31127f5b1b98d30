//! Gives a stored plan to the renderers in `output/`, which block, on a thread of their own.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::{iter, thread};

use futures_util::{Stream, stream};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;

use super::reads::batch_count;
use super::{Jobs, JobsError, Result, needs, pricing};
use crate::job::{Pieces, PlanSource, Solved};
use crate::offload::yield_to_calls;
use crate::output;
use crate::problem::{Batch, Price, Split, Tasks};
use crate::server::admission::{Account, MemoryNeed, Share};
use crate::store::{FoundJob, PLAN_CHUNK_BATCHES, StoredJob};

const PIECE_BYTES: usize = 256 << 10;
/// The rendering thread's stack, and the pieces that wait to be sent.
const THREAD_BYTES: u64 = 1 << 20;

/// The memory that a renderer takes beyond what reading the plan does.
#[derive(Clone, Copy)]
pub(in crate::server) struct RenderCost {
    pub need: MemoryNeed,
    /// Whether it also prices other plans, to compare with them.
    pub prices: bool,
}

/// Everything that a rendering thread owns.
struct Rendering {
    jobs: Jobs,
    stored: Arc<StoredJob>,
    runtime: Handle,
    caller_left: CancellationToken,
    /// The thread may outlive its caller, so it keeps the caller's memory and stream slot reserved.
    _room: (Account, Share),
}

impl Jobs {
    /// Runs `render` on a job's plan. It holds working memory, so it must not wait for the caller.
    pub async fn render<T: Send + 'static>(
        &self,
        account: &Account,
        id: &str,
        cost: RenderCost,
        render: impl FnOnce(&Solved<'_>) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T> {
        let slot = self.admission.streams.take()?;
        let found = self.store.find(id).await?;
        let mut work = cost.need.work + reading_bytes(&found)?;
        work += self.closure_bytes(account, &found).await?;
        if cost.prices {
            let totals = &found.header.tasks.totals;
            work += pricing::held_bytes(totals, &Split::Every(totals.count), false);
        }
        account.check_fits(work, "this", "download it as CSV instead")?;
        account.reply(MemoryNeed { work, ..cost.need }).await?;
        self.start_rendering(account, slot, found, render).await?.await
    }

    pub async fn has_details(&self, id: &str) -> Result<bool> {
        Ok(self.store.find(id).await?.header.tasks.totals.detail_columns > 0)
    }

    pub async fn workbook(&self, account: &Account, id: &str) -> Result<Vec<u8>> {
        let found = self.store.find(id).await?;
        output::check_fits_a_sheet(found.header.task_count)?;
        let list_bytes = self.store.list_bytes(&found.header.task_list).await?;
        account.work(needs::of_job(&found).work).await?;
        let StoredJob { header: job, spec, .. } = self.store.with_spec(found).await?;
        let need = needs::of_workbook(&spec, &job.tasks.totals, list_bytes);
        drop(spec);
        let cost = RenderCost { need, prices: true };
        self.render(account, id, cost, |solved| output::workbook(solved, None)).await
    }

    /// Streams the output of `write` in pieces, no faster than the caller reads them.
    pub async fn render_stream<Writer>(
        &self,
        account: &Account,
        id: &str,
        write: Writer,
    ) -> Result<impl Stream<Item = Result<Vec<u8>>> + use<Writer>>
    where
        Writer: FnOnce(&Solved<'_>, &mut dyn Write) -> anyhow::Result<()> + Send + 'static,
    {
        let slot = self.admission.streams.take()?;
        let found = self.store.find(id).await?;
        // The caller decides how long this memory is held, so it counts as a reply and not as work.
        account.reply(MemoryNeed::holding(reading_bytes(&found)?)).await?;
        let (pieces, sent) = mpsc::channel(1);
        let outcome = self.start_rendering(account, slot, found, move |solved| {
            let mut out = BufWriter::with_capacity(PIECE_BYTES, ChannelWriter(pieces));
            write(solved, &mut out)?;
            Ok(out.flush()?)
        });
        Ok(stream::try_unfold((sent, outcome.await?), async |(mut sent, outcome)| {
            match sent.recv().await {
                Some(piece) => Ok(Some((piece, (sent, outcome)))),
                None => outcome.await.map(|()| None),
            }
        }))
    }

    /// Spawns a thread. On tokio's blocking pool it could deadlock, as its reads need that pool
    /// too.
    async fn start_rendering<T, Render>(
        &self,
        account: &Account,
        slot: Share,
        found: FoundJob,
        render: Render,
    ) -> Result<impl Future<Output = Result<T>> + use<T, Render>>
    where
        T: Send + 'static,
        Render: FnOnce(&Solved<'_>) -> anyhow::Result<T> + Send + 'static,
    {
        const FAILED: &str = "the plan could not be rendered";
        let rendering = Rendering {
            jobs: self.clone(),
            stored: Arc::new(self.store.with_spec(found).await?),
            runtime: Handle::current(),
            caller_left: CancellationToken::new(),
            _room: (account.clone(), slot),
        };
        let (done, outcome) = oneshot::channel();
        let leaving = rendering.caller_left.clone().drop_guard();
        let run = move || {
            yield_to_calls();
            let StoredJob { header: job, spec, machines } = &*rendering.stored;
            let solved = job.result.map(|result| Solved {
                id: Some(&job.id),
                plan_time: job.end_time.unwrap_or(job.create_time),
                spec,
                task_count: job.task_count,
                result,
                machines,
                source: Box::new(&rendering),
            });
            let _ = done.send(solved.map(|solved| render(&solved)));
        };
        thread::Builder::new().spawn(run).map_err(|_| JobsError::Internal(FAILED))?;
        Ok(async {
            let _leaving = leaving;
            let outcome = outcome.await.ok().flatten().ok_or(JobsError::Internal(FAILED))?;
            outcome.map_err(|error| {
                error.downcast().unwrap_or_else(|error| {
                    tracing::error!(?error, "{FAILED}");
                    JobsError::Internal(FAILED)
                })
            })
        })
    }
}

/// The memory for reading a job's plan and tasks. It is an error if the job has no plan.
fn reading_bytes(found: &FoundJob) -> Result<u64> {
    let batches = batch_count(&found.header)?.min(PLAN_CHUNK_BATCHES as u64);
    let pieces = needs::of_tasks(&found.header.tasks.totals) + needs::of_batches(0, batches);
    Ok(THREAD_BYTES + needs::of_job(found).work + pieces.work)
}

impl Rendering {
    fn wait_for<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        self.jobs.check_running()?;
        let outcome = self.runtime.block_on(self.caller_left.run_until_cancelled(read));
        outcome.unwrap_or(Err(JobsError::Internal("the caller has left")))
    }

    /// `read` returns the length of the piece that starts at an item, and the piece.
    fn pieces<'a, T>(
        &'a self,
        mut next: u64,
        end: u64,
        read: impl AsyncFn(u64) -> Result<(usize, T)> + 'a,
    ) -> Pieces<'a, T> {
        Box::new(iter::from_fn(move || {
            if next >= end {
                return None;
            }
            let piece = self.wait_for(read(next));
            next = piece.as_ref().map_or(end, |(len, _)| next + *len as u64);
            Some(piece.map(|(_, piece)| piece).map_err(Into::into))
        }))
    }
}

impl PlanSource for &Rendering {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>> {
        let count = self.stored.header.result.map_or(0, |result| result.batch_count);
        self.pieces(first, count, async |first| {
            let batches = self.jobs.store.batches(&self.stored.header, first).await?;
            Ok((batches.len(), batches))
        })
    }

    fn tasks(&self, first: u64) -> Pieces<'_, Tasks> {
        self.pieces(first, self.stored.header.task_count, async |first| {
            let (chunk, row) = self.jobs.store.tasks(&self.stored.planned_tasks()?, first).await?;
            Ok((chunk.len() - row, chunk.unpack(row)))
        })
    }

    fn price(&self, split: Split) -> anyhow::Result<Price> {
        Ok(self.wait_for(self.jobs.evaluate(&self.stored, split, Vec::new(), &[]))?)
    }
}

struct ChannelWriter(mpsc::Sender<Vec<u8>>);

impl Write for ChannelWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(bytes.to_vec()).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
