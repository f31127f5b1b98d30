//! Lower bounds on the cost of any order. All are worked out in integers, rounded the safe way.
//!
//! First the dates become weights (see [`lagrangian`](super::lagrangian)). Then a batch's setup is
//! split in two: a part that every batch pays, and a part that is charged to each task, by the
//! share of a full batch that it takes. What is left is solved as if tasks could be interrupted.
//!
//! Taking the closed hours and downtime out of a plan leaves a plan, with no task later, so they are
//! ignored. Where work stops outside the shifts, [`Pace`] then puts most of those hours back.
//!
//! A task's *midpoint* is the middle of the time in which it runs, and a plan's *midpoint cost* is
//! the sum of weight x midpoint. Smith's rule minimises that even if tasks may be interrupted.

mod changeovers;
mod fluid;
mod oven;
mod pooled;
mod relaxation;

use fluid::FluidStream;
use relaxation::{Relaxation, earliest, fewest_batches};

use super::budget::{Budget, Halt};
use super::families::FamilyStats;
use super::instance::Instance;
use super::smiths_rule::sorting_work;
use crate::problem::Pace;

/// How much of the least setup every batch pays, in sixteenths. Each choice gives a bound.
const KEPT_SETUPS: [i64; 6] = [16, 4, 9, 1, 13, 0];

/// A bound that takes one pass: every task finishes as early as it could alone.
pub(super) fn quick(instance: &Instance, families: &[FamilyStats]) -> i128 {
    let tasks = (0..instance.tasks.len()).map(|task| least_task_cost(instance, families, task));
    tasks.sum::<i128>() + instance.ideal.batch_cost * fewest_batches(families)
}

pub(super) fn least_task_cost(instance: &Instance, families: &[FamilyStats], task: usize) -> i128 {
    instance.tasks.cost_at(task, earliest(instance, families, task))
}

/// Raises `bound` step by step, so that it holds whenever the budget ends.
pub(super) fn raise(
    bound: &mut i128,
    instance: &Instance,
    families: &[FamilyStats],
    max_time: i64,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    if let Some(pace) = instance.ideal.availability.as_ref().and_then(|it| Pace::of(it, max_time)) {
        raise_by(bound, Relaxation::new(instance, families, Some(pace)), budget)?;
    }
    // For a job that is over within a shift or two, this is the better one even with a pace.
    raise_by(bound, Relaxation::new(instance, families, None), budget)
}

fn raise_by(
    bound: &mut i128,
    mut relaxation: Relaxation<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let Relaxation { instance, families, .. } = relaxation;
    let Instance { tasks, ideal: machine, .. } = instance;
    if tasks.has_dates() {
        relaxation.relax_dates(budget)?;
    }
    let fixed = machine.batch_cost * fewest_batches(families);
    let mut offer = |cost: i128| *bound = cost.max(*bound);
    if instance.has_several_machines() {
        offer(relaxation.unscaled(pooled::least_cost(&relaxation, budget)?) + fixed);
        return Ok(());
    }
    if machine.is_oven() {
        let items = relaxation.items(0);
        budget.spend(2 * sorting_work(tasks.len()))?;
        let midpoint = FluidStream::of(&items).midpoint_cost();
        let waiting = relaxation.half_batches();
        offer(relaxation.unscaled(midpoint + waiting) + fixed);
        if let Some(apart) = relaxation.with_changeovers(&items, budget)? {
            offer(relaxation.unscaled(apart + waiting) + fixed);
        }
        offer(relaxation.unscaled(oven::without_limits(&relaxation, budget)?) + fixed);
        return Ok(());
    }

    let least_setup = families.iter().map(|family| family.least_setup).min().unwrap_or(0);
    let is_limited = families.len() > 1 || families[0].fewest_batches() > 1;
    let choices = if is_limited && least_setup > 0 { KEPT_SETUPS.len() } else { 1 };
    let price = relaxation.price();
    for sixteenths in &KEPT_SETUPS[..choices] {
        let setup =
            (i128::from(least_setup * relaxation.time_scale) * i128::from(*sixteenths) / 16) as i64;
        let items = relaxation.items(setup);
        budget.spend(sorting_work(tasks.len()))?;
        let stream = FluidStream::of(&items);
        budget.spend(sorting_work(tasks.len()) + (1 << 18).min(2048 * tasks.len()))?;
        let prices = [(0, fixed), (price, 0)];
        let prices = &prices[..if price > 0 { 2 } else { 1 }];
        for &(price, fixed) in prices {
            offer(relaxation.unscaled(stream.batched_cost(setup, price)) + fixed);
        }
        if let Some(apart) = relaxation.with_changeovers(&items, budget)? {
            for &(price, fixed) in prices {
                offer(relaxation.unscaled(apart + stream.batching_surcharge(setup, price)) + fixed);
            }
        }
    }
    Ok(())
}
