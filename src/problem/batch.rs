//! A batch of a plan, and a plan given as the lengths of its batches.

use super::{Edge, Invalid};
use crate::message::Setting;

/// Consecutive tasks that finish together. Numbers are scaled as the job's
/// [`Decimals`](super::Decimals) say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// Its first task's position in the plan's order, from 0.
    pub first_task: u64,
    /// How many tasks it holds.
    pub task_count: u64,
    /// When its setup begins: as early as it can, but no earlier than its tasks' release needs.
    pub start_time: i64,
    /// When all its tasks finish.
    pub finish_time: i64,
    /// The sum of its tasks' weights.
    pub weight: i64,
    /// How long its setup takes.
    pub setup_time: i64,
    /// Its machine's index in [`Spec::machines`](super::Spec::machines), or 0 if that is empty.
    pub machine: u32,
}

impl Batch {
    /// A start at the end of a shift is shown as the next morning. A batch that takes no time is
    /// the exception, or it would seem to start after it finishes.
    pub(crate) fn start_edge(&self) -> Edge {
        if self.start_time == self.finish_time { Edge::Finish } else { Edge::Start }
    }

    /// The position just past its last task.
    pub(crate) fn end(&self) -> u64 {
        self.first_task + self.task_count
    }
}

/// A plan given as the lengths of its batches.
#[derive(Clone, Debug)]
pub(crate) enum Split {
    /// These lengths, which add up to the task count.
    Lengths(Vec<u64>),
    /// This many tasks in each batch; the last takes what is left.
    Every(u64),
}

/// Checks the machines that a caller gives for a plan of `batch_count` batches.
pub(crate) fn checked_machines(
    machines: &[u32],
    batch_count: u64,
    machine_count: usize,
) -> Result<Vec<u8>, Invalid> {
    let refuse = |cause: String| Err(Invalid::new(Setting::BatchMachines.field(), cause));
    if machines.is_empty() && machine_count > 1 {
        return refuse(format!("is needed, since the job has {machine_count} machines"));
    }
    if !machines.is_empty() && machines.len() as u64 != batch_count {
        return refuse(format!(
            "there are {}, but the plan has {batch_count} batches",
            machines.len()
        ));
    }
    if let Some(batch) = machines.iter().position(|machine| *machine as usize >= machine_count) {
        let (machine, last) = (machines[batch], machine_count - 1);
        return refuse(format!(
            "batch {batch} is on machine {machine}, but machines count from 0 to {last}"
        ));
    }
    Ok(machines.iter().map(|machine| *machine as u8).collect())
}

impl Split {
    pub fn batch_count(&self, task_count: u64) -> u64 {
        match self {
            Self::Lengths(lengths) => lengths.len() as u64,
            Self::Every(length) => task_count.div_ceil(*length),
        }
    }

    /// Refuses lengths that do not cover the job.
    pub fn check(&self, task_count: u64) -> Result<(), Invalid> {
        let Self::Lengths(lengths) = self else { return Ok(()) };
        let total: u128 = lengths.iter().copied().map(u128::from).sum();
        if total == u128::from(task_count) {
            return Ok(());
        }
        let cause = format!("they add up to {total}, but the job has {task_count} tasks");
        Err(Invalid::new("batch_task_counts", cause))
    }

    /// How many lengths its memory has room for.
    pub fn listed(&self) -> usize {
        if let Self::Lengths(lengths) = self { lengths.capacity() } else { 0 }
    }

    pub fn longest(&self) -> u64 {
        match self {
            Self::Lengths(lengths) => lengths.iter().copied().max().unwrap_or(0),
            Self::Every(length) => *length,
        }
    }

    pub fn into_lengths(self, task_count: u64) -> Box<dyn Iterator<Item = u64> + Send> {
        match self {
            Self::Lengths(lengths) => Box::new(lengths.into_iter()),
            Self::Every(length) => Box::new(
                (0..task_count.div_ceil(length))
                    .map(move |batch| length.min(task_count - batch * length)),
            ),
        }
    }
}
