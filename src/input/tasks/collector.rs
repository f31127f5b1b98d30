//! Gathers a table's tasks into chunks.

use anyhow::Context;
use enum_map::EnumMap;

use super::task_rows::TaskRows;
use crate::input::table::RowList;
use crate::message::{Message, Place};
use crate::problem::{Chunk, Chunker, NumberColumn, TaskList, Tasks, TextColumn};

const TASKS_PER_PUSH: usize = 4096;

/// One task. Its numbers are checked already, and scaled to the file's decimal places.
#[derive(Clone, Copy, Default)]
pub(super) struct Task<'a> {
    pub numbers: EnumMap<NumberColumn, i64>,
    pub texts: EnumMap<TextColumn, Option<&'a str>>,
}

pub(super) struct TaskCollector {
    /// The columns of numbers that the tasks get.
    columns: Vec<NumberColumn>,
    chunker: Chunker,
    chunks: Vec<Chunk>,
    pending: Tasks,
    /// The number of the row that the latest task came from.
    last_row: usize,
    rows: TaskRows,
    negative_rows: RowList,
}

impl TaskCollector {
    pub fn new(columns: Vec<NumberColumn>, max_tasks: u64) -> Self {
        Self {
            columns,
            chunker: Chunker::new(max_tasks),
            chunks: Vec::new(),
            pending: Tasks::default(),
            negative_rows: RowList::default(),
            last_row: 0,
            rows: TaskRows::default(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: usize, task: &Task<'_>) -> anyhow::Result<()> {
        if self.pending.len() == TASKS_PER_PUSH {
            self.flush()?;
        }
        for &column in &self.columns {
            self.pending[column].push(task.numbers[column]);
        }
        for column in TextColumn::all() {
            if let Some(text) = task.texts[column] {
                self.pending[column].push(text.to_owned());
            }
        }
        if task.numbers[NumberColumn::Duration] < 0 {
            self.negative_rows.push(row);
        }
        self.rows.push(row, 1);
        self.last_row = row;
        Ok(())
    }

    /// How many tasks [`Self::push_numbers`] takes now.
    pub fn room(&self) -> usize {
        TASKS_PER_PUSH - self.pending.len()
    }

    /// Adds many tasks. `cells` holds their `given` columns row by row, with no value below 0.
    pub fn push_numbers(
        &mut self,
        last_row: usize,
        given: &[(NumberColumn, u32)],
        cells: &[i64],
        defaults: &EnumMap<NumberColumn, i64>,
    ) {
        let rows = cells.chunks_exact(given.len());
        for &column in &self.columns {
            match given.iter().position(|(role, _)| *role == column) {
                Some(place) => self.pending[column].extend(rows.clone().map(|row| row[place])),
                None => self.pending[column].extend(rows.clone().map(|_| defaults[column])),
            }
        }
        self.rows.push(last_row + 1 - rows.len(), rows.len());
        self.last_row = last_row;
    }

    /// Also returns the tasks' rows, and those with a negative duration.
    pub fn finish(mut self) -> anyhow::Result<(TaskList, TaskRows, RowList)> {
        self.flush()?;
        Ok((self.chunker.into_list(self.chunks), self.rows, self.negative_rows))
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        let chunks = self.chunker.push(&self.pending).map_err(|invalid| {
            // The column may have been found with no flag, so no flag is blamed.
            let places = vec![Place::Named(invalid.field.clone())];
            let mut message = Message { places, ..invalid.into() };
            message.cause.tasks_mut().for_each(|task| self.rows.place(task));
            message
        });
        self.chunks.extend(chunks.with_context(|| format!("by row {}", self.last_row))?);
        self.pending.truncate(0);
        Ok(())
    }
}
