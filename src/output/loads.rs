//! A plan as the shop floor sees it: each batch with what is in it.

use std::ops::Range;

use super::solved::{Has, Solved, TaskCursor};
use crate::problem::{Batch, Tasks};

pub(super) struct Load {
    /// From 1.
    pub number: u64,
    pub batch: Batch,
    pub idle_before: i64,
    pub family: Option<String>,
    /// What the machine was set up for, if that was another family.
    pub changes_from: Option<String>,
    pub size: Option<i64>,
    pub late_count: u64,
    /// Those of its tasks that were asked for.
    pub tasks: Vec<Member>,
}

pub(super) struct Member {
    /// As submitted, from 0.
    pub position: u64,
    pub name: Option<String>,
    pub duration: i64,
    pub weight: i64,
    pub size: Option<i64>,
    pub release: Option<i64>,
    pub due: Option<i64>,
    pub late_weight: Option<i64>,
    pub lateness: i64,
}

pub(super) fn due(tasks: &Tasks, row: usize) -> Option<i64> {
    tasks.due_times.get(row).copied().filter(|_| tasks.late_weights[row] > 0)
}

/// `batches` count from 0. `listed` says which of a batch's tasks to give, by its number.
pub(super) fn each_load(
    solved: &Solved<'_>,
    has: Has,
    batches: Range<u64>,
    listed: impl Fn(u64) -> Range<u64>,
    mut visit: impl FnMut(Load) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut cursor = TaskCursor::new(&*solved.source);
    let (mut free_at, mut previous) = (0, solved.spec.initial_family.clone());
    // A batch's idle time and changeover follow from the one before.
    let first = batches.start.saturating_sub(1);
    for (number, batch) in (first + 1..=batches.end).zip(solved.batches(first)) {
        let (batch, listed) = (batch?, listed(number));
        if number == batches.start {
            free_at = batch.finish_time;
            if has.families {
                let (tasks, row) = cursor.at(batch.end() - 1)?;
                previous = Some(tasks.families[row].clone());
            }
            continue;
        }
        let mut load = Load {
            number,
            batch,
            idle_before: batch.start_time - std::mem::replace(&mut free_at, batch.finish_time),
            family: None,
            changes_from: None,
            size: has.sizes.then_some(0),
            late_count: 0,
            tasks: Vec::new(),
        };
        let needed = if has.sizes || has.dues {
            0..u64::MAX
        } else {
            listed.start..listed.end.max(has.families.into())
        };
        for offset in needed.start..needed.end.min(batch.task_count) {
            let place = batch.first_task + offset;
            let (tasks, row) = cursor.at(place)?;
            let lateness = due(tasks, row).map_or(0, |due| (batch.finish_time - due).max(0));
            load.late_count += u64::from(lateness > 0);
            load.size = load.size.map(|size| size + tasks.sizes[row]);
            if offset == needed.start {
                load.family = tasks.families.get(row).cloned();
            }
            if listed.contains(&offset) {
                load.tasks.push(Member {
                    position: tasks.positions.get(row).map_or(place, |position| *position as u64),
                    name: tasks.names.get(row).cloned(),
                    duration: tasks.durations[row],
                    weight: tasks.weights[row],
                    size: tasks.sizes.get(row).copied(),
                    release: tasks.release_times.get(row).copied(),
                    due: due(tasks, row),
                    late_weight: tasks.late_weights.get(row).copied(),
                    lateness,
                });
            }
        }
        load.changes_from = std::mem::replace(&mut previous, load.family.clone())
            .filter(|it| Some(it) != load.family.as_ref());
        visit(load)?;
    }
    Ok(())
}
