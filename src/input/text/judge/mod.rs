//! The judge format: whitespace-separated integers `n`, `s`, then `n` pairs of duration and weight.

mod numbers;
mod stretch;

use std::io::Read;

use anyhow::{Context, bail, ensure};
use numbers::Numbers;

use crate::{
    input::Input,
    problem::{Chunker, Decimal, Decimals, Tasks},
};

const TASKS_PER_PUSH: u64 = 4096;
const TABLE_HINT: &str =
    "if this is a table with no header, give --duration-column and --weight-column";

pub(in crate::input) fn read(source: impl Read, max_tasks: u64) -> anyhow::Result<Input> {
    let mut numbers = Numbers::new(source);
    let count = numbers.next()?.context("it is empty")?;
    ensure!(
        count > 0,
        "line {}: the task count is {count}; a job needs at least 1 task",
        numbers.line()
    );
    let count = count as u64;
    ensure!(
        count <= max_tasks,
        "line {}: {count} tasks are more than the limit of {max_tasks} (--max-tasks)",
        numbers.line()
    );
    let setup = numbers
        .next()?
        .with_context(|| format!("line {}: it ends before the setup time", numbers.line()))?;
    ensure!(
        setup >= 0,
        "line {}: the setup time is {setup}; it must be at least 0",
        numbers.line()
    );

    let (mut chunker, mut chunks, mut tasks) =
        (Chunker::new(max_tasks), Vec::new(), Tasks::default());
    for first in (0..count).step_by(TASKS_PER_PUSH as usize) {
        let wanted = (count - first).min(TASKS_PER_PUSH) as usize;
        take_sound_tasks(&mut numbers, &mut tasks, wanted);
        while tasks.len() < wanted {
            let done = first + tasks.len() as u64;
            take_task(&mut numbers, &mut tasks, done, count)?;
            take_sound_tasks(&mut numbers, &mut tasks, wanted);
        }
        chunks.extend(chunker.push(&tasks).with_context(|| format!("by line {}", numbers.line()))?);
        tasks.durations.clear();
        tasks.weights.clear();
    }
    if numbers.next()?.is_some() {
        bail!(
            "line {}: there is more after the {count} tasks that it announces; {TABLE_HINT}",
            numbers.line()
        );
    }
    let setup = Some(Decimal::new(setup, 0));
    Ok(Input {
        tasks: chunker.into_list(chunks),
        decimals: Decimals::default(),
        setup,
        time_unit: None,
        own_rows: None,
        notes: Vec::new(),
    })
}

/// Appends the next task, after `done` of the `count` that the file announces.
fn take_task(
    numbers: &mut Numbers<impl Read>,
    tasks: &mut Tasks,
    done: u64,
    count: u64,
) -> anyhow::Result<()> {
    let (Some(duration), Some(weight)) = (numbers.next()?, numbers.next()?) else {
        bail!(
            "line {}: it ends after {done} of the {count} tasks that it announces; {TABLE_HINT}",
            numbers.line()
        );
    };
    ensure!(
        weight >= 0,
        "line {}: task {done} has the weight {weight}; it must be at least 0",
        numbers.line()
    );
    tasks.durations.push(duration);
    tasks.weights.push(weight);
    Ok(())
}

/// Appends the tasks that are at hand, until there are `wanted`, unless one has a fault to report.
fn take_sound_tasks(numbers: &mut Numbers<impl Read>, tasks: &mut Tasks, wanted: usize) {
    let (pairs, _) = numbers.at_hand().as_chunks::<2>();
    let mut pairs = &pairs[..pairs.len().min(wanted - tasks.len())];
    if pairs.iter().fold(0, |signs, [_, weight]| signs | weight) < 0 {
        pairs = &pairs[..pairs.iter().take_while(|[_, weight]| *weight >= 0).count()];
    }
    tasks.durations.extend(pairs.iter().map(|[duration, _]| duration));
    tasks.weights.extend(pairs.iter().map(|[_, weight]| weight));
    numbers.skip(2 * pairs.len());
}
