//! Bin packing: batches that aim only at keeping the rules, whatever they cost.

use std::{cmp::Reverse, collections::BTreeSet};

use super::{dispatch::by_ratio, solution::Batching};
use crate::solver::{families::FamilyStats, instance::Instance};

/// The tasks by family, and within a family those that take the most room first.
fn by_bulk(instance: &Instance, families: &[FamilyStats]) -> Vec<u32> {
    let mut tasks = Vec::from_iter(0..instance.tasks.len() as u32);
    tasks.sort_by_key(|task| {
        let (task, family) = (*task as usize, instance.tasks.family(*task as usize));
        (
            family,
            Reverse(families[family as usize].taken_by(instance, task)),
            Reverse(instance.tasks.durations[task]),
        )
    });
    tasks
}

fn each_family<'a>(instance: &'a Instance, tasks: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
    tasks.chunk_by(|a, b| instance.tasks.family(*a as usize) == instance.tasks.family(*b as usize))
}

/// Best fit decreasing, for few batches: each task goes to the fullest batch that has room for it.
pub(super) fn tight(instance: &Instance, families: &[FamilyStats]) -> Batching {
    let mut batching = Batching::default();
    for (family, tasks) in families.iter().zip(each_family(instance, &by_bulk(instance, families)))
    {
        let setup = family.least_setup + family.changeover_extra;
        let (mut batches, mut by_room) = (Vec::<(Vec<u32>, i64, i64)>::new(), BTreeSet::new());
        for &task in tasks {
            let (taken, size, duration) = (
                family.taken_by(instance, task as usize),
                instance.tasks.size(task as usize),
                instance.tasks.durations[task as usize],
            );
            let fits = |&&(_, batch): &&(i64, usize)| {
                let (members, full, work) = &batches[batch];
                instance.machine.limits.allow(
                    members.len() + 1,
                    full + size,
                    setup + instance.machine.batch_time.join(*work, duration),
                )
            };
            let found = by_room.range((taken, 0)..).take(16).find(fits).copied();
            let (room, batch) = found.unwrap_or((family.capacity, batches.len()));
            by_room.remove(&(room, batch));
            batches.extend(found.is_none().then(Default::default));
            let (members, full, work) = &mut batches[batch];
            members.push(task);
            (*full, *work) = (*full + size, instance.machine.batch_time.join(*work, duration));
            if members.len() < instance.machine.limits.max_tasks {
                by_room.insert((room - taken, batch));
            }
        }
        batches.into_iter().for_each(|(members, ..)| batching.push(members));
    }
    by_ratio(instance, &batching)
}

/// As many batches as the rules allow, evenly filled.
pub(super) fn even(instance: &Instance, families: &[FamilyStats]) -> Batching {
    let extra_of = |family: &FamilyStats| {
        (family.tasks / instance.machine.limits.min_tasks as u64)
            .saturating_sub(family.fewest_batches())
    };
    let needed: u64 = families.iter().map(FamilyStats::fewest_batches).sum();
    let mut wanted: u64 = families.iter().map(extra_of).sum();
    let mut spare = instance
        .machine
        .limits
        .max_batches
        .map_or(wanted, |most| (most as u64).saturating_sub(needed).min(wanted));
    let mut batching = Batching::default();
    for (family, tasks) in families.iter().zip(each_family(instance, &by_bulk(instance, families)))
    {
        let extra = (extra_of(family) * spare).div_ceil(wanted.max(1));
        (spare, wanted) = (spare - extra, wanted - extra_of(family));
        let mut batches = vec![(0, Vec::new()); (family.fewest_batches() + extra) as usize];
        for round in tasks.chunks(batches.len()) {
            batches.sort_by_key(|(taken, _)| *taken);
            for (&task, (taken, members)) in round.iter().zip(&mut batches) {
                *taken += family.taken_by(instance, task as usize);
                members.push(task);
            }
        }
        batches.into_iter().for_each(|(_, members)| batching.push(members));
    }
    batching
}
