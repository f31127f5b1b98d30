//! Tasks as they pass between the server and the process that reads a form.

use std::mem;

use serde::{Deserialize, Serialize};

use crate::problem::{DetailColumn, NumberColumn, Tasks, TextColumn};

#[derive(Serialize, Deserialize)]
pub(super) struct TaskPiece {
    numbers: Vec<Vec<i64>>,
    texts: Vec<Vec<String>>,
    details: Vec<(String, Vec<String>)>,
    positions: Vec<i64>,
}

impl TaskPiece {
    /// About the memory that it takes.
    pub fn held_bytes(&self) -> usize {
        /// A string, and the least that its allocation takes.
        const TEXT_OVERHEAD: usize = 56;
        let numbers = self.numbers.iter().chain([&self.positions]).map(|values| 8 * values.len());
        let texts = self.texts.iter().chain(self.details.iter().map(|(_, values)| values));
        numbers.chain(texts.flatten().map(|text| TEXT_OVERHEAD + text.len())).sum()
    }
}

impl From<Tasks> for TaskPiece {
    fn from(mut tasks: Tasks) -> Self {
        Self {
            numbers: NumberColumn::all().map(|column| mem::take(&mut tasks[column])).collect(),
            texts: TextColumn::all().map(|column| mem::take(&mut tasks[column])).collect(),
            details: tasks.details.into_iter().map(|it| (it.header, it.values)).collect(),
            positions: tasks.positions,
        }
    }
}

impl From<TaskPiece> for Tasks {
    fn from(TaskPiece { numbers, texts, details, positions }: TaskPiece) -> Self {
        let details = details.into_iter().map(|(header, it)| DetailColumn::new(header, it));
        let mut tasks = Self { details: details.collect(), positions, ..Self::default() };
        NumberColumn::all().zip(numbers).for_each(|(column, values)| tasks[column] = values);
        TextColumn::all().zip(texts).for_each(|(column, values)| tasks[column] = values);
        tasks
    }
}
