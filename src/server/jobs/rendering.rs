//! Gives a stored plan to the renderers in `output/`, which block, on a thread of their own.

use std::{
    io::{self, BufWriter, Write},
    iter, thread,
};

use futures_util::{Stream, stream};
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot},
};

use tokio_util::sync::CancellationToken;

use super::{
    core::Jobs,
    error::{JobsError, Result},
    needs, pricing,
    reads::batch_count,
};
use crate::{
    offload::yield_to_calls,
    output::{self, Pieces, Solved, Source},
    problem::{Batch, Invalid, Price, Split, Tasks},
    server::admission::{Account, Need, Share},
    store::{Glance, PLAN_CHUNK_BATCHES, StoredJob},
};

const PIECE_BYTES: usize = 256 << 10;
/// The thread's stack, and the pieces on their way.
const THREAD_BYTES: u64 = 1 << 20;

/// What a renderer takes beyond reading the plan.
#[derive(Clone, Copy)]
pub(in crate::server) struct RenderCost {
    pub need: Need,
    /// Whether it prices other plans.
    pub prices: bool,
}

/// A rendering that has been admitted.
struct Rendering {
    jobs: Jobs,
    stored: StoredJob,
    runtime: Handle,
    caller_left: CancellationToken,
    /// The thread may outlast its caller, and keeps the caller's room until it ends.
    _room: (Account, Share),
}

impl Jobs {
    /// `render` must not wait for the caller.
    pub async fn render<T: Send + 'static>(
        &self,
        account: &Account,
        id: &str,
        appetite: RenderCost,
        render: impl FnOnce(&Solved<'_>) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (slot, glance) = (self.admission.streams.take()?, self.store.glance(id).await?);
        let mut work = appetite.need.work + reading_bytes(&glance)?;
        if appetite.prices {
            let totals = &glance.stored.tasks.totals;
            work += pricing::held_bytes(totals, &Split::Every(totals.count), false);
        }
        account.check_fits(work, "this", "download it as CSV instead")?;
        account.reply(Need { work, ..appetite.need }).await?;
        self.start_rendering(account, slot, glance, render).await?.await
    }

    pub async fn workbook(&self, account: &Account, id: &str) -> Result<Vec<u8>> {
        let stored = self.store.glance(id).await?.stored;
        output::check_fits_a_sheet(stored.job.task_count)
            .map_err(|invalid| Invalid::new("the workbook", invalid.cause))?;
        let need = needs::of_workbook(
            &stored.tasks.totals,
            self.store.list_bytes(&stored.task_list).await?,
        );
        self.render(account, id, RenderCost { need, prices: true }, |solved| {
            output::workbook(solved, None)
        })
        .await
    }

    /// What `write` writes, a piece at a time, as fast as the caller takes it.
    pub async fn render_stream<Writer>(
        &self,
        account: &Account,
        id: &str,
        write: Writer,
    ) -> Result<impl Stream<Item = Result<Vec<u8>>> + use<Writer>>
    where
        Writer: FnOnce(&Solved<'_>, &mut dyn Write) -> anyhow::Result<()> + Send + 'static,
    {
        let (slot, glance) = (self.admission.streams.take()?, self.store.glance(id).await?);
        // It is held for as long as the caller pleases, so it counts as a reply and not as work.
        account.reply(Need::holding(reading_bytes(&glance)?)).await?;
        let (pieces, sent) = mpsc::channel(1);
        let outcome = self.start_rendering(account, slot, glance, move |solved| {
            let mut out = BufWriter::with_capacity(PIECE_BYTES, Sender(pieces));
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

    /// Not on one of the runtime's blocking threads, since its reads wait for those.
    async fn start_rendering<T, Render>(
        &self,
        account: &Account,
        slot: Share,
        glance: Glance,
        render: Render,
    ) -> Result<impl Future<Output = Result<T>> + use<T, Render>>
    where
        T: Send + 'static,
        Render: FnOnce(&Solved<'_>) -> anyhow::Result<T> + Send + 'static,
    {
        const FAILED: &str = "the plan could not be rendered";
        let stored = self.store.whole(glance).await?;
        let rendering = Rendering {
            jobs: self.clone(),
            stored,
            runtime: Handle::current(),
            caller_left: CancellationToken::new(),
            _room: (account.clone(), slot),
        };
        let ((done, outcome), leaving) =
            (oneshot::channel(), rendering.caller_left.clone().drop_guard());
        let run = move || {
            yield_to_calls();
            let solved = Solved::of_job(&rendering.stored.job, Box::new(&rendering));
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

/// Refuses a job that has no plan.
fn reading_bytes(glance: &Glance) -> Result<u64> {
    let batches = batch_count(&glance.stored)?.min(PLAN_CHUNK_BATCHES as u64);
    let pieces = needs::of_tasks(&glance.stored.tasks.totals) + needs::of_batches(0, batches);
    Ok(THREAD_BYTES + needs::of_job(glance).work + pieces.work)
}

impl Rendering {
    fn wait_for<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        self.jobs.check_running()?;
        let outcome = self.runtime.block_on(self.caller_left.run_until_cancelled(read));
        outcome.unwrap_or(Err(JobsError::Internal("the caller has left")))
    }

    /// `read` gives the piece that starts at an item, after its length.
    fn pieces<'a, T>(
        &'a self,
        mut next: u64,
        end: u64,
        read: impl AsyncFn(u64) -> Result<(usize, T)> + 'a,
    ) -> Pieces<'a, T> {
        Box::new(iter::from_fn(move || {
            let piece = (next < end).then(|| self.wait_for(read(next)))?;
            next = piece.as_ref().map_or(end, |(len, _)| next + *len as u64);
            Some(piece.map(|(_, piece)| piece).map_err(Into::into))
        }))
    }
}

impl Source for &Rendering {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>> {
        let count = self.stored.job.result.map_or(0, |result| result.batch_count);
        self.pieces(first, count, async |first| {
            let batches = self.jobs.store.batches(&self.stored, first).await?;
            Ok((batches.len(), batches))
        })
    }

    fn tasks(&self, first: u64) -> Pieces<'_, Tasks> {
        self.pieces(first, self.stored.job.task_count, async |first| {
            let (chunk, row) = self.jobs.store.planned_tasks(&self.stored, first).await?;
            Ok((chunk.len() - row, chunk.unpack(row)))
        })
    }

    fn price(&self, split: Split) -> anyhow::Result<Price> {
        Ok(self.wait_for(self.jobs.run_clock(&self.stored, split, Vec::new()))?)
    }
}

struct Sender(mpsc::Sender<Vec<u8>>);

impl Write for Sender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(bytes.to_vec()).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
