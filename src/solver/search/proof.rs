//! Which jobs get an exact proof, and what it may take.

use super::solution::Batching;
use super::{partition, subset_dp};
use crate::solver::budget::{Budget, Halt};
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;

/// Whether the proof runs to its end whatever the budget. The time for several machines grows as
/// their number times 3 to the power of the tasks'.
pub(super) fn is_certain(task_count: usize, machine_count: usize) -> bool {
    match machine_count {
        1 => task_count <= 12,
        2..=4 => task_count <= 10,
        _ => task_count <= 6,
    }
}

pub(super) fn is_worth_trying(task_count: usize, machine_count: usize) -> bool {
    task_count <= 32 && (machine_count == 1 || machine_count << task_count <= MAX_SUBSETS)
}

/// On several machines, the most subsets of the tasks, over all machines, whose best plans are kept.
const MAX_SUBSETS: usize = 1 << 16;

/// A state, a label or a subset's plan takes under 256 bytes, with its share of the tables.
pub(super) fn memory_bound(task_count: usize, machine_count: usize) -> u64 {
    if !is_worth_trying(task_count, machine_count) {
        return 0;
    }
    let subsets = if machine_count > 1 { machine_count << task_count } else { 0 };
    let labels =
        if is_certain(task_count, machine_count) { 64 << task_count } else { subset_dp::MAX_HELD };
    256 * (labels + subsets) as u64
}

/// The best plan below `upper_bound`, if there is any.
pub(super) fn best_below(
    upper_bound: i128,
    instance: &Instance,
    families: &[FamilyStats],
    budget: &mut Budget<'_>,
) -> Result<Option<Batching>, Halt> {
    let is_certain = is_certain(instance.tasks.len(), instance.machines.len());
    let goal = subset_dp::Goal { instance, families, upper_bound, may_give_up: !is_certain };
    if instance.has_several_machines() {
        return partition::best_plan(&goal, budget);
    }
    let whole = subset_dp::best_by_subset(&goal, 0, budget)?.into_values().next();
    Ok(whole.map(|plan| subset_dp::batching(&goal, [(0, &plan)])))
}
