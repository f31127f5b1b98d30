//! Batches that the caller puts together: those that are pinned, and a plan to start from.

use serde::{Deserialize, Serialize};

/// A batch that the caller puts together.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PlannedBatch {
    /// Its machine's index in [`Spec::machines`](super::Spec::machines), or 0 if that is empty.
    pub machine: u32,
    /// Its tasks' submitted positions, all of one family.
    pub tasks: Vec<i64>,
    /// Only for a pinned batch that is under way or done. These come first on their machine.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub started: Option<Started>,
}

/// The times of a batch that has started. They are facts: no limit, shift, downtime or choice of
/// machine applies to it, and it may be of any length. It still counts towards `max_batches`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Started {
    /// When its setup began: at most [`Spec::now`](super::Spec::now), and not before the previous
    /// batch finished.
    pub start_time: i64,
    /// When it finished, or is expected to.
    pub finish_time: i64,
}

impl PlannedBatch {
    /// A batch that has not started.
    pub fn new(machine: u32, tasks: Vec<i64>) -> Self {
        Self { machine, tasks, started: None }
    }

    /// An upper bound on its size on the wire. It is close, since there may be 200,000 of them.
    pub(crate) fn wire_bytes(&self) -> usize {
        let number = |value: i64| ((value as u64).max(1).ilog2() / 7 + 1) as usize;
        let field = |bytes: usize| 1 + number(bytes as i64) + bytes;
        let machine = if self.machine == 0 { 0 } else { 1 + number(self.machine.into()) };
        let tasks = field(self.tasks.iter().copied().map(number).sum());
        let started =
            self.started.map(|it| field(2 + number(it.start_time) + number(it.finish_time)));
        1 + field(machine + tasks + started.unwrap_or(0))
    }
}

impl Started {
    /// A batch that ran, or is running, between these times.
    pub fn new(start_time: i64, finish_time: i64) -> Self {
        Self { start_time, finish_time }
    }
}
