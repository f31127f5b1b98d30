//! The format of online judges: the task count, the setup time, and then each task's duration and
//! weight, all as integers with any whitespace between them.

mod integers;
mod segment;

use std::io::Read;

use anyhow::{Context, bail, ensure};
use integers::IntegerReader;

use crate::message::{Phrase, Setting};
use crate::problem::{Chunker, TaskList, Tasks};

const TASKS_PER_PUSH: u64 = 4096;

/// Returns the tasks and the setup time.
pub(crate) fn read(source: impl Read, max_tasks: u64) -> anyhow::Result<(TaskList, i64)> {
    let mut numbers = IntegerReader::new(source);
    let count = numbers.next()?.context("it is empty")?;
    if count <= 0 {
        bail!(numbers.fault(format!("the task count is {count}; a job needs at least 1 task")));
    }
    let count = count as u64;
    if count > max_tasks {
        let cause = format!("{count} tasks are more than the limit of {max_tasks} (");
        bail!(numbers.fault(Phrase::from(cause) + Setting::MaxTasks + ")"));
    }
    let setup = numbers.next()?.ok_or_else(|| numbers.fault("it ends before the setup time"))?;
    ensure!(setup >= 0, numbers.fault(format!("the setup time is {setup}; it must be at least 0")));

    let mut chunker = Chunker::new(max_tasks);
    let mut chunks = Vec::new();
    let mut tasks = Tasks::default();
    for first in (0..count).step_by(TASKS_PER_PUSH as usize) {
        let wanted = (count - first).min(TASKS_PER_PUSH) as usize;
        take_parsed_tasks(&mut numbers, &mut tasks, wanted);
        while tasks.len() < wanted {
            let done = first + tasks.len() as u64;
            take_task(&mut numbers, &mut tasks, done, count)?;
            take_parsed_tasks(&mut numbers, &mut tasks, wanted);
        }
        chunks.extend(chunker.push(&tasks).with_context(|| format!("by line {}", numbers.line()))?);
        tasks.truncate(0);
    }
    if numbers.next()?.is_some() {
        let cause = format!("there is more after the {count} tasks that it announces");
        bail!(numbers.fault(cause).remedy(read_as_a_table()));
    }
    Ok((chunker.into_list(chunks), setup))
}

fn read_as_a_table() -> Phrase {
    let columns = Setting::DurationColumn.choose() + " and " + Setting::WeightColumn;
    Phrase::from("if this is a table with no header, ") + columns
}

/// Appends the next task, after `done` of the `count` that the file announces.
fn take_task(
    numbers: &mut IntegerReader<impl Read>,
    tasks: &mut Tasks,
    done: u64,
    count: u64,
) -> anyhow::Result<()> {
    let (Some(duration), Some(weight)) = (numbers.next()?, numbers.next()?) else {
        let cause = format!("it ends after {done} of the {count} tasks that it announces");
        bail!(numbers.fault(cause).remedy(read_as_a_table()));
    };
    if weight < 0 {
        let task = done + 1;
        bail!(numbers.fault(format!("task {task} has the weight {weight}; it must be at least 0")));
    }
    tasks.durations.push(duration);
    tasks.weights.push(weight);
    Ok(())
}

/// Appends in bulk the tasks that are already parsed, until there are `wanted`. It stops before a
/// negative weight, which [`take_task`] then reports.
fn take_parsed_tasks(numbers: &mut IntegerReader<impl Read>, tasks: &mut Tasks, wanted: usize) {
    let (pairs, _) = numbers.parsed_ahead().as_chunks::<2>();
    let mut pairs = &pairs[..pairs.len().min(wanted - tasks.len())];
    if pairs.iter().fold(0, |signs, [_, weight]| signs | weight) < 0 {
        pairs = &pairs[..pairs.iter().take_while(|[_, weight]| *weight >= 0).count()];
    }
    tasks.durations.extend(pairs.iter().map(|[duration, _]| duration));
    tasks.weights.extend(pairs.iter().map(|[_, weight]| weight));
    numbers.skip(2 * pairs.len());
}
