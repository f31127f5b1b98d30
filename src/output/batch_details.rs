//! Each batch together with its tasks, as the HTML report and the workbook show it.

use std::mem::replace;
use std::ops::Range;

use super::batch_state::{BatchState, BatchStates};
use super::batch_timing::BatchTiming;
use super::machines::machine_of;
use super::real_clock::RealClock;
use super::tasks::{OptionalColumns, TaskCursor, due_time, lateness};
use crate::job::Solved;
use crate::problem::packed::Texts;
use crate::problem::{Batch, Tasks};

#[derive(Default)]
pub(super) struct BatchDetails {
    /// From 0, through the whole plan.
    pub index: u64,
    /// Its label's number: from 1, within its machine.
    pub number: u64,
    pub state: Option<BatchState>,
    pub batch: Batch,
    pub timing: BatchTiming,
    /// Since the batch before it on its machine, with any closed hours.
    pub idle_before: i64,
    pub family: Option<String>,
    /// The family that the machine was set up for before, if it differs.
    pub changes_from: Option<String>,
    pub size: Option<i64>,
    pub late_count: u64,
    /// Only the tasks that the caller asked for.
    pub tasks: Vec<TaskDetails>,
}

impl BatchDetails {
    pub fn has_started(&self) -> bool {
        self.state.is_some_and(BatchState::has_started)
    }

    /// A started batch has none, since its times are facts that the shifts need not explain.
    pub fn note(&self, clock: &RealClock) -> Option<String> {
        if self.has_started() { None } else { self.timing.note(&self.batch, clock) }
    }
}

pub(super) struct TaskDetails {
    /// As submitted, from 0.
    pub position: u64,
    pub name: Option<String>,
    /// The machines that may run it, as it lists them.
    pub machines: Option<Box<str>>,
    pub duration: i64,
    pub weight: i64,
    pub size: Option<i64>,
    pub release: Option<i64>,
    pub due: Option<i64>,
    pub late_weight: Option<i64>,
    pub lateness: i64,
    /// Its texts in the user's own columns, or the first of them. `None` if the job has none.
    pub details: Option<Box<Texts>>,
}

/// As many of a task's details as fit in `most_bytes`.
fn first_details(tasks: &Tasks, row: usize, most_bytes: usize) -> Box<Texts> {
    let mut texts = Box::<Texts>::default();
    for column in &tasks.details {
        if texts.joined.len() + column.values[row].len() > most_bytes {
            break;
        }
        texts.push(&column.values[row]);
    }
    texts
}

/// Visits `batches`, which count from 0. Given a batch's number, `listed` says which of its tasks to
/// include, also from 0. Each keeps up to `detail_bytes` of its details.
pub(super) fn for_each_batch(
    solved: &Solved<'_>,
    has: OptionalColumns,
    clock: Option<&RealClock>,
    batches: Range<u64>,
    listed: impl Fn(u64) -> Range<u64>,
    detail_bytes: usize,
    mut visit: impl FnMut(BatchDetails) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut cursor = TaskCursor::new(&*solved.source);
    let states = BatchStates::of(solved.spec);
    let mut free_at = 0;
    let mut previous_family = None;
    let mut machine = None;
    // Starts one batch early, because idle time and changeover depend on the batch before.
    let first = batches.start.saturating_sub(1);
    for (index, batch) in (first..batches.end).zip(solved.batches(first)) {
        let batch = batch?;
        if machine.replace(batch.machine) != Some(batch.machine) {
            let own = machine_of(solved.spec, &batch).and_then(|it| it.initial_family.as_ref());
            previous_family = own.or(solved.spec.initial_family.as_ref()).cloned();
            free_at = 0;
        }
        let idle_before = batch.start_time - replace(&mut free_at, batch.finish_time);
        if index < batches.start {
            if has.families {
                previous_family = Some(cursor.family_at(batch.end() - 1)?);
            }
            continue;
        }
        let size = has.sizes.then_some(0);
        let label = solved.label(index);
        let (number, state) = (label.number, states.get(label));
        let mut details =
            BatchDetails { index, number, state, batch, idle_before, size, ..Default::default() };
        let listed = listed(number);
        let mut duration = BatchTiming::needs_durations(&batch, clock).then_some(0);
        // The size, the late count and the duration need every task, and the family needs one.
        let needed = if has.sizes || has.dues || duration.is_some() {
            0..u64::MAX
        } else {
            listed.start..listed.end.max(has.families.into())
        };
        for offset in needed.start..needed.end.min(batch.task_count) {
            let place = batch.first_task + offset;
            let (tasks, row) = cursor.at(place)?;
            let due = due_time(tasks, row);
            let lateness = lateness(due, batch.finish_time);
            details.late_count += u64::from(lateness > 0);
            details.size = details.size.map(|size| size + tasks.sizes[row]);
            duration =
                duration.map(|so_far| solved.spec.batch_time.join(so_far, tasks.durations[row]));
            if offset == needed.start {
                details.family = tasks.families.get(row).cloned();
            }
            if listed.contains(&offset) {
                details.tasks.push(TaskDetails {
                    position: tasks.positions.get(row).map_or(place, |position| *position as u64),
                    name: tasks.names.get(row).cloned(),
                    machines: tasks.machines.get(row).map(|names| names.as_str().into()),
                    duration: tasks.durations[row],
                    weight: tasks.weights[row],
                    size: tasks.sizes.get(row).copied(),
                    release: tasks.release_times.get(row).copied(),
                    due,
                    late_weight: tasks.late_weights.get(row).copied(),
                    lateness,
                    details: (!tasks.details.is_empty())
                        .then(|| first_details(tasks, row, detail_bytes)),
                });
            }
        }
        details.timing = if details.has_started() {
            BatchTiming::uninterrupted(&batch)
        } else {
            BatchTiming::of(solved.spec, &batch, clock, duration)
        };
        let previous = replace(&mut previous_family, details.family.clone());
        details.changes_from = previous.filter(|family| Some(family) != details.family.as_ref());
        visit(details)?;
    }
    Ok(())
}
