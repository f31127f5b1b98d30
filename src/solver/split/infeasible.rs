//! Says why a job has no plan, in the user's units.

use super::windows::Windows;
use crate::{
    problem::{Filling, Problem},
    solver::{Infeasible, SolveError},
};

pub(super) fn too_few_batches(limit: usize, needed: usize) -> SolveError {
    SolveError::Infeasible(Infeasible {
        message: format!(
            "max_batches is {limit}, but the other rules need at least {needed} batches"
        ),
        task: None,
    })
}

/// Explains why no allowed batch goes on from `furthest`, the last cut that any plan reaches.
pub(super) fn stuck(problem: &Problem, windows: &Windows, furthest: usize) -> SolveError {
    let count = windows.task_count();
    let fits_nowhere = (0..count).find(|&task| windows.earliest[task + 1] as usize > task);
    let task = fits_nowhere.unwrap_or(furthest);
    let message = if fits_nowhere.is_some() {
        format!("task {task} fits no batch: alone it {}", obstacle(problem, task..task + 1))
    } else {
        let end = windows.earliest.partition_point(|start| *start as usize <= task) - 1;
        let fewest = problem.spec.rules.min_batch_tasks.unwrap_or(1);
        let reason = if end == count {
            "the job ends there".to_owned()
        } else {
            format!("with task {end} it {}", obstacle(problem, task..end + 1))
        };
        format!(
            "min_batch_tasks is {fewest}, but no plan gets past task {task}: a batch that starts \
             there holds at most {}, because {reason}",
            end - task
        )
    };
    let task = Some(task);
    SolveError::Infeasible(Infeasible { message, task })
}

/// What forbids a batch of `tasks`, whose last is the one too many.
fn obstacle(problem: &Problem, tasks: std::ops::Range<usize>) -> String {
    let (spec, mut batch) = (&problem.spec, Filling::default());
    batch.open(spec, problem.tasks.locate(tasks.start).and_then(|(chunk, row)| chunk.family(row)));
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
