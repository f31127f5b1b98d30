//! Which row of its file each task came from, so that a message can say.

use crate::message::TaskMention;

/// Bounds the memory for a file with a gap after every row. Later tasks then have no known row.
const MOST_RUNS: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TaskRows {
    /// The first task and the first row of each run of consecutive rows.
    runs: Vec<(u64, usize)>,
    count: u64,
    next_row: usize,
}

impl TaskRows {
    /// Adds `count` tasks, from consecutive rows.
    #[inline(always)]
    pub(super) fn push(&mut self, first_row: usize, count: usize) {
        if first_row != self.next_row {
            if self.runs.len() == MOST_RUNS {
                return;
            }
            self.runs.push((self.count, first_row));
        }
        self.count += count as u64;
        self.next_row = first_row + count;
    }

    /// Gives `task` its row, if that is known.
    pub fn place(&self, task: &mut TaskMention) {
        let runs = &self.runs[..self.runs.partition_point(|(first, _)| *first <= task.position)];
        let run = runs.last().filter(|_| task.position < self.count);
        task.row = run.map(|(first, row)| row + (task.position - first) as usize);
    }
}
