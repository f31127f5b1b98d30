//! A plan as rows: one for each batch, or one for each task.
//!
//! To add a column to tables, CSV and JSON, add its cell to `batch_row` or `task_row`.
//!
//! A table is for people, so it counts tasks from 1 and gives batches their labels. CSV and JSON
//! count both from 0 through the whole plan.

use std::ops::Range;

use super::batch_state::{BatchState, BatchStates};
use super::batch_timing::BatchTiming;
use super::cells::CellWriter;
use super::cells::Heading::{self, Always, DroppedIf, Replacing};
use super::lengths::Lengths;
use super::machines::machine_of;
use super::real_clock::RealClock;
use super::rows::Format;
use super::table::NOTE;
use super::tasks::{OptionalColumns, TaskCursor, due_time, lateness};
use super::wall_clock::WallClock;
use crate::job::Solved;
use crate::problem::{Batch, Edge};

/// The most tasks that a batch's row names, in a plan with an order of its own.
const NAMED_TASKS: u64 = 100;

pub(super) struct Listing<'a> {
    solved: &'a Solved<'a>,
    by_task: bool,
    is_table: bool,
    pub has: OptionalColumns,
    /// Empty unless its rows end with details.
    pub detail_headers: Vec<String>,
    /// Whether JSON gives each batch's label too. On one machine that is just the next number.
    has_batch_numbers: bool,
    /// Set if the job has pinned batches. CSV keeps the same columns from one replan to the next.
    states: Option<BatchStates>,
    clock: Option<WallClock>,
    /// Whether a machine's name and two times with seconds leave a table no room for the setup.
    is_crowded: bool,
    /// Only a table says lateness in words.
    lengths: Option<Lengths>,
    /// Only a table has notes on the batches that a shift's end interrupts.
    real_clock: Option<RealClock>,
}

impl<'a> Listing<'a> {
    pub fn new(
        solved: &'a Solved<'a>,
        by_task: bool,
        format: Format,
        with_details: bool,
    ) -> anyhow::Result<Self> {
        let (has, mut detail_headers) = OptionalColumns::of(solved)?;
        if !by_task || (format == Format::Csv && !with_details) {
            detail_headers.clear();
        }
        let has_states = format != Format::Csv && !solved.spec.pinned_batches.is_empty();
        let clock = WallClock::of(solved.spec);
        let shows_seconds = clock.as_ref().is_some_and(|clock| clock.shows_seconds);
        let is_crowded = shows_seconds && !solved.spec.machines.is_empty();
        let (lengths, real_clock) = match format {
            Format::Table => (Lengths::of(solved.spec), RealClock::of(solved.spec)),
            Format::Csv | Format::Json => (None, None),
        };
        Ok(Self {
            solved,
            by_task,
            is_table: format == Format::Table,
            has,
            detail_headers,
            has_batch_numbers: format == Format::Json && solved.spec.machine_count() > 1,
            states: has_states.then(|| BatchStates::of(solved.spec)),
            clock,
            is_crowded,
            lengths,
            real_clock,
        })
    }

    #[inline(always)]
    fn batch_number(&self, index: u64) -> i64 {
        (if self.is_table { self.solved.label(index).number } else { index }) as i64
    }

    #[inline(always)]
    fn task_number(&self, position: i64) -> i64 {
        position + i64::from(self.is_table)
    }

    fn state(&self, index: u64) -> Option<BatchState> {
        self.states.as_ref()?.get(self.solved.label(index))
    }

    /// The cells that both kinds of row have about a batch, beyond its number and machine.
    #[inline(always)]
    fn label_cells(&self, index: u64, cells: &mut impl CellWriter) {
        if self.has_batch_numbers {
            cells.numbers([(Always("batch_number"), self.solved.label(index).number as i64, 0)]);
        }
        if self.states.is_some() {
            cells.text(Always("state"), self.state(index).map(BatchState::name));
        }
    }

    pub fn len(&self) -> u64 {
        if self.by_task { self.solved.task_count } else { self.solved.result.batch_count }
    }

    /// Every row has the same columns, so these are taken from a row for a blank task or batch.
    pub fn headings(&self) -> anyhow::Result<Vec<Heading>> {
        let batch = Batch { task_count: 1, ..Batch::default() };
        let mut tasks = TaskCursor::on_blank_task(&*self.solved.source);
        let mut headings = Vec::new();
        if self.by_task {
            self.task_row(0, 0, &batch, &mut tasks, &mut headings)?;
        } else {
            self.batch_row(0, &batch, 0, None, &mut tasks, &mut headings)?;
        }
        Ok(headings)
    }

