//! Serves plans, tasks and prices a chunk at a time, holding no database read across a send.

use std::{ops::Range, sync::Arc};

use futures_util::{Stream, stream};

use super::{
    core::Jobs,
    error::{JobsError, Result},
    paging::{self, Page},
};
use crate::{
    offload::offload_if_large,
    problem::{Batch, Clock, Invalid, Price, Split, TaskList, Tasks, checked_order},
    store::{Store, StoredJob},
};

pub(super) const DEFAULT_PLAN_PAGE: usize = 1000;
/// At most 70 bytes each on the wire, so that a page and the largest job fit one message.
const MAX_PLAN_PAGE: usize = 32_768;

impl Jobs {
    pub async fn plan_page(&self, id: &str, size: i32, token: &str) -> Result<Page<Batch>> {
        let size = paging::page_size(size, DEFAULT_PLAN_PAGE, MAX_PLAN_PAGE)?;
        let stored = self.store.job(id).await?;
        self.batches_from(&stored, paging::plan_position(id, token)?, size).await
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
        id: &str,
        first: i64,
    ) -> Result<impl Stream<Item = Result<Vec<Batch>>> + use<>> {
        let stored = self.store.job(id).await?;
        let batches = from("first_batch", first, batch_count(&stored)?)?;
        self.pieces(stored, batches, async |store, stored, first| {
            let batches = store.batches(&stored, first).await?;
            Ok((batches.len(), batches))
        })
    }

    pub async fn tasks(
        &self,
        id: &str,
        first: i64,
        as_submitted: bool,
    ) -> Result<impl Stream<Item = Result<Tasks>> + use<>> {
        let stored = self.store.job(id).await?;
        let tasks = from("first_task", first, stored.job.task_count)?;
        self.pieces(stored, tasks, move |store, stored, first| async move {
            let (chunk, row) = if as_submitted {
                store.tasks(&stored, first).await?
            } else {
                store.planned_tasks(&stored, first).await?
            };
            let len = chunk.len() - row;
            Ok((len, offload_if_large(len * 4, move || chunk.unpack(row)).await))
        })
    }

    /// Streams `items`. `read` gives the piece that starts at an item, after its length.
    fn pieces<Piece, Read, Reading>(
        &self,
        stored: StoredJob,
        items: Range<u64>,
        read: Read,
    ) -> Result<impl Stream<Item = Result<Piece>> + use<Piece, Read, Reading>>
    where
        Read: Fn(Store, Arc<StoredJob>, u64) -> Reading + Copy,
        Reading: Future<Output = Result<(usize, Piece)>>,
    {
        let (jobs, stored) = (self.clone(), Arc::new(stored));
        Ok(stream::try_unfold((items, self.limits.streams.take()?), move |(items, slot)| {
            let (jobs, stored) = (jobs.clone(), stored.clone());
            async move {
                if items.is_empty() {
                    return Ok(None);
                }
                jobs.check_running()?;
                let (len, piece) = read(jobs.store, stored, items.start).await?;
                Ok(Some((piece, (items.start + len as u64..items.end, slot))))
            }
        }))
    }

    /// An empty `order` means as submitted.
    pub async fn price(&self, id: &str, split: Split, order: &[i64]) -> Result<Price> {
        let _slot = self.limits.streams.take()?;
        let stored = self.store.job(id).await?;
        let count = stored.job.task_count;
        split.check(count)?;
        let order = (!order.is_empty()).then(|| checked_order(order, count)).transpose()?;
        let lengths = split.into_lengths(count);
        let mut clock = Clock::new(stored.job.spec.clone(), stored.cost_unit()?, lengths);
        let (mut next, mut held) = (0, TaskList::default());
        while next < count {
            self.check_running()?;
            let (chunk, _) = self.store.tasks(&stored, next).await?;
            next += chunk.len() as u64;
            if order.is_some() {
                held.chunks.push(chunk.for_solver());
                continue;
            }
            clock = offload_if_large(chunk.len() * 4, move || {
                clock.run(&chunk, drop);
                clock
            })
            .await;
        }
        let Some(order) = order else { return Ok(clock.price()) };
        let price = offload_if_large(order.len() * 16, move || {
            held.in_order(&order).for_each(|chunk| clock.run(&chunk, drop));
            clock.price()
        });
        Ok(price.await)
    }
}

fn batch_count(stored: &StoredJob) -> Result<u64> {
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
