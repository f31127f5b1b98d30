//! Says why a job has no plan, in the user's units.

use std::ops::Range;

use super::{Infeasible, SolveError};
use crate::problem::{Filling, Problem};

pub(super) fn too_few_batches(limit: usize, needed: usize) -> SolveError {
    SolveError::Infeasible(Infeasible {
        message: format!(
            "max_batches is {limit}, but the other rules need at least {needed} batches"
        ),
        task: None,
    })
}

/// Where the allowed batches of a given order give out.
#[derive(Debug)]
pub(super) enum Stuck {
    /// No batch can hold this task.
    Task(usize),
    /// These tasks are the longest batch from the last cut that any plan reaches, and too few.
    Short(Range<usize>),
}

impl Stuck {
    pub fn explain(self, problem: &Problem) -> SolveError {
        let (task, message) = match self {
            Self::Task(task) => (
                task,
                format!(
                    "task {task} fits no batch: alone it {}",
                    obstacle(problem, task..task + 1)
                ),
            ),
            Self::Short(Range { start: task, end }) => {
                let fewest = problem.spec.rules.min_batch_tasks.unwrap_or(1);
                let reason = if end == problem.task_count() {
                    "the job ends there".to_owned()
                } else {
                    format!("with task {end} it {}", obstacle(problem, task..end + 1))
                };
                let message = format!(
                    "min_batch_tasks is {fewest}, but no plan gets past task {task}: a batch that \
                     starts there holds at most {}, because {reason}",
                    end - task
                );
                (task, message)
            }
        };
        SolveError::Infeasible(Infeasible { message, task: Some(task) })
    }
}

/// What forbids a batch of `tasks`, whose last is the one too many.
fn obstacle(problem: &Problem, tasks: Range<usize>) -> String {
    let spec = &problem.spec;
    let family = |task| problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
    let previous = tasks.start.checked_sub(1).map_or(spec.initial_family.as_deref(), family);
    let mut batch = Filling::after(spec, previous);
    batch.open(spec, family(tasks.start));
    for (chunk, rows) in problem.tasks.slices(tasks) {
        batch.add(chunk, rows);
    }
    if let Some(families) = batch.mixture() {
        return format!("would mix {families}");
    }
    let rules = spec.rules.in_force();
    let obstacles =
        rules.filter_map(|(rule, limit)| rule.obstacle(limit, &batch.load, spec.decimals));
    obstacles.last().expect("the solver forbids only batches that break a rule")
}