    pub fn write(&self, rows: Range<u64>, cells: &mut impl CellWriter) -> anyhow::Result<()> {
        if self.by_task { self.write_tasks(rows, cells) } else { self.write_batches(rows, cells) }
    }

    fn write_batches(&self, rows: Range<u64>, cells: &mut impl CellWriter) -> anyhow::Result<()> {
        let mut tasks = TaskCursor::new(&*self.solved.source);
        // A cursor only moves forward, so the notes have their own. It reads nothing until asked.
        let mut durations = TaskCursor::new(&*self.solved.source);
        // Starts one batch early, because a batch's idle time depends on the finish before it.
        let first = rows.start.saturating_sub(1);
        let mut free_at = 0;
        let mut machine = 0;
        for (index, batch) in (first..rows.end).zip(self.solved.batches(first)) {
            let batch = batch?;
            if batch.machine != machine {
                machine = batch.machine;
                free_at = 0;
            }
            if index >= rows.start {
                let note = match &self.real_clock {
                    Some(clock) if !self.state(index).is_some_and(BatchState::has_started) => {
                        self.note(&batch, clock, &mut durations)?
                    }
                    _ => None,
                };
                let idle_before = batch.start_time - free_at;
                self.batch_row(index, &batch, idle_before, note.as_deref(), &mut tasks, cells)?;
            }
            free_at = batch.finish_time;
        }
        Ok(())
    }

    fn note(
        &self,
        batch: &Batch,
        clock: &RealClock,
        tasks: &mut TaskCursor<'_>,
    ) -> anyhow::Result<Option<String>> {
        let spec = self.solved.spec;
        let mut duration = BatchTiming::needs_durations(batch, Some(clock)).then_some(0);
        if let Some(duration) = &mut duration {
            for position in batch.first_task..batch.end() {
                let (piece, row) = tasks.at(position)?;
                *duration = spec.batch_time.join(*duration, piece.durations[row]);
            }
        }
        Ok(BatchTiming::of(spec, batch, Some(clock), duration).note(batch, clock))
    }

