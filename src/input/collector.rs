//! Gathers a table's tasks into chunks, with the sums by which a totals row is known.

use anyhow::Context;
use enum_map::EnumMap;

use crate::problem::{Chunk, Chunker, NumberColumn, TaskList, Tasks, TextColumn};

const TASKS_PER_PUSH: usize = 4096;

/// One task, its numbers checked and in the file's decimal places.
#[derive(Clone, Copy, Default)]
pub(super) struct Task<'a> {
    pub numbers: EnumMap<NumberColumn, i64>,
    pub texts: EnumMap<TextColumn, Option<&'a str>>,
}

pub(super) struct Collector {
    /// The columns of numbers that the tasks get.
    columns: Vec<NumberColumn>,
    chunker: Chunker,
    chunks: Vec<Chunk>,
    /// Always ends with the latest task, which may turn out to be a totals row.
    pending: Tasks,
    /// Of the tasks before those pending.
    sums: EnumMap<NumberColumn, i128>,
    /// The latest task's number in the file.
    pub last_row: usize,
}

impl Collector {
    pub fn new(columns: Vec<NumberColumn>, max_tasks: u64) -> Self {
        Self {
            columns,
            chunker: Chunker::new(max_tasks),
            chunks: Vec::new(),
            pending: Tasks::default(),
            sums: EnumMap::default(),
            last_row: 0,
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
        self.last_row = row;
        Ok(())
    }

    pub fn count(&self) -> u64 {
        self.chunker.totals().count + self.pending.len() as u64
    }

    pub fn sum(&self, column: NumberColumn) -> i128 {
        self.sums[column] + self.pending[column].iter().copied().map(i128::from).sum::<i128>()
    }

    pub fn last(&self) -> Option<Task<'_>> {
        (self.pending.len() > 0).then(|| Task {
            numbers: EnumMap::from_fn(|column: NumberColumn| {
                self.pending[column].last().copied().unwrap_or(0)
            }),
            texts: EnumMap::from_fn(|column: TextColumn| {
                self.pending[column].last().map(String::as_str)
            }),
        })
    }

    pub fn drop_last(&mut self) {
        self.pending.truncate(self.pending.len() - 1);
    }

    pub fn finish(mut self) -> anyhow::Result<TaskList> {
        self.flush()?;
        Ok(self.chunker.into_list(self.chunks))
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        self.sums = EnumMap::from_fn(|column| self.sum(column));
        let chunks = self.chunker.push(&self.pending);
        self.chunks.extend(chunks.with_context(|| format!("by row {}", self.last_row))?);
        self.pending.truncate(0);
        Ok(())
    }
}
