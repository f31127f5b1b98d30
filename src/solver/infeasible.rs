//! Says why a job has no plan, in the user's units.

use super::{SolveError, windows::Windows};
use crate::problem::{Problem, limits::quoted};

/// Why no plan keeps the rules.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Infeasible {
    message: String,
    task: Option<usize>,
}

impl Infeasible {
    /// The task that the message is about, if it is about one.
    pub fn task(&self) -> Option<usize> {
        self.task
    }

    /// Adds that task's name, which the solver does not know.
    pub(crate) fn with_task_name(mut self, name: Option<&str>) -> Self {
        if let (Some(task), Some(name)) = (self.task, name) {
            self.message += &format!(" (task {task} is {})", quoted(name));
        }
        self
    }
}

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
        format!(
            "task {task} fits no batch: alone it {}",
            obstacle(problem, windows, task, task + 1)
        )
    } else {
        let end = windows.earliest.partition_point(|start| *start as usize <= task) - 1;
        let fewest = problem.spec.rules.min_batch_tasks.unwrap_or(1);
        let reason = match end == count {
            true => "the job ends there".to_owned(),
            false => format!("with task {end} it {}", obstacle(problem, windows, task, end + 1)),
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

/// The rule broken by the batch `first..end`, whose last task is the one too many. It is never
/// max_batch_tasks, since the batch is no longer than min_batch_tasks.
fn obstacle(problem: &Problem, windows: &Windows, first: usize, end: usize) -> String {
    let spec = &problem.spec;
    let family = |task| problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
    if let (Some(ours), Some(theirs)) = (family(first), family(end - 1))
        && ours != theirs
    {
        return format!("would mix the families {} and {}", quoted(ours), quoted(theirs));
    }
    let setup = spec.setup_for(family(first));
    let duration = setup + windows.times[end] - windows.times[first];
    if let Some(most) = spec.rules.max_batch_duration.filter(|most| duration > *most) {
        let [duration, setup, most] = [duration, setup, most].map(|time| spec.time(time));
        return format!(
            "takes {duration} with its setup of {setup}, and max_batch_duration is {most}"
        );
    }
    let (mut size, mut done) = (0, 0);
    for sizes in problem.tasks.chunks.iter().filter_map(|chunk| chunk.sizes.as_ref()) {
        let row = |task: usize| task.saturating_sub(done).min(sizes.len());
        size += sizes.sum(row(first)..row(end));
        done += sizes.len();
    }
    let most = spec.size(spec.rules.max_batch_size.unwrap_or_default());
    format!("has a size of {}, and max_batch_size is {most}", spec.size(size))
}
