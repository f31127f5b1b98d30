//! A bound for several machines, by pooling them into one that is as fast as all together.
//!
//! Spread each task's share of its batch evenly over the time that the batch runs. At any moment
//! the machines then do no more work than the pooled machine could, so the plan's midpoint cost is
//! at least the pooled machine's best. Each task finishes half its batch's length after its
//! midpoint, and that batch is at least as long as the task alone on the fastest machine. This is
//! the bound of Eastman, Even and Isaacs, with batches.

use super::fluid::FluidStream;
use super::relaxation::Relaxation;
use crate::solver::budget::{Budget, Halt};
use crate::solver::smiths_rule::sorting_work;

/// In the relaxation's units.
pub(super) fn least_cost(
    relaxation: &Relaxation<'_>,
    budget: &mut Budget<'_>,
) -> Result<i128, Halt> {
    let instance = relaxation.instance;
    let speeds = instance.machines.iter().map(|machine| i128::from(machine.speed_percent));
    let fastest = i128::from(instance.ideal.speed_percent);
    let slowest = speeds.clone().fold(fastest, i128::min);
    budget.spend(2 * sorting_work(instance.tasks.len()))?;
    // One way is to take every machine to be the fastest.
    let mut midpoint = FluidStream::of(&relaxation.items(0)).midpoint_cost() / speeds.len() as i128;
    if slowest < fastest {
        // The other counts their real speeds. A setup then uses up the least on the slowest.
        let items =
            relaxation.items_sharing(|setup| (i128::from(setup) * slowest / fastest) as i64);
        midpoint =
            midpoint.max(FluidStream::of(&items).midpoint_cost() / speeds.sum::<i128>() * fastest);
    }
    Ok(midpoint + relaxation.half_batches())
}
