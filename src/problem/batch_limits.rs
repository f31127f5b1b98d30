//! The rules, in the form in which the solvers test them.

use super::{Rule, Rules};

/// A limit that is not set is `None`, or a value that no batch reaches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BatchLimits {
    /// From 1 to one more than the task count.
    pub min_tasks: usize,
    /// At most the task count.
    pub max_tasks: usize,
    pub max_size: Option<i64>,
    /// The rule, or the longest shift if a batch must finish within one and that is shorter.
    pub max_duration: Option<i64>,
    /// `None` unless it is below the task count, since only then can it bind.
    pub max_batches: Option<usize>,
}

impl BatchLimits {
    pub fn new(rules: Rules, task_count: usize) -> Self {
        let count = task_count as i64;
        let mut limits = Self {
            min_tasks: 1,
            max_tasks: task_count,
            max_size: None,
            max_duration: None,
            max_batches: None,
        };
        for (rule, limit) in rules.in_force() {
            match rule {
                Rule::MinBatchTasks => limits.min_tasks = limit.clamp(1, count + 1) as usize,
                Rule::MaxBatchTasks => limits.max_tasks = limit.min(count) as usize,
                Rule::MaxBatchSize => limits.max_size = Some(limit),
                Rule::MaxBatchDuration => limits.max_duration = Some(limit),
                Rule::MaxBatches => limits.max_batches = (limit < count).then_some(limit as usize),
            }
        }
        limits
    }

    pub fn lasting_at_most(self, duration: Option<i64>) -> Self {
        Self { max_duration: self.max_duration.into_iter().chain(duration).min(), ..self }
    }

    /// Whether a batch is within every upper limit. Its `time` includes its setup.
    #[inline(always)]
    pub fn allow(&self, tasks: usize, size: i64, time: i64) -> bool {
        tasks <= self.max_tasks
            && self.max_size.is_none_or(|most| size <= most)
            && self.max_duration.is_none_or(|most| time <= most)
    }
}
