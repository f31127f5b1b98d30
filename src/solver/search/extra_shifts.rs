//! A first plan for a job in which some tasks fit only an extra shift, and must not miss it.

use std::cmp::Reverse;

use super::dispatch::{DispatchRule, Dispatcher};
use super::solution::Batching;
use crate::solver::budget::{Budget, Halt};
use crate::solver::instance::Instance;

/// Gives each long shift in turn the longest of those tasks that it holds, and runs all the other
/// tasks afterwards. `None` if there are no such tasks, or some are left over.
pub(super) fn longest_first(
    instance: &Instance,
    budget: &mut Budget<'_>,
) -> Result<Option<Batching>, Halt> {
    let Instance { tasks, machines, ideal, .. } = instance;
    let Some(regular) = ideal.longest_safe_batch() else { return Ok(None) };
    budget.spend(tasks.len() * machines.len())?;
    let machines_for = |task: u32| (0..machines.len()).filter(move |it| tasks.may_run(task, *it));
    let (mut overlong, others): (Vec<_>, Vec<_>) = (0..tasks.len() as u32).partition(|task| {
        let family = tasks.family(*task as usize);
        let work = |machine: usize| machines[machine].work_time(tasks.durations[*task as usize]);
        let starts = machines.iter().map(|machine| machine.start.family).chain([family]);
        let setup = starts.map(|from| ideal.setups.between(from, family)).max().unwrap_or(0);
        machines_for(*task).all(|machine| setup + work(machine) > regular)
    });
    if overlong.is_empty() {
        return Ok(None);
    }
    let mut states = Vec::from_iter(machines.iter().map(|machine| machine.start));
    let mut batching = Batching::default();
    while !overlong.is_empty() {
        budget.spend(8 * overlong.len() * machines.len())?;
        let mut options = Vec::new();
        for (index, &task) in overlong.iter().enumerate() {
            let alone = tasks.totals(&[task], ideal.batch_time);
            options.extend(
                machines_for(task)
                    .filter_map(|number| {
                        let (machine, state) = (&machines[number], states[number]);
                        let fits =
                            alone.fits(machine, machine.setups.between(state.family, alone.family));
                        let placed = alone.place(machine, state).filter(|_| fits)?;
                        Some((placed.start, Reverse(placed.finish), number, index))
                    })
                    .min(),
            );
        }
        let Some((_, Reverse(finish), machine, index)) = options.into_iter().min() else {
            return Ok(None);
        };
        let task = overlong.swap_remove(index);
        states[machine] = tasks.totals(&[task], ideal.batch_time).state_at(finish);
        batching.push(machine, [task]);
    }
    let rest = Dispatcher::new(instance, others).batching(DispatchRule::STRICT, budget)?;
    batching.extend(&rest, 0..rest.ends.len());
    Ok(Some(batching.by_machine()))
}
