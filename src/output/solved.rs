//! A solved job to render, wherever its plan and tasks are kept.

use std::{iter, time::SystemTime};

use crate::{
    job::{Job, JobResult},
    problem::{Batch, GATHERED_TASKS, Plan, Price, Problem, Spec, Split, Tasks},
};

pub(crate) type Pieces<'a, T> = Box<dyn Iterator<Item = anyhow::Result<T>> + 'a>;

/// Gives a plan and its tasks a piece at a time, so that any size can be rendered.
pub(crate) trait Source {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>>;

    /// In the plan's order.
    fn tasks(&self, first: u64) -> Pieces<'_, Tasks>;

    /// What another plan for the same job comes to, in the submitted order.
    fn price(&self, split: Split) -> anyhow::Result<Price>;
}

pub(crate) struct Solved<'a> {
    /// If it is a stored job.
    pub id: Option<&'a str>,
    /// When it was planned.
    pub made: SystemTime,
    pub spec: &'a Spec,
    pub task_count: u64,
    pub result: JobResult,
    pub source: Box<dyn Source + 'a>,
}

impl<'a> Solved<'a> {
    /// `None` if it has no plan.
    pub fn of_job(job: &'a Job, source: Box<dyn Source + 'a>) -> Option<Self> {
        Some(Self {
            id: Some(&job.id),
            made: job.end_time.unwrap_or(job.create_time),
            spec: &job.spec,
            task_count: job.task_count,
            result: job.result?,
            source,
        })
    }

    /// From batch `first` on, one at a time.
    pub(super) fn batches(&self, first: u64) -> impl Iterator<Item = anyhow::Result<Batch>> {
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

impl Source for InMemory<'_> {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>> {
        let mut unwanted = first as usize;
        Box::new(self.plan.batches_in_pieces(self.problem).map(move |mut piece| {
            unwanted -= piece.drain(..unwanted.min(piece.len())).len();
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

/// Which optional columns a job's tasks have.
#[derive(Clone, Copy)]
pub(super) struct Has {
    pub names: bool,
    pub families: bool,
    pub sizes: bool,
    pub releases: bool,
    pub dues: bool,
}

impl Has {
    /// Looks at the last task, which comes in the smallest piece.
    pub fn of(solved: &Solved<'_>) -> anyhow::Result<Self> {
        let mut tasks = TaskCursor::new(&*solved.source);
        let (piece, _) = tasks.at(solved.task_count - 1)?;
        Ok(Self {
            names: !piece.names.is_empty(),
            families: !piece.families.is_empty(),
            sizes: !piece.sizes.is_empty(),
            releases: !piece.release_times.is_empty(),
            dues: !piece.due_times.is_empty(),
        })
    }
}

/// Reads tasks at positions that never fall.
pub(super) struct TaskCursor<'a> {
    source: &'a dyn Source,
    later: Pieces<'a, Tasks>,
    piece: Tasks,
    /// The position just past the piece; 0 before the first is read.
    end: u64,
}

impl<'a> TaskCursor<'a> {
    /// Beyond this many tasks ahead, asking the source afresh beats reading on.
    const SEEK_TASKS: u64 = 1 << 17;

    pub fn new(source: &'a dyn Source) -> Self {
        Self { source, later: Box::new(iter::empty()), piece: Tasks::default(), end: 0 }
    }

    /// The piece that holds the task at `position`, and the task's row in it.
    #[inline]
    pub fn at(&mut self, position: u64) -> anyhow::Result<(&Tasks, usize)> {
        if position >= self.end {
            self.read_to(position)?;
        }
        Ok((&self.piece, self.piece.len() - (self.end - position) as usize))
    }

    fn read_to(&mut self, position: u64) -> anyhow::Result<()> {
        if self.end == 0 || position > self.end + Self::SEEK_TASKS {
            (self.later, self.end) = (self.source.tasks(position), position);
        }
        while position >= self.end {
            let Some(piece) = self.later.next() else {
                anyhow::bail!("the job's tasks ended early")
            };
            self.piece = piece?;
            self.end += self.piece.len() as u64;
        }
        Ok(())
    }
}
