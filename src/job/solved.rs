//! A job with a plan, whether that is in memory, in the store or on a server.

use std::iter;
use std::time::SystemTime;

use super::record::{Job, JobResult};
use crate::problem::{
    Batch, BatchLabel, GATHERED_TASKS, MachineResult, Plan, Price, Problem, Spec, Split, Tasks,
};

pub(crate) type Pieces<'a, T> = Box<dyn Iterator<Item = anyhow::Result<T>> + 'a>;

/// Gives a plan and its tasks a piece at a time, so that a job need not fit in memory.
pub(crate) trait PlanSource {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>>;

    /// In the plan's order.
    fn tasks(&self, first: u64) -> Pieces<'_, Tasks>;

    /// Evaluates another split of the same tasks, in their submitted order.
    fn price(&self, split: Split) -> anyhow::Result<Price>;
}

pub(crate) struct Solved<'a> {
    /// Only a stored job has an id.
    pub id: Option<&'a str>,
    pub plan_time: SystemTime,
    pub spec: &'a Spec,
    pub task_count: u64,
    pub result: JobResult,
    /// One for each machine that the spec lists.
    pub machines: &'a [MachineResult],
    pub source: Box<dyn PlanSource + 'a>,
}

impl<'a> Solved<'a> {
    /// `None` if the job has no plan.
    pub fn of_job(job: &'a Job, source: Box<dyn PlanSource + 'a>) -> Option<Self> {
        Some(Self {
            id: Some(&job.id),
            plan_time: job.end_time.unwrap_or(job.create_time),
            spec: &job.spec,
            task_count: job.task_count,
            result: job.result?,
            machines: &job.machines,
            source,
        })
    }

    /// What people call the batch at this index from 0.
    pub fn label(&self, index: u64) -> BatchLabel<'a> {
        BatchLabel::of(self.spec, self.machines, index)
    }

    /// From batch `first` on, one at a time.
    pub fn batches(&self, first: u64) -> impl Iterator<Item = anyhow::Result<Batch>> {
        let (mut pieces, mut piece) = (self.source.batches(first), Vec::new().into_iter());
        iter::from_fn(move || {
            while piece.len() == 0 {
                match pieces.next()? {
                    Ok(batches) => piece = batches.into_iter(),
                    Err(error) => return Some(Err(error)),
                }
            }
            piece.next().map(Ok)
        })
    }
}

pub(crate) struct InMemory<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
}

impl PlanSource for InMemory<'_> {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>> {
        let mut to_skip = first as usize;
        Box::new(self.plan.batches_in_pieces(self.problem).map(move |mut piece| {
            to_skip -= piece.drain(..to_skip.min(piece.len())).len();
            Ok(piece)
        }))
    }

    fn tasks(&self, first: u64) -> Pieces<'_, Tasks> {
        if let Some(order) = self.plan.order() {
            let pieces = order[first as usize..].chunks(GATHERED_TASKS);
            return Box::new(pieces.map(|positions| Ok(self.problem.tasks.gather(positions))));
        }
        let slices = self.problem.tasks.slices(first as usize..self.problem.task_count());
        Box::new(slices.map(|(chunk, rows)| Ok(chunk.unpack(rows.start))))
    }

    fn price(&self, split: Split) -> anyhow::Result<Price> {
        Ok(self.problem.price(split.into_lengths(self.problem.tasks.totals.count)))
    }
}
