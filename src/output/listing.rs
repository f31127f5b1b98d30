//! A plan as rows: one for each batch, or one for each task.

use std::{io, ops::Range};

use super::{
    cells::{AsValues, Cells},
    loads,
    solved::{Has, Solved, TaskCursor},
    text::shortened,
    value::Value,
    wall_clock::WallClock,
};
use crate::problem::{Batch, Edge};

const ABRIDGED_TEXT_CHARS: usize = 32;
/// How many of a reordered batch's tasks are named in its row.
const NAMED_MEMBERS: u64 = 100;

pub(super) trait Listing {
    /// What its rows are.
    fn noun(&self) -> &'static str;

    fn len(&self) -> u64;

    fn columns(&self) -> Vec<&'static str>;

    fn emit(&self, rows: Range<u64>, cells: &mut impl Cells) -> anyhow::Result<()>;

    /// Emits at most about `most` rows, from both ends, with long text cut. Says how many it left out.
    fn emit_abridged(
        &self,
        most: u64,
        mut emit: impl FnMut(Vec<Value>) -> io::Result<()>,
    ) -> anyhow::Result<u64> {
        let mut emit_short = |mut row: Vec<Value>| {
            for value in &mut row {
                if let Value::Text(text) = value {
                    *text = shortened(text, ABRIDGED_TEXT_CHARS).into_owned();
                }
            }
            emit(row)
        };
        let (len, head, tail) = (self.len(), most / 2, most / 8);
        if len <= most {
            return self.emit(0..len, &mut AsValues::new(emit_short)).map(|()| 0);
        }
        self.emit(0..head, &mut AsValues::new(&mut emit_short))?;
        let mut gap = vec![Value::Missing; self.columns().len()];
        gap[0] = "...".into();
        emit_short(gap)?;
        self.emit(len - tail..len, &mut AsValues::new(emit_short))?;
        Ok(len - head - tail)
    }
}

/// Their names, or else their submitted positions.
fn members(batch: &Batch, tasks: &mut TaskCursor<'_>) -> anyhow::Result<String> {
    let mut members = Vec::new();
    for position in (batch.first_task..batch.end()).take(NAMED_MEMBERS as usize) {
        let (piece, row) = tasks.at(position)?;
        members.extend(
            piece.names.get(row).cloned().or_else(|| piece.positions.get(row).map(i64::to_string)),
        );
    }
    let more = batch.task_count.saturating_sub(NAMED_MEMBERS);
    members.extend((more > 0).then(|| format!("and {more} more")));
    Ok(members.join(", "))
}

pub(super) struct ByBatch<'a> {
    solved: &'a Solved<'a>,
    has: Has,
}

impl<'a> ByBatch<'a> {
    pub fn new(solved: &'a Solved<'a>, has: Has) -> Self {
        Self { solved, has }
    }

    /// The cells that say which tasks a batch has.
    fn emit_tasks(
        &self,
        batch: &Batch,
        tasks: &mut TaskCursor<'_>,
        cells: &mut impl Cells,
    ) -> anyhow::Result<()> {
        let (piece, first) = tasks.at(batch.first_task)?;
        let family = piece.families.get(first).cloned();
        if self.solved.spec.reorder {
            cells.text(&members(batch, tasks)?);
        } else if self.has.names {
            cells.text(&piece.names[first]);
            let (piece, last) = tasks.at(batch.end() - 1)?;
            cells.text(&piece.names[last]);
        }
        if let Some(family) = family {
            cells.text(&family);
        }
        Ok(())
    }
}

