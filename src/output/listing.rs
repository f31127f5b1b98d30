//! A plan as rows: one for each batch, or one for each task.

use std::ops::Range;

use super::{
    solved::{Has, Solved, TaskCursor},
    text::shortened,
    value::Value,
    wall_clock::WallClock,
};
use crate::problem::{Batch, Edge};

const ABRIDGED_TEXT_CHARS: usize = 32;
/// How many of a reordered batch's tasks are named in its row.
const NAMED_MEMBERS: u64 = 100;

pub(super) type Emit<'a> = &'a mut dyn FnMut(Vec<Value>) -> anyhow::Result<()>;

pub(super) trait Listing {
    /// What its rows are.
    fn noun(&self) -> &'static str;

    fn len(&self) -> u64;

    fn columns(&self) -> Vec<&'static str>;

    fn emit(&self, rows: Range<u64>, emit: Emit<'_>) -> anyhow::Result<()>;

    /// Emits at most about `most` rows, from both ends, with long text cut. Says how many it left out.
    fn emit_abridged(&self, most: u64, emit: Emit<'_>) -> anyhow::Result<u64> {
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
            return self.emit(0..len, &mut emit_short).map(|()| 0);
        }
        self.emit(0..head, &mut emit_short)?;
        let mut gap = vec![Value::Missing; self.columns().len()];
        gap[0] = "...".into();
        emit_short(gap)?;
        self.emit(len - tail..len, &mut emit_short)?;
        Ok(len - head - tail)
    }
}

fn text(column: &[String], row: usize) -> Option<Value> {
    column.get(row).map(|text| text.as_str().into())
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

    fn emit(&self, rows: Range<u64>, emit: Emit<'_>) -> anyhow::Result<()> {
        let Solved { spec, source, .. } = self.solved;
        let (mut tasks, clock) = (TaskCursor::new(&**source), WallClock::of(spec));
        // A batch's idle time needs the finish of the one before.
        let (first, mut free_at) = (rows.start.saturating_sub(1), 0);
        for (number, batch) in (first..rows.end).zip(source.batches(first)) {
            let batch = batch?;
            let idle = batch.start_time - std::mem::replace(&mut free_at, batch.finish_time);
            if number < rows.start {
                continue;
            }
            let mut row = vec![
                number.into(),
                batch.first_task.into(),
                batch.task_count.into(),
                spec.time(batch.start_time).into(),
                spec.time(batch.setup_time).into(),
                spec.time(batch.finish_time).into(),
                spec.weight(batch.weight).into(),
            ];
            row.extend(self.has.releases.then(|| spec.time(idle).into()));
            if spec.reorder {
                let (piece, first) = tasks.at(batch.first_task)?;
                let family = text(&piece.families, first);
                row.push(members(&batch, &mut tasks)?.into());
                row.extend(family);
            } else if self.has.names || self.has.families {
                let (piece, first) = tasks.at(batch.first_task)?;
                row.extend(text(&piece.names, first));
                let family = text(&piece.families, first);
                if self.has.names {
                    let (piece, last) = tasks.at(batch.end() - 1)?;
                    row.extend(text(&piece.names, last));
                }
                row.extend(family);
            }
            if let Some(clock) = &clock {
                row.extend([
                    clock.value(batch.start_time, batch.start_edge()),
                    clock.value(batch.finish_time, Edge::Finish),
                ]);
            }
            emit(row)?;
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

    fn emit(&self, rows: Range<u64>, emit: Emit<'_>) -> anyhow::Result<()> {
        let Solved { spec, source, .. } = self.solved;
        let (mut tasks, clock) = (TaskCursor::new(&**source), WallClock::of(spec));
        for (number, batch) in (0_u64..).zip(source.batches(0)) {
            let batch = batch?;
            for position in batch.first_task.max(rows.start)..batch.end().min(rows.end) {
                let (piece, task) = tasks.at(position)?;
                let mut row = vec![
                    piece
                        .positions
                        .get(task)
                        .map_or(position, |submitted| *submitted as u64)
                        .into(),
                    number.into(),
                    spec.time(piece.durations[task]).into(),
                    spec.weight(piece.weights[task]).into(),
                    spec.time(batch.finish_time).into(),
                ];
                row.extend(piece.release_times.get(task).map(|time| spec.time(*time).into()));
                if let (Some(&due), Some(&weight)) =
                    (piece.due_times.get(task), piece.late_weights.get(task))
                {
                    let due = Some(due).filter(|_| weight > 0);
                    let lateness = due.map_or(0, |due| (batch.finish_time - due).max(0));
                    row.extend([
                        due.map(|due| spec.time(due)).into(),
                        spec.weight(weight).into(),
                        spec.time(lateness).into(),
                    ]);
                }
                row.extend(text(&piece.names, task));
                row.extend(text(&piece.families, task));
                if let Some(clock) = &clock {
                    row.push(clock.value(batch.finish_time, Edge::Finish));
                    row.extend(
                        piece.release_times.get(task).map(|time| clock.value(*time, Edge::Start)),
                    );
                    let due = piece
                        .due_times
                        .get(task)
                        .map(|due| (piece.late_weights[task] > 0).then_some(*due));
                    row.extend(due.map(|due| due.map(|due| clock.value(due, Edge::Finish)).into()));
                }
                emit(row)?;
            }
            if batch.end() >= rows.end {
                break;
            }
        }
        Ok(())
    }
}
