//! Which row of its file each task came from, so that a message can say.

use crate::message::TaskMention;

/// Bounds the memory for a file with a gap after every row. Later tasks then have no known row.
const MOST_RUNS: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TaskRows {
    /// The first task and the first row of each run of consecutive rows. A row of 0 starts a run
    /// of tasks that came from no file.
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
        task.row = self.row_of(task.position);
    }

    pub fn row_of(&self, position: u64) -> Option<usize> {
        let runs = &self.runs[..self.runs.partition_point(|(first, _)| *first <= position)];
        let run = runs.last().filter(|(_, row)| *row > 0 && position < self.count);
        run.map(|(first, row)| row + (position - first) as usize)
    }
}

/// From each task's row, if it has one.
impl FromIterator<Option<usize>> for TaskRows {
    fn from_iter<Rows: IntoIterator<Item = Option<usize>>>(rows: Rows) -> Self {
        let mut all = Self::default();
        for row in rows {
            if all.runs.len() == MOST_RUNS {
                break;
            }
            all.push(row.unwrap_or(0), 1);
            all.next_row = row.map_or(0, |row| row + 1);
        }
        all
    }
}
