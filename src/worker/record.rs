//! Runs a plan through the evaluator, stores its batches, and commits if the cost is confirmed.

use std::sync::Arc;
use std::time::Duration;

use super::error::{AttemptError, Result};
use super::reordered::ReorderedTasks;
use crate::job::JobResult;
use crate::offload::{offload, offload_if_large};
use crate::problem::{Batch, Chunk, Evaluator, GATHERED_TASKS, Plan, Problem};
use crate::solver::Control;
use crate::store::{Blob, Claim, PLAN_CHUNK_BATCHES, Store};

pub(super) struct Solution {
    pub problem: Arc<Problem>,
    pub plan: Plan,
    pub took: Duration,
}

pub(super) async fn record(
    store: &Store,
    claim: &Claim,
    solution: &Solution,
    control: &Control,
) -> Result<JobResult> {
    let Solution { problem, plan, took } = solution;
    let mut writer = store.list_writer();
    if let Some(order) = plan.order() {
        ReorderedTasks { store, claim, problem, control }.write(order, &mut writer).await?;
    }
    let evaluator = if problem.spec.has_slow_evaluator() {
        let (problem, plan) = (problem.clone(), plan.clone());
        offload(move || plan.evaluator(&problem)).await
    } else {
        plan.evaluator(problem)
    };
    let mut encoder = Box::new(PlanEncoder {
        problem: problem.clone(),
        evaluator,
        order: plan.order.clone(),
        next_chunk: 0,
        list: writer.list().to_owned(),
        waiting: Vec::new(),
        encoded: 0,
    });
    while !encoder.is_done() {
        AttemptError::if_cancelled(control)?;
        let blobs;
        (blobs, encoder) =
            offload_if_large(problem.task_count() * 4, move || (encoder.advance(), encoder)).await;
        for blob in blobs {
            writer.append(blob).await?;
        }
    }
    let last = encoder.encode(encoder.waiting.len());
    let price = encoder.evaluator.price();
    if !plan.is_confirmed_by(&price) {
        let message = "the plan did not pass its check, so it was not stored";
        return Err(AttemptError::internal(message));
    }
    let result = JobResult::new(plan, &price, *took);
    let list = writer.finish(Some(last)).await?;
    let ours = store.succeed(claim, result, price.machines, list).await?;
    if ours { Ok(result) } else { Err(AttemptError::Interrupted) }
}

/// Turns a plan into encoded chunks of batches. For a large job it moves to a blocking thread.
struct PlanEncoder<Lengths> {
    problem: Arc<Problem>,
    evaluator: Evaluator<Lengths>,
    order: Option<Arc<Vec<u32>>>,
    next_chunk: usize,
    list: String,
    waiting: Vec<Batch>,
    encoded: u64,
}

impl<Lengths: Iterator<Item = u64>> PlanEncoder<Lengths> {
    fn is_done(&self) -> bool {
        let reordered = self.order.as_ref().map(|order| order.len().div_ceil(GATHERED_TASKS));
        self.next_chunk == reordered.unwrap_or(self.problem.tasks.chunks.len())
    }

    /// Evaluates tasks until chunks of batches fill up. The last chunk is kept back for the commit.
    fn advance(&mut self) -> Vec<Blob> {
        while self.waiting.len() <= PLAN_CHUNK_BATCHES && !self.is_done() {
            let tasks = &self.problem.tasks;
            let mut run =
                |chunk: &Chunk| self.evaluator.run(chunk, |batch| self.waiting.push(batch));
            let order = self.order.as_ref();
            match order.and_then(|order| order.chunks(GATHERED_TASKS).nth(self.next_chunk)) {
                Some(positions) => tasks.in_order(positions).for_each(|chunk| run(&chunk)),
                None => run(&tasks.chunks[self.next_chunk]),
            }
            self.next_chunk += 1;
        }
        let full = self.waiting.len().saturating_sub(1) / PLAN_CHUNK_BATCHES;
        (0..full).map(|_| self.encode(PLAN_CHUNK_BATCHES)).collect()
    }

    fn encode(&mut self, count: usize) -> Blob {
        let blob = Blob::of_batches(&self.list, self.encoded, &self.waiting[..count]);
        self.waiting.drain(..count);
        self.encoded += count as u64;
        blob
    }
}
