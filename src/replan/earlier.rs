//! The job that a replan starts from, with its tasks and its plan.

use std::mem;

use crate::job::Solved;
use crate::problem::{
    Batch, BatchLabel, DetailColumn, Invalid, NumberColumn, PlannedBatch, Spec, Tasks, TextColumn,
    checked_order,
};

pub(crate) struct Earlier {
    pub(super) id: String,
    /// Without its `now`, its pins, its plan to start from and its request id.
    settings: Spec,
    pub(super) now: i64,
    /// In their submitted order.
    pub(super) tasks: Tasks,
    /// Machine by machine.
    pub(super) batches: Vec<EarlierBatch>,
}

pub(super) struct EarlierBatch {
    pub machine: u32,
    /// How many batches come before it on its machine.
    pub place: u64,
    /// Submitted positions.
    pub tasks: Vec<i64>,
    pub start_time: i64,
    pub finish_time: i64,
    pub was_pinned: bool,
    /// Whether the earlier job already took its times as facts.
    pub had_started: bool,
}

impl Earlier {
    /// Reads all of a job's tasks and batches into memory.
    pub fn of(solved: &Solved<'_>) -> anyhow::Result<Self> {
        let pieces = solved.source.tasks(0).collect::<anyhow::Result<_>>()?;
        let batches: Vec<_> = solved.batches(0).collect::<anyhow::Result<_>>()?;
        Ok(Self::new(solved.id.unwrap_or_default(), solved.spec, pieces, &batches)?)
    }

    /// `pieces` hold the tasks in the plan's order.
    pub fn new(id: &str, spec: &Spec, pieces: Vec<Tasks>, plan: &[Batch]) -> Result<Self, Invalid> {
        let mut tasks = joined(pieces);
        let count = tasks.len();
        let mut order = mem::take(&mut tasks.positions);
        if order.is_empty() {
            order = (0..count as i64).collect();
        } else {
            sort_by_position(&mut tasks, &checked_order(&order, count as u64)?);
        }
        let mut pins = vec![Vec::<&PlannedBatch>::new(); spec.machine_count()];
        for pin in &spec.pinned_batches {
            pins.get_mut(pin.machine as usize).ok_or_else(misfit)?.push(pin);
        }
        let mut batches: Vec<EarlierBatch> = Vec::with_capacity(plan.len());
        for batch in plan {
            let previous = batches.last().filter(|it| it.machine == batch.machine);
            let place = previous.map_or(0, |previous| previous.place + 1);
            let pin = pins.get(batch.machine as usize).ok_or_else(misfit)?.get(place as usize);
            let members = order.get(batch.first_task as usize..batch.end() as usize);
            batches.push(EarlierBatch {
                machine: batch.machine,
                place,
                tasks: members.ok_or_else(misfit)?.to_vec(),
                start_time: batch.start_time,
                finish_time: batch.finish_time,
                was_pinned: pin.is_some(),
                had_started: pin.is_some_and(|pin| pin.started.is_some()),
            });
        }
        let settings = Spec { request_id: String::new(), ..without_progress(spec) };
        Ok(Self { id: id.to_owned(), settings, now: spec.now, tasks, batches })
    }

    /// The spec to apply a rerun's flags to.
    pub fn settings(&self) -> &Spec {
        &self.settings
    }

    pub(super) fn label(&self, batch: usize) -> BatchLabel<'_> {
        let EarlierBatch { machine, place, .. } = self.batches[batch];
        BatchLabel::after(&self.settings, machine, place)
    }
}

pub(super) fn without_progress(spec: &Spec) -> Spec {
    Spec { now: 0, pinned_batches: Vec::new(), start_from: Vec::new(), ..spec.clone() }
}

fn misfit() -> Invalid {
    Invalid::new("job", "its plan does not fit its tasks and machines")
}

fn joined(pieces: Vec<Tasks>) -> Tasks {
    let mut pieces = pieces.into_iter();
    let mut all = pieces.next().unwrap_or_default();
    for mut piece in pieces {
        NumberColumn::all().for_each(|column| all[column].append(&mut piece[column]));
        TextColumn::all().for_each(|column| all[column].append(&mut piece[column]));
        all.positions.append(&mut piece.positions);
        for (column, more) in all.details.iter_mut().zip(&mut piece.details) {
            column.values.append(&mut more.values);
        }
    }
    all
}

fn sort_by_position(tasks: &mut Tasks, positions: &[u32]) {
    fn sort<T: Clone + Default>(values: &mut Vec<T>, positions: &[u32]) {
        if values.len() == positions.len() {
            let unsorted = mem::replace(values, vec![T::default(); positions.len()]);
            for (value, position) in unsorted.into_iter().zip(positions) {
                values[*position as usize] = value;
            }
        }
    }
    NumberColumn::all().for_each(|column| sort(&mut tasks[column], positions));
    TextColumn::all().for_each(|column| sort(&mut tasks[column], positions));
    for DetailColumn { values, .. } in &mut tasks.details {
        sort(values, positions);
    }
}
