//! Bin packing: batches that aim only at keeping the rules, whatever they cost.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::dispatch::by_ratio;
use super::solution::Batching;
use crate::solver::batch::BatchTotals;
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;
use crate::solver::task_table::TaskTable;

/// Each family's tasks, those that take the most room first.
fn by_bulk(tasks: &TaskTable, families: &[FamilyStats]) -> Vec<Vec<u32>> {
    let mut members = vec![Vec::new(); families.len()];
    for task in 0..tasks.len() {
        members[tasks.family(task) as usize].push(task as u32);
    }
    for (members, family) in members.iter_mut().zip(families) {
        let bulk = |task: usize| (family.taken_by(tasks, task), tasks.durations[task]);
        members.sort_by_key(|task| Reverse(bulk(*task as usize)));
    }
    members
}

/// Best fit decreasing, for few batches: each task goes to the fullest batch that has room for it.
pub(super) fn tight(instance: &Instance, families: &[FamilyStats]) -> Batching {
    let Instance { tasks, ideal: machine, .. } = instance;
    let mut batching = Batching::default();
    for (family, members) in families.iter().zip(by_bulk(tasks, families)) {
        let setup = family.least_setup + family.changeover_extra;
        let (mut batches, mut by_room) = (Vec::<(Vec<u32>, BatchTotals)>::new(), BTreeSet::new());
        for task in members {
            let taken = family.taken_by(tasks, task as usize);
            let grow = |totals: BatchTotals| totals.with(&tasks.get(task), machine.batch_time);
            let fits = |(_, batch): &&(i64, usize)| grow(batches[*batch].1).fits(machine, setup);
            let found = by_room.range((taken, 0)..).take(16).find(fits).copied();
            let (room, batch) = found.unwrap_or((family.capacity, batches.len()));
            by_room.remove(&(room, batch));
            batches.extend(found.is_none().then(Default::default));
            let (members, totals) = &mut batches[batch];
            members.push(task);
            *totals = grow(*totals);
            if members.len() < machine.limits.max_tasks {
                by_room.insert((room - taken, batch));
            }
        }
        batches.into_iter().for_each(|(members, _)| batching.push(0, members));
    }
    assign(instance, by_ratio(instance, &batching))
}

/// As many batches as the rules allow, evenly filled.
pub(super) fn even(instance: &Instance, families: &[FamilyStats]) -> Batching {
    let Instance { tasks, ideal: machine, .. } = instance;
    let extra_of = |family: &FamilyStats| {
        (family.tasks / machine.limits.min_tasks as u64).saturating_sub(family.fewest_batches())
    };
    let needed: u64 = families.iter().map(FamilyStats::fewest_batches).sum();
    let mut wanted: u64 = families.iter().map(extra_of).sum();
    let most = machine.limits.max_batches.map_or(u64::MAX, |most| most as u64);
    let mut spare = most.saturating_sub(needed).min(wanted);
    let mut batching = Batching::default();
    for (family, members) in families.iter().zip(by_bulk(tasks, families)) {
        let extra = (extra_of(family) * spare).div_ceil(wanted.max(1));
        (spare, wanted) = (spare - extra, wanted - extra_of(family));
        let mut batches = vec![(0, Vec::new()); (family.fewest_batches() + extra) as usize];
        for round in members.chunks(batches.len()) {
            batches.sort_by_key(|(taken, _)| *taken);
            for (&task, (taken, members)) in round.iter().zip(&mut batches) {
                *taken += family.taken_by(tasks, task as usize);
                members.push(task);
            }
        }
        batches.into_iter().for_each(|(_, members)| batching.push(0, members));
    }
    assign(instance, batching)
}

/// Gives each batch in turn to the machine that would finish it first, among those that it suits best.
fn assign(instance: &Instance, mut batching: Batching) -> Batching {
    let Instance { tasks, machines, ideal, .. } = instance;
    let mut states = Vec::from_iter(machines.iter().map(|machine| machine.start));
    for index in 0..batching.ends.len() {
        let batch = batching.batch(index);
        let totals = tasks.totals(batch, ideal.batch_time);
        let options = machines.iter().zip(&states).enumerate().map(|(number, (machine, state))| {
            let refused = batch.iter().filter(|task| !tasks.may_run(**task, number)).count();
            let fits = totals.fits(machine, machine.setups.between(state.family, totals.family));
            (refused, !fits, totals.place_anyway(machine, *state).finish, number)
        });
        let (.., finish, machine) = options.min().expect("there is a machine");
        states[machine] = totals.state_at(finish);
        batching.machines[index] = machine as u8;
    }
    batching.by_machine()
}
