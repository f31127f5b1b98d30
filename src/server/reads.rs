//! Serves plans, tasks and prices a chunk at a time, holding no database read across a send.

use std::sync::Arc;

use futures_util::{StreamExt, stream, stream::BoxStream};
use tonic::Status;

use super::{paging, service::Service};
use crate::{
    offload::offload_if_large,
    problem::{Clock, Invalid, Price, Split},
    proto::v1,
    store::{Store, StoredJob},
};

pub(super) type Replies<T> = BoxStream<'static, Result<T, Status>>;

pub(super) fn batch_count(stored: &StoredJob) -> Result<u64, Status> {
    let job = &stored.job;
    job.result.map(|result| result.batch_count).ok_or_else(|| {
        let why = job.failure.as_ref().map(|failure| format!(" ({failure})")).unwrap_or_default();
        Status::failed_precondition(format!(
            "job {} has no plan: its state is {}{why}",
            job.id, job.state
        ))
    })
}

impl Service {
    /// Up to `size` batches from `first`, and the token for the rest.
    pub(super) async fn plan_page(
        &self,
        stored: &StoredJob,
        first: u64,
        size: usize,
    ) -> Result<(Vec<v1::Batch>, String), Status> {
        let count = batch_count(stored)?;
        let wanted = count.saturating_sub(first).min(size as u64) as usize;
        let mut page = Vec::with_capacity(wanted);
        while page.len() < wanted {
            let batches = self.store.batches(stored, first + page.len() as u64).await?;
            page.extend(batches.into_iter().take(wanted - page.len()).map(v1::Batch::from));
        }
        let next = first + wanted as u64;
        Ok((
            page,
            if next < count { paging::plan_token(&stored.job.id, next) } else { String::new() },
        ))
    }

    /// Streams items `first..count`. `read` gives the reply that starts at an item, and its length.
    pub(super) fn stream<Reply: Send + 'static, Read>(
        &self,
        stored: StoredJob,
        (field, first): (&str, i64),
        count: u64,
        read: fn(Store, Arc<StoredJob>, u64) -> Read,
    ) -> Result<Replies<Reply>, Status>
    where
        Read: Future<Output = Result<(Reply, usize), Status>> + Send + 'static,
    {
        let start = u64::try_from(first).ok().filter(|start| *start <= count);
        let start = start.ok_or_else(|| {
            Invalid::new(field, format!("is {first}; it must be from 0 to {count}"))
        })?;
        let (service, stored) = (self.clone(), Arc::new(stored));
        let replies =
            stream::try_unfold((start, self.limits.streams.take()?), move |(next, slot)| {
                let (service, stored) = (service.clone(), stored.clone());
                async move {
                    if next >= count {
                        return Ok(None);
                    }
                    let (reply, len) = service
                        .unless_stopping(read(service.store.clone(), stored, next))
                        .await??;
                    Ok(Some((reply, (next + len as u64, slot))))
                }
            });
        Ok(replies.boxed())
    }

    pub(super) async fn price(&self, request: v1::PricePlanRequest) -> Result<Price, Status> {
        let _slot = self.limits.streams.take()?;
        let stored = self.store.job(&request.job_id).await?;
        let count = stored.job.task_count;
        let lengths = split(request, count)?.into_lengths(count);
        let mut clock = Clock::new(stored.job.spec.clone(), stored.cost_unit()?, lengths);
        let mut next = 0;
        while next < count {
            let (chunk, _) = self.unless_stopping(self.store.tasks(&stored, next)).await??;
            next += chunk.len() as u64;
            clock = offload_if_large(chunk.len() * 4, move || {
                clock.run(&chunk, drop);
                clock
            })
            .await;
        }
        Ok(clock.price())
    }
}

pub(super) async fn plan_reply(
    store: Store,
    stored: Arc<StoredJob>,
    first: u64,
) -> Result<(v1::StreamPlanResponse, usize), Status> {
    let batches: Vec<_> =
        store.batches(&stored, first).await?.into_iter().map(v1::Batch::from).collect();
    let len = batches.len();
    Ok((v1::StreamPlanResponse { batches }, len))
}

pub(super) async fn tasks_reply(
    store: Store,
    stored: Arc<StoredJob>,
    first: u64,
) -> Result<(v1::StreamTasksResponse, usize), Status> {
    let (chunk, row) = store.tasks(&stored, first).await?;
    let len = chunk.len() - row;
    let tasks = offload_if_large(len * 4, move || chunk.unpack(row)).await;
    Ok((v1::StreamTasksResponse { chunk: Some(tasks.into()) }, len))
}

fn split(request: v1::PricePlanRequest, task_count: u64) -> Result<Split, Invalid> {
    let (lengths, field) = (request.batch_task_counts, "batch_task_counts");
    match (lengths.is_empty(), request.tasks_per_batch) {
        (true, every @ 1..) => return Ok(Split::Every(every as u64)),
        (true, every @ ..=-1) => {
            return Err(Invalid::new(
                "tasks_per_batch",
                format!("is {every}; it must be at least 1"),
            ));
        }
        (false, 0) => {}
        _ => return Err(Invalid::new(field, "give either this or tasks_per_batch")),
    }
    if let Some(batch) = lengths.iter().position(|length| *length < 1) {
        return Err(Invalid::new(
            field,
            format!("batch {batch} has {} tasks; it needs at least 1", lengths[batch]),
        ));
    }
    let total: i128 = lengths.iter().copied().map(i128::from).sum();
    if total != i128::from(task_count) {
        return Err(Invalid::new(
            field,
            format!("they add up to {total}, but the job has {task_count} tasks"),
        ));
    }
    Ok(Split::Lengths(lengths.into_iter().map(|length| length as u64).collect()))
}