    fn write_tasks(&self, rows: Range<u64>, cells: &mut impl CellWriter) -> anyhow::Result<()> {
        let mut tasks = TaskCursor::new(&*self.solved.source);
        for (index, batch) in (0_u64..).zip(self.solved.batches(0)) {
            let batch = batch?;
            for position in batch.first_task.max(rows.start)..batch.end().min(rows.end) {
                self.task_row(position, index, &batch, &mut tasks, cells)?;
            }
            if batch.end() >= rows.end {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn batch_row(
        &self,
        index: u64,
        batch: &Batch,
        idle_before: i64,
        note: Option<&str>,
        tasks: &mut TaskCursor<'_>,
        cells: &mut impl CellWriter,
    ) -> anyhow::Result<()> {
        let spec = self.solved.spec;
        let places = spec.decimals;
        let has_clock = self.clock.is_some();
        let has_own_order = spec.has_own_order();
        if let Some(machine) = machine_of(spec, batch) {
            cells.text(Always("machine"), Some(&machine.name));
        }
        cells.numbers([
            (Always("batch"), self.batch_number(index), 0),
            (
                DroppedIf("first_task", has_clock || has_own_order),
                self.task_number(batch.first_task as i64),
                0,
            ),
            (Always("task_count"), batch.task_count as i64, 0),
            (Always("start_time"), batch.start_time, places.time),
            (DroppedIf("setup_time", self.is_crowded), batch.setup_time, places.time),
            (Always("finish_time"), batch.finish_time, places.time),
            (DroppedIf("weight", has_clock), batch.weight, places.weight),
        ]);
        if self.has.releases {
            cells.numbers([(DroppedIf("idle_before", has_clock), idle_before, places.time)]);
        }
        self.label_cells(index, cells);
        // The cursor only moves forward, so the family is read before the later tasks' names.
        let family =
            if self.has.families { Some(tasks.family_at(batch.first_task)?) } else { None };
        if has_own_order {
            cells.text(Always("tasks"), Some(&self.task_names(batch, tasks)?));
        } else if self.has.names {
            for (name, position) in
                [("first_name", batch.first_task), ("last_name", batch.end() - 1)]
            {
                let (piece, row) = tasks.at(position)?;
                cells.text(Always(name), Some(&piece.names[row]));
            }
        }
        if let Some(family) = family {
            cells.text(Always("family"), Some(&family));
        }
        if let Some(clock) = &self.clock {
            let start = clock.text(batch.start_time, batch.start_edge());
            cells.text(Replacing("start_clock", "start_time"), start.as_deref());
            let finish = clock.text(batch.finish_time, Edge::Finish);
            cells.text(Replacing("finish_clock", "finish_time"), finish.as_deref());
        }
        if self.real_clock.is_some() {
            cells.text(Always(NOTE), note);
        }
        Ok(cells.end_row()?)
    }

    #[inline(always)]
    fn task_row(
        &self,
        position: u64,
        batch_index: u64,
        batch: &Batch,
        tasks: &mut TaskCursor<'_>,
        cells: &mut impl CellWriter,
    ) -> anyhow::Result<()> {
        let places = self.solved.spec.decimals;
        let has_clock = self.clock.is_some();
        let (piece, row) = tasks.at(position)?;
        let submitted = piece.positions.get(row).copied().unwrap_or(position as i64);
        let machine = machine_of(self.solved.spec, batch);
        // A batch's number needs its machine, so a table starts with that, where it always has room.
        if let Some(machine) = machine.filter(|_| self.is_table) {
            cells.text(Always("machine"), Some(&machine.name));
        }
        cells.numbers([
            (Always("task"), self.task_number(submitted), 0),
            (Always("batch"), self.batch_number(batch_index), 0),
            (Always("duration"), piece.durations[row], places.time),
            (DroppedIf("weight", has_clock), piece.weights[row], places.weight),
            (Always("finish_time"), batch.finish_time, places.time),
        ]);
        if let Some(machine) = machine.filter(|_| !self.is_table) {
            cells.text(Always("machine"), Some(&machine.name));
        }
        self.label_cells(batch_index, cells);
        if self.has.releases {
            let release = piece.release_times[row];
            cells.numbers([(DroppedIf("release_time", has_clock), release, places.time)]);
        }
        let due = due_time(piece, row);
        if self.has.dues {
            let heading = Always("due_time");
            match due {
                Some(due) => cells.numbers([(heading, due, places.time)]),
                None => cells.text(heading, None),
            }
            let late_weight = piece.late_weights[row];
            cells.numbers([(DroppedIf("late_weight", has_clock), late_weight, places.weight)]);
            let (heading, lateness) = (Always("lateness"), lateness(due, batch.finish_time));
            match self.lengths {
                Some(_) if lateness == 0 => cells.text(heading, None),
                Some(lengths) => {
                    cells.text(heading, Some(&lengths.say(self.solved.spec.time(lateness))))
                }
                None => cells.numbers([(heading, lateness, places.time)]),
            }
        }
        if self.has.names {
            cells.text(Always("name"), Some(&piece.names[row]));
        }
        if self.has.families {
            cells.text(Always("family"), Some(&piece.families[row]));
        }
        if let Some(clock) = &self.clock {
            let finish = clock.text(batch.finish_time, Edge::Finish);
            cells.text(Replacing("finish_clock", "finish_time"), finish.as_deref());
            if self.has.releases {
                let release = clock.text(piece.release_times[row], Edge::Start);
                cells.text(Replacing("release_clock", "release_time"), release.as_deref());
            }
            if self.has.dues {
                let due = due.and_then(|due| clock.text(due, Edge::Finish));
                cells.text(Replacing("due_clock", "due_time"), due.as_deref());
            }
        }
        if !self.detail_headers.is_empty() {
            cells.details(&piece.details, row);
        }
        Ok(cells.end_row()?)
    }

    /// Lists a batch's tasks by name, or by submitted position if they have no names.
    fn task_names(&self, batch: &Batch, tasks: &mut TaskCursor<'_>) -> anyhow::Result<String> {
        let mut names = Vec::new();
        for position in (batch.first_task..batch.end()).take(NAMED_TASKS as usize) {
            let (piece, row) = tasks.at(position)?;
            let name = piece.names.get(row).cloned();
            names.extend(
                name.or_else(|| {
                    piece.positions.get(row).map(|it| self.task_number(*it).to_string())
                }),
            );
        }
        if batch.task_count > NAMED_TASKS {
            names.push(format!("and {} more", batch.task_count - NAMED_TASKS));
        }
        Ok(names.join(", "))
    }
}
