//! Serves plans and tasks a chunk at a time, holding no database read across a send.

use std::{ops::Range, sync::Arc};

use futures_util::{Stream, stream};

use super::{
    core::Jobs,
    error::{JobsError, Result},
    needs,
    paging::{self, Page},
};
use crate::{
    offload::offload_if_large,
    problem::{Batch, Invalid, Spec, Tasks},
    server::admission::{Account, Need},
    store::{PLAN_CHUNK_BATCHES, Store, StoredJob},
};

pub(super) const DEFAULT_PLAN_PAGE: usize = 1000;
/// At most 70 bytes each on the wire, so that a page and the largest job fit one message.
const MAX_PLAN_PAGE: usize = 32_768;

impl Jobs {
    pub async fn plan_page(
        &self,
        account: &Account,
        id: &str,
        size: i32,
        token: &str,
    ) -> Result<Page<Batch>> {
        let size = paging::page_size(size, DEFAULT_PLAN_PAGE, MAX_PLAN_PAGE)?;
        let stored = self.store.glance(id).await?.stored;
        let (first, count) = (paging::plan_position(id, token)?, batch_count(&stored)?);
        account.reply(needs::of_batches(count.min(size as u64), count)).await?;
        self.batches_from(&stored, first, size).await
    }

    pub async fn batch(&self, account: &Account, id: &str, index: u64) -> Result<Batch> {
        let page = self.plan_page(account, id, 1, &paging::plan_token(id, index)).await?;
        page.items
            .first()
            .copied()
            .ok_or_else(|| Invalid::new("batch", "is past the plan's end").into())
    }

    pub(super) async fn batches_from(
        &self,
        stored: &StoredJob,
        first: u64,
        size: usize,
    ) -> Result<Page<Batch>> {
        let count = batch_count(stored)?;
        let wanted = count.saturating_sub(first).min(size as u64) as usize;
        let mut items = Vec::with_capacity(wanted);
        while items.len() < wanted {
            let batches = self.store.batches(stored, first + items.len() as u64).await?;
            items.extend(batches.into_iter().take(wanted - items.len()));
        }
        let next = first + wanted as u64;
        let next_token =
            if next < count { paging::plan_token(&stored.job.id, next) } else { String::new() };
        Ok(Page { items, next_token })
    }

    pub async fn plan(
        &self,
        account: Account,
        id: &str,
        first: i64,
    ) -> Result<impl Stream<Item = Result<Vec<Batch>>> + use<>> {
        let stored = self.store.glance(id).await?.stored;
        let batches = from("first_batch", first, batch_count(&stored)?)?;
        let piece = batches.end.min(PLAN_CHUNK_BATCHES as u64);
        let need = needs::of_batches(piece, piece);
        self.pieces(account, need, stored, batches, async |store, stored, first| {
            let batches = store.batches(&stored, first).await?;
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
        let glance = self.store.glance(id).await?;
        account.work(needs::of_job(&glance).work).await?;
        let mut stored = self.store.whole(glance).await?;
        // Only this much of the spec bears on the tasks, and the rest may be large.
        let Spec { decimals, reorder, .. } = stored.job.spec;
        stored.job.spec = Spec { decimals, reorder, ..Spec::default() };
        account.rest();
        let tasks = from("first_task", first, stored.job.task_count)?;
        let need = needs::of_tasks(&stored.tasks.totals);
        self.pieces(account, need, stored, tasks, move |store, stored, first| async move {
            let (chunk, row) = if as_submitted {
                store.tasks(&stored, first).await?
            } else {
                store.planned_tasks(&stored, first).await?
            };
            let len = chunk.len() - row;
            Ok((len, offload_if_large(len * 4, move || chunk.unpack(row)).await))
        })
    }

    /// Streams `items`, in pieces that each take `need`. `read` gives the piece that starts at an item, after its length.
    fn pieces<Piece, Read, Reading>(
        &self,
        account: Account,
        need: Need,
        stored: StoredJob,
        items: Range<u64>,
        read: Read,
    ) -> Result<impl Stream<Item = Result<Piece>> + use<Piece, Read, Reading>>
    where
        Read: Fn(Store, Arc<StoredJob>, u64) -> Reading + Copy,
        Reading: Future<Output = Result<(usize, Piece)>>,
    {
        let (jobs, stored) = (self.clone(), Arc::new(stored));
        Ok(stream::try_unfold((items, self.admission.streams.take()?), move |(items, slot)| {
            let (jobs, account, stored) = (jobs.clone(), account.clone(), stored.clone());
            async move {
                if items.is_empty() {
                    return Ok(None);
                }
                jobs.check_running()?;
                account.reply(need).await?;
                let (len, piece) = read(jobs.store, stored, items.start).await?;
                Ok(Some((piece, (items.start + len as u64..items.end, slot))))
            }
        }))
    }
}

pub(super) fn batch_count(stored: &StoredJob) -> Result<u64> {
    let job = &stored.job;
    job.result.map(|result| result.batch_count).ok_or_else(|| {
        let why = job.failure.as_ref().map(|failure| format!(" ({failure})")).unwrap_or_default();
        JobsError::NoPlan(format!("job {} has no plan: its state is {}{why}", job.id, job.state))
    })
}

/// The items from `first` on, which the request calls `field`.
fn from(field: &str, first: i64, count: u64) -> Result<Range<u64>, Invalid> {
    match u64::try_from(first) {
        Ok(first) if first <= count => Ok(first..count),
        _ => Err(Invalid::new(field, format!("is {first}; it must be from 0 to {count}"))),
    }
}