impl Listing for ByBatch<'_> {
    fn noun(&self) -> &'static str {
        "batches"
    }

    fn len(&self) -> u64 {
        self.solved.result.batch_count
    }

    fn columns(&self) -> Vec<&'static str> {
        let mut columns = vec!["batch", "first_task", "task_count"];
        columns.extend(["start_time", "setup_time", "finish_time", "weight"]);
        columns.extend(self.has.releases.then_some("idle_before"));
        if self.solved.spec.reorder {
            columns.push("tasks");
        } else if self.has.names {
            columns.extend(["first_name", "last_name"]);
        }
        columns.extend(self.has.families.then_some("family"));
        if self.solved.spec.calendar.is_some() {
            columns.extend(["start_clock", "finish_clock"]);
        }
        columns
    }

    fn emit(&self, rows: Range<u64>, cells: &mut impl Cells) -> anyhow::Result<()> {
        let Solved { spec, source, .. } = self.solved;
        let (mut tasks, clock) = (TaskCursor::new(&**source), WallClock::of(spec));
        // A batch's idle time needs the finish of the one before.
        let (first, mut free_at, places) = (rows.start.saturating_sub(1), 0, spec.decimals);
        for (number, batch) in (first..rows.end).zip(self.solved.batches(first)) {
            let batch = batch?;
            let idle = batch.start_time - std::mem::replace(&mut free_at, batch.finish_time);
            if number < rows.start {
                continue;
            }
            cells.numbers([
                (number as i64, 0),
                (batch.first_task as i64, 0),
                (batch.task_count as i64, 0),
                (batch.start_time, places.time),
                (batch.setup_time, places.time),
                (batch.finish_time, places.time),
                (batch.weight, places.weight),
            ]);
            if self.has.releases {
                cells.number(idle, places.time);
            }
            if spec.reorder || self.has.names || self.has.families {
                self.emit_tasks(&batch, &mut tasks, cells)?;
            }
            if let Some(clock) = &clock {
                cells.text_or_missing(clock.text(batch.start_time, batch.start_edge()));
                cells.text_or_missing(clock.text(batch.finish_time, Edge::Finish));
            }
            cells.end_row()?;
        }
        Ok(())
    }
}

pub(super) struct ByTask<'a> {
    solved: &'a Solved<'a>,
    has: Has,
}

impl<'a> ByTask<'a> {
    pub fn new(solved: &'a Solved<'a>, has: Has) -> Self {
        Self { solved, has }
    }
}

impl Listing for ByTask<'_> {
    fn noun(&self) -> &'static str {
        "tasks"
    }

    fn len(&self) -> u64 {
        self.solved.task_count
    }

    fn columns(&self) -> Vec<&'static str> {
        let mut columns = vec!["task", "batch", "duration", "weight", "finish_time"];
        columns.extend(self.has.releases.then_some("release_time"));
        if self.has.dues {
            columns.extend(["due_time", "late_weight", "lateness"]);
        }
        columns.extend(self.has.names.then_some("name"));
        columns.extend(self.has.families.then_some("family"));
        if self.solved.spec.calendar.is_some() {
            columns.push("finish_clock");
            columns.extend(self.has.releases.then_some("release_clock"));
            columns.extend(self.has.dues.then_some("due_clock"));
        }
        columns
    }

    fn emit(&self, rows: Range<u64>, cells: &mut impl Cells) -> anyhow::Result<()> {
        let Solved { spec, source, .. } = self.solved;
        let (mut tasks, clock) = (TaskCursor::new(&**source), WallClock::of(spec));
        let places = spec.decimals;
        for (number, batch) in (0_u64..).zip(self.solved.batches(0)) {
            let batch = batch?;
            for position in batch.first_task.max(rows.start)..batch.end().min(rows.end) {
                let (piece, task) = tasks.at(position)?;
                cells.numbers([
                    (piece.positions.get(task).copied().unwrap_or(position as i64), 0),
                    (number as i64, 0),
                    (piece.durations[task], places.time),
                    (piece.weights[task], places.weight),
                    (batch.finish_time, places.time),
                ]);
                if self.has.releases {
                    cells.number(piece.release_times[task], places.time);
                }
                let due = loads::due(piece, task);
                if self.has.dues {
                    match due {
                        Some(due) => cells.number(due, places.time),
                        None => cells.missing(),
                    }
                    cells.number(piece.late_weights[task], places.weight);
                    cells
                        .number(due.map_or(0, |due| (batch.finish_time - due).max(0)), places.time);
                }
                if self.has.names {
                    cells.text(&piece.names[task]);
                }
                if self.has.families {
                    cells.text(&piece.families[task]);
                }
                if let Some(clock) = &clock {
                    cells.text_or_missing(clock.text(batch.finish_time, Edge::Finish));
                    if self.has.releases {
                        cells.text_or_missing(clock.text(piece.release_times[task], Edge::Start));
                    }
                    if self.has.dues {
                        cells.text_or_missing(due.and_then(|due| clock.text(due, Edge::Finish)));
                    }
                }
                cells.end_row()?;
            }
            if batch.end() >= rows.end {
                break;
            }
        }
        Ok(())
    }
}
