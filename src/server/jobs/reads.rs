//! Serves plans and tasks a chunk at a time, so that a slow caller keeps no database read open.

use std::ops::Range;
use std::sync::Arc;

use futures_util::{Stream, stream};

use super::{Jobs, JobsError, Result, ResultPage, needs, paging};
use crate::offload::offload_if_large;
use crate::problem::{Batch, Invalid, Tasks};
use crate::server::admission::{Account, MemoryNeed};
use crate::store::{JobHeader, PLAN_CHUNK_BATCHES, Store};

pub(super) const DEFAULT_PLAN_PAGE: usize = 1000;
/// A batch takes at most 70 bytes on the wire, so this many fit one message with the largest job.
const MAX_PLAN_PAGE: usize = 32_768;

impl Jobs {
    pub async fn plan_page(
        &self,
        account: &Account,
        id: &str,
        size: i32,
        token: &str,
    ) -> Result<ResultPage<Batch>> {
        let size = paging::page_size(size, DEFAULT_PLAN_PAGE, MAX_PLAN_PAGE)?;
        let job = self.store.find(id).await?.header;
        let (first, count) = (paging::plan_position(id, token)?, batch_count(&job)?);
        account.reply(needs::of_batches(count.min(size as u64), count)).await?;
        self.batches_from(&job, first, size).await
    }

    pub async fn batch(&self, account: &Account, id: &str, index: u64) -> Result<Batch> {
        let page = self.plan_page(account, id, 1, &paging::plan_token(id, index)).await?;
        let batch = page.items.first().copied();
        Ok(batch.ok_or_else(|| Invalid::new("batch", "is past the plan's end"))?)
    }

    pub(super) async fn batches_from(
        &self,
        job: &JobHeader,
        first: u64,
        size: usize,
    ) -> Result<ResultPage<Batch>> {
        let count = batch_count(job)?;
        let wanted = count.saturating_sub(first).min(size as u64) as usize;
        let mut items = Vec::with_capacity(wanted);
        while items.len() < wanted {
            let batches = self.store.batches(job, first + items.len() as u64).await?;
            items.extend(batches.into_iter().take(wanted - items.len()));
        }
        let next = first + wanted as u64;
        let next_token =
            if next < count { paging::plan_token(&job.id, next) } else { String::new() };
        Ok(ResultPage { items, next_token })
    }

    pub async fn plan(
        &self,
        account: Account,
        id: &str,
        first: i64,
    ) -> Result<impl Stream<Item = Result<Vec<Batch>>> + use<>> {
        let job = self.store.find(id).await?.header;
        let batches = items_from("first_batch", first, batch_count(&job)?)?;
        let piece = batches.end.min(PLAN_CHUNK_BATCHES as u64);
        let need = needs::of_batches(piece, piece);
        self.pieces(account, need, job, batches, async |store, job, first| {
            let batches = store.batches(&job, first).await?;
            Ok((batches.len(), batches))
        })
    }

    pub async fn tasks(
        &self,
        account: Account,
        id: &str,
        first: i64,
        as_submitted: bool,
    ) -> Result<impl Stream<Item = Result<Tasks>> + use<>> {
        let found = self.store.find(id).await?;
        account.work(needs::of_job(&found).work).await?;
        let stored = self.store.with_spec(found).await?;
        let tasks = items_from("first_task", first, stored.header.task_count)?;
        let need = needs::of_tasks(&stored.header.tasks.totals);
        let location =
            if as_submitted { stored.submitted_tasks()? } else { stored.planned_tasks()? };
        drop(stored);
        account.release_work();
        self.pieces(account, need, location, tasks, async |store, location, first| {
            let (chunk, row) = store.tasks(&location, first).await?;
            let len = chunk.len() - row;
            let bytes = len * 4 * (1 + chunk.details.len());
            Ok((len, offload_if_large(bytes, move || chunk.unpack(row)).await))
        })
    }

    /// Streams `items` from `source` in pieces, reserving `need` for each. Given an item's index,
    /// `read` returns the length of the piece that starts there, and the piece.
    fn pieces<Source, Piece, Read, Reading>(
        &self,
        account: Account,
        need: MemoryNeed,
        source: Source,
        items: Range<u64>,
        read: Read,
    ) -> Result<impl Stream<Item = Result<Piece>> + use<Source, Piece, Read, Reading>>
    where
        Read: Fn(Store, Arc<Source>, u64) -> Reading + Copy,
        Reading: Future<Output = Result<(usize, Piece)>>,
    {
        let (jobs, source) = (self.clone(), Arc::new(source));
        Ok(stream::try_unfold((items, self.admission.streams.take()?), move |(items, slot)| {
            let (jobs, account, source) = (jobs.clone(), account.clone(), source.clone());
            async move {
                if items.is_empty() {
                    return Ok(None);
                }
                jobs.check_running()?;
                account.reply(need).await?;
                let (len, piece) = read(jobs.store, source, items.start).await?;
                Ok(Some((piece, (items.start + len as u64..items.end, slot))))
            }
        }))
    }
}

pub(super) fn batch_count(job: &JobHeader) -> Result<u64> {
    job.result.map(|result| result.batch_count).ok_or_else(|| {
        let why = job.failure.as_ref().map(|failure| format!(" ({failure})")).unwrap_or_default();
        JobsError::NoPlan(format!("job {} has no plan: its state is {}{why}", job.id, job.state))
    })
}

/// The items from `first` on. `field` is the request's name for `first`, for the error.
fn items_from(field: &str, first: i64, count: u64) -> Result<Range<u64>, Invalid> {
    match u64::try_from(first) {
        Ok(first) if first <= count => Ok(first..count),
        _ => Err(Invalid::new(field, format!("is {first}; it must be from 0 to {count}"))),
    }
}
