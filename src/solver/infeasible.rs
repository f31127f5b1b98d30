//! Says why a job has no plan, in the user's units.

use std::ops::Range;

use super::{Infeasible, SolveError};
use crate::message::{Phrase, Setting};
use crate::problem::{BatchLoad, LoadedBatch, Problem, Spec};

pub(super) fn because(cause: Phrase, task: Option<usize>) -> SolveError {
    SolveError::Infeasible(Infeasible { cause, task })
}

pub(super) fn too_few_batches(limit: usize, needed: usize) -> SolveError {
    let cause = format!(" is {limit}, but the other rules need at least {needed} batches");
    because(Phrase::from(Setting::MaxBatches) + cause, None)
}

/// `obstacle` is what is wrong with a batch of that task alone.
pub(super) fn fits_no_batch(task: usize, obstacle: Phrase) -> SolveError {
    because(Phrase::from(format!("task {task} fits no batch: alone it ")) + obstacle, Some(task))
}

/// Says which upper limit a batch passes. The caller knows that it passes one.
pub(super) fn broken_limit(spec: &Spec, load: &BatchLoad) -> Phrase {
    let rules = spec.rules.in_force();
    let obstacles = rules.filter_map(|(rule, limit)| rule.obstacle(limit, load, spec.decimals));
    obstacles.last().expect("the solver forbids only batches that break a rule")
}

/// The place in a given order that no plan gets past.
#[derive(Debug)]
pub(super) enum DeadEnd {
    /// No batch can hold this task.
    Task(usize),
    /// These tasks are the longest batch from the last cut that any plan reaches, and too few.
    TooFewTasks(Range<usize>),
}

impl DeadEnd {
    pub fn explain(self, problem: &Problem) -> SolveError {
        let Range { start, end } = match self {
            Self::Task(task) => return fits_no_batch(task, obstacle(problem, task..task + 1)),
            Self::TooFewTasks(tasks) => tasks,
        };
        let reason = if end == problem.task_count() {
            Phrase::from("the job ends there")
        } else {
            Phrase::from(format!("with task {end} it ")) + obstacle(problem, start..end + 1)
        };
        let cause = format!(
            " is {}, but no plan gets past task {start}: a batch that starts there holds at most \
             {}, because ",
            problem.spec.rules.min_batch_tasks.unwrap_or(1),
            end - start
        );
        because(Phrase::from(Setting::MinBatchTasks) + cause + reason, Some(start))
    }
}

/// What forbids a batch of `tasks`, whose last is the one too many.
fn obstacle(problem: &Problem, tasks: Range<usize>) -> Phrase {
    let family = |task| problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
    let mut batch = LoadedBatch::new(&problem.spec, problem.unit);
    // Opening the batch before it sets the machine up for that one's family.
    for first_task in tasks.start.saturating_sub(1)..=tasks.start {
        batch.open(0, family(first_task));
    }
    for (chunk, rows) in problem.tasks.slices(tasks) {
        batch.add(chunk, rows, 0);
    }
    match batch.mixture() {
        Some(families) => format!("would mix {families}").into(),
        None => broken_limit(&problem.spec, &batch.load),
    }
}
