//! A plan as rows: one for each batch, or one for each task.

use std::ops::Range;

use anyhow::Context;

use super::rows::Value;
use crate::{
    cli::source::{Items, Solved, Task},
    problem::Batch,
};

/// Beyond this many tasks ahead, asking the server afresh beats reading on.
const SEEK_TASKS: u64 = 1 << 17;

pub(super) struct Listing<'a> {
    solved: &'a Solved<'a>,
    by_task: bool,
    has_names: bool,
    has_families: bool,
}

impl<'a> Listing<'a> {
    pub fn new(solved: &'a Solved<'a>, by_task: bool) -> anyhow::Result<Self> {
        let last = TaskReader::new(solved).get(solved.task_count - 1)?;
        Ok(Self {
            solved,
            by_task,
            has_names: last.name.is_some(),
            has_families: last.family.is_some(),
        })
    }

    pub fn len(&self) -> u64 {
        if self.by_task { self.solved.task_count } else { self.solved.result.batch_count }
    }

    pub fn noun(&self) -> &'static str {
        if self.by_task { "tasks" } else { "batches" }
    }

    pub fn columns(&self) -> Vec<&'static str> {
        let (numbers, names): (&[_], &[_]) = match self.by_task {
            true => (&["task", "batch", "duration", "weight", "finish_time"], &["name"]),
            false => (
                &[
                    "batch",
                    "first_task",
                    "task_count",
                    "start_time",
                    "setup_time",
                    "finish_time",
                    "weight",
                ],
                &["first_name", "last_name"],
            ),
        };
        let names = names.iter().filter(|_| self.has_names);
        numbers.iter().chain(names).chain(self.has_families.then_some(&"family")).copied().collect()
    }

    pub fn for_each(
        &self,
        rows: Range<u64>,
        mut emit: impl FnMut(Vec<Value>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (spec, mut tasks) = (self.solved.spec, TaskReader::new(self.solved));
        let first_batch = if self.by_task { 0 } else { rows.start };
        for (number, batch) in (first_batch..).zip(self.solved.batches(first_batch)) {
            let batch = batch?;
            if !self.by_task {
                emit(self.batch_row(number, &batch, &mut tasks)?)?;
            }
            for position in (batch.first_task.max(rows.start)..batch.end().min(rows.end))
                .take_while(|_| self.by_task)
            {
                let task = tasks.get(position)?;
                let numbers = [
                    spec.time(task.duration),
                    spec.weight(task.weight),
                    spec.time(batch.finish_time),
                ];
                let texts = task.name.into_iter().chain(task.family).map(Value::from);
                emit(
                    [position.into(), number.into()]
                        .into_iter()
                        .chain(numbers.map(Value::from))
                        .chain(texts)
                        .collect(),
                )?;
            }
            if rows.end <= if self.by_task { batch.end() } else { number + 1 } {
                break;
            }
        }
        Ok(())
    }

    fn batch_row(
        &self,
        number: u64,
        batch: &Batch,
        tasks: &mut TaskReader<'_>,
    ) -> anyhow::Result<Vec<Value>> {
        let spec = self.solved.spec;
        let mut row: Vec<Value> =
            [number, batch.first_task, batch.task_count].map(Value::from).into();
        row.extend(
            [batch.start_time, batch.setup_time, batch.finish_time]
                .map(|time| Value::from(spec.time(time))),
        );
        row.push(spec.weight(batch.weight).into());
        if self.has_names || self.has_families {
            let first = tasks.get(batch.first_task)?;
            let last_name = match self.has_names && batch.task_count > 1 {
                true => tasks.get(batch.end() - 1)?.name,
                false => first.name.clone(),
            };
            row.extend(
                [first.name, last_name, first.family].into_iter().flatten().map(Value::from),
            );
        }
        Ok(row)
    }
}

/// Reads tasks at rising positions.
struct TaskReader<'a> {
    solved: &'a Solved<'a>,
    open: Option<Items<'a, Task>>,
    next: u64,
}

impl<'a> TaskReader<'a> {
    fn new(solved: &'a Solved<'a>) -> Self {
        Self { solved, open: None, next: 0 }
    }

    fn get(&mut self, position: u64) -> anyhow::Result<Task> {
        if self.open.is_none() || position - self.next > SEEK_TASKS {
            (self.open, self.next) = (Some(self.solved.tasks(position)), position);
        }
        let mut found = None;
        for task in self.open.iter_mut().flatten().take((position + 1 - self.next) as usize) {
            (found, self.next) = (Some(task?), self.next + 1);
        }
        found.filter(|_| self.next == position + 1).context("the job's tasks ended early")
    }
}
