//! Reads a solved job's tasks for the renderers.

use std::iter;

use anyhow::Context;

use crate::job::{Pieces, PlanSource, Solved};
use crate::problem::{NumberColumn, Tasks, TextColumn};

/// A task with a late weight of 0 has no due time, whatever its column holds.
pub(super) fn due_time(tasks: &Tasks, row: usize) -> Option<i64> {
    tasks.due_times.get(row).copied().filter(|_| tasks.late_weights[row] > 0)
}

pub(super) fn lateness(due_time: Option<i64>, finish_time: i64) -> i64 {
    due_time.map_or(0, |due| (finish_time - due).max(0))
}

/// Which optional columns a job's tasks have.
#[derive(Clone, Copy, Default)]
pub(super) struct OptionalColumns {
    pub names: bool,
    pub families: bool,
    pub sizes: bool,
    pub releases: bool,
    pub dues: bool,
}

impl OptionalColumns {
    /// Also gives the headers of the details. It asks for the last task, because the piece that
    /// starts there is the smallest to fetch.
    pub fn of(solved: &Solved<'_>) -> anyhow::Result<(Self, Vec<String>)> {
        let mut tasks = TaskCursor::new(&*solved.source);
        let (piece, _) = tasks.at(solved.task_count - 1)?;
        let has = Self {
            names: !piece.names.is_empty(),
            families: !piece.families.is_empty(),
            sizes: !piece.sizes.is_empty(),
            releases: !piece.release_times.is_empty(),
            dues: !piece.due_times.is_empty(),
        };
        Ok((has, piece.details.iter().map(|column| column.header.clone()).collect()))
    }
}

/// The details' headers beside our own. One that is `taken`, such as `Batch`, becomes `Batch (detail)`.
pub(super) fn distinct_from(taken: &[&str], headers: &[String]) -> Vec<String> {
    let mut distinct = headers.to_vec();
    for index in 0..distinct.len() {
        let mut header = std::mem::take(&mut distinct[index]);
        while taken.iter().any(|ours| ours.eq_ignore_ascii_case(&header))
            || (header != headers[index] && distinct.contains(&header))
        {
            header += " (detail)";
        }
        distinct[index] = header;
    }
    distinct
}

/// Reads tasks by their position in the plan. It only moves forward.
pub(super) struct TaskCursor<'a> {
    source: &'a dyn PlanSource,
    next_pieces: Pieces<'a, Tasks>,
    piece: Tasks,
    /// The position just past the piece; 0 before the first is read.
    end: u64,
}

impl<'a> TaskCursor<'a> {
    /// To skip more tasks than this, it is quicker to start a new read than to read past them.
    const SEEK_TASKS: u64 = 1 << 17;

    pub fn new(source: &'a dyn PlanSource) -> Self {
        Self { source, next_pieces: Box::new(iter::empty()), piece: Tasks::default(), end: 0 }
    }

    /// A cursor whose only task is blank and has every column. It reads nothing from `source`.
    pub fn on_blank_task(source: &'a dyn PlanSource) -> Self {
        let mut piece = Tasks::default();
        NumberColumn::all().for_each(|column| piece[column].push(0));
        TextColumn::all().for_each(|column| piece[column].push(String::new()));
        Self { piece, end: 1, ..Self::new(source) }
    }

    /// The piece that holds the task at `position`, and the task's row in it.
    #[inline]
    pub fn at(&mut self, position: u64) -> anyhow::Result<(&Tasks, usize)> {
        if position >= self.end {
            self.read_to(position)?;
        }
        Ok((&self.piece, self.piece.len() - (self.end - position) as usize))
    }

    pub fn family_at(&mut self, position: u64) -> anyhow::Result<String> {
        self.at(position).map(|(piece, row)| piece.families[row].clone())
    }

    fn read_to(&mut self, position: u64) -> anyhow::Result<()> {
        if self.end == 0 || position > self.end + Self::SEEK_TASKS {
            (self.next_pieces, self.end) = (self.source.tasks(position), position);
        }
        while position >= self.end {
            self.piece = self.next_pieces.next().context("the job's tasks ended early")??;
            self.end += self.piece.len() as u64;
        }
        Ok(())
    }
}
