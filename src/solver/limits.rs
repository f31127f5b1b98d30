//! The rules as the solvers use them.

use crate::problem::{Rule, Rules};

/// A limit that is not set is one that no batch reaches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// From 1 to one more than the task count.
    pub fewest: usize,
    /// At most the task count.
    pub most_tasks: usize,
    pub most_size: Option<i64>,
    pub most_time: Option<i64>,
    /// Only if it is below the task count.
    pub most_batches: Option<usize>,
}

impl Limits {
    pub fn new(rules: Rules, task_count: usize) -> Self {
        let count = task_count as i64;
        let mut limits = Self {
            fewest: 1,
            most_tasks: task_count,
            most_size: None,
            most_time: None,
            most_batches: None,
        };
        for (rule, limit) in rules.in_force() {
            match rule {
                Rule::MinBatchTasks => limits.fewest = limit.clamp(1, count + 1) as usize,
                Rule::MaxBatchTasks => limits.most_tasks = limit.min(count) as usize,
                Rule::MaxBatchSize => limits.most_size = Some(limit),
                Rule::MaxBatchDuration => limits.most_time = Some(limit),
                Rule::MaxBatches => limits.most_batches = (limit < count).then_some(limit as usize),
            }
        }
        limits
    }

    /// Whether a batch is within every upper limit. Its `time` includes its setup.
    #[inline(always)]
    pub fn allow(&self, tasks: usize, size: i64, time: i64) -> bool {
        tasks <= self.most_tasks
            && self.most_size.is_none_or(|most| size <= most)
            && self.most_time.is_none_or(|most| time <= most)
    }
}
