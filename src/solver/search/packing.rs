//! Layouts that aim only at keeping the rules, and the simple proofs that none can.

use std::{cmp::Reverse, collections::BTreeSet};

use super::{dispatch::by_ratio, solution::Layout};
use crate::{
    problem::{Load, Problem, limits::quoted},
    solver::{Infeasible, families::Family, shop::Shop},
};

/// Each family's tasks, the bulkiest first.
fn by_bulk(shop: &Shop, families: &[Family]) -> Vec<u32> {
    let mut tasks = Vec::from_iter(0..shop.len() as u32);
    tasks.sort_by_key(|task| {
        let (task, family) = (*task as usize, shop.family(*task as usize));
        (
            family,
            Reverse(families[family as usize].taken_by(shop, task)),
            Reverse(shop.durations[task]),
        )
    });
    tasks
}

fn each_family<'a>(shop: &'a Shop, tasks: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
    tasks.chunk_by(|a, b| shop.family(*a as usize) == shop.family(*b as usize))
}

/// Few batches: each task goes to the fullest that has room for it.
pub(super) fn tight(shop: &Shop, families: &[Family]) -> Layout {
    let mut layout = Layout::default();
    for (family, tasks) in families.iter().zip(each_family(shop, &by_bulk(shop, families))) {
        let setup = family.least_setup + family.changeover_extra;
        let (mut batches, mut by_room) = (Vec::<(Vec<u32>, i64, i64)>::new(), BTreeSet::new());
        for &task in tasks {
            let (taken, size, duration) = (
                family.taken_by(shop, task as usize),
                shop.size(task as usize),
                shop.durations[task as usize],
            );
            let fits = |&&(_, batch): &&(i64, usize)| {
                let (members, full, work) = &batches[batch];
                shop.limits.allow(
                    members.len() + 1,
                    full + size,
                    setup + shop.batch_time.join(*work, duration),
                )
            };
            let found = by_room.range((taken, 0)..).take(16).find(fits).copied();
            let (room, batch) = found.unwrap_or((family.capacity, batches.len()));
            by_room.remove(&(room, batch));
            batches.extend(found.is_none().then(Default::default));
            let (members, full, work) = &mut batches[batch];
            members.push(task);
            (*full, *work) = (*full + size, shop.batch_time.join(*work, duration));
            if members.len() < shop.limits.most_tasks {
                by_room.insert((room - taken, batch));
            }
        }
        batches.into_iter().for_each(|(members, ..)| layout.push(members));
    }
    by_ratio(shop, &layout)
}

/// As many batches as the rules allow, evenly filled.
pub(super) fn even(shop: &Shop, families: &[Family]) -> Layout {
    let extra_of = |family: &Family| {
        (family.tasks / shop.limits.fewest as u64).saturating_sub(family.fewest_batches())
    };
    let needed: u64 = families.iter().map(Family::fewest_batches).sum();
    let mut wanted: u64 = families.iter().map(extra_of).sum();
    let mut spare = shop
        .limits
        .most_batches
        .map_or(wanted, |most| (most as u64).saturating_sub(needed).min(wanted));
    let mut layout = Layout::default();
    for (family, tasks) in families.iter().zip(each_family(shop, &by_bulk(shop, families))) {
        let extra = (extra_of(family) * spare).div_ceil(wanted.max(1));
        (spare, wanted) = (spare - extra, wanted - extra_of(family));
        let mut batches = vec![(0, Vec::new()); (family.fewest_batches() + extra) as usize];
        for round in tasks.chunks(batches.len()) {
            batches.sort_by_key(|(taken, _)| *taken);
            for (&task, (taken, members)) in round.iter().zip(&mut batches) {
                *taken += family.taken_by(shop, task as usize);
                members.push(task);
            }
        }
        batches.into_iter().for_each(|(_, members)| layout.push(members));
    }
    layout
}

/// Why no order has a plan, if one task or one count shows it.
pub(super) fn obstacle(problem: &Problem, shop: &Shop, families: &[Family]) -> Option<Infeasible> {
    let (spec, limits) = (&problem.spec, shop.limits);
    for task in 0..shop.len() {
        let setup = families[shop.family(task) as usize].least_setup;
        let load = Load {
            earlier_batches: 0,
            tasks: 1,
            size: shop.size(task),
            setup,
            work: shop.durations[task],
        };
        if !limits.allow(1, load.size, setup + load.work) {
            let obstacle = spec
                .rules
                .in_force()
                .filter_map(|(rule, limit)| rule.obstacle(limit, &load, spec.decimals))
                .last()?;
            return Some(Infeasible {
                message: format!("task {task} fits no batch: alone it {obstacle}"),
                task: Some(task),
            });
        }
    }
    if let Some((number, family)) = (0..)
        .zip(families)
        .find(|(_, family)| family.tasks / (limits.fewest as u64) < family.fewest_batches())
    {
        let task = (0..shop.len()).find(|task| shop.family(*task) == number)?;
        let name = problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
        let (whose, fewest) = (
            name.map_or("the job".to_owned(), |name| format!("the family {}", quoted(name))),
            spec.rules.min_batch_tasks?,
        );
        let message = format!(
            "min_batch_tasks is {fewest}, but {whose}, whose first is task {task}, has only {} for the {} batch(es) that the other rules need",
            family.tasks,
            family.fewest_batches()
        );
        return Some(Infeasible { message, task: Some(task) });
    }
    let (needed, most) =
        (families.iter().map(Family::fewest_batches).sum::<u64>(), limits.most_batches?);
    let message = format!(
        "max_batches is {most}, but in any order the other rules need at least {needed} batches"
    );
    (needed > most as u64).then_some(Infeasible { message, task: None })
}
