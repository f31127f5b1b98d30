//! Lower bounds on the cost of any order. All are worked out in integers, rounded the safe way.
//!
//! Dates become weights (see [`rates`](super::rates)). A batch's setup is then split in two: a part that every
//! batch pays, and a part charged to each task by the share of a full batch that it takes.

mod changeovers;
mod fluid;
mod oven;
mod relaxed;

use fluid::Stream;
use relaxed::{Relaxed, earliest, fewest_batches};

use super::{
    budget::{Budget, Halt},
    families::Family,
    rates::sorting_work,
    shop::Shop,
};

/// In sixteenths: how much of the least setup stays with the batch. Each gives a bound.
const KEPT_SETUPS: [i64; 6] = [16, 4, 9, 1, 13, 0];

/// A bound that takes one pass: every task finishes as early as it could alone.
pub(super) fn alone(shop: &Shop, families: &[Family]) -> i128 {
    let tasks = (0..shop.len()).map(|task| shop.cost_at(task, earliest(shop, families, task)));
    tasks.sum::<i128>() + shop.batch_cost * fewest_batches(families)
}

/// Raises `bound` step by step, so that it holds whenever the budget ends.
pub(super) fn raise(
    bound: &mut i128,
    shop: &Shop,
    families: &[Family],
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let mut relaxed = Relaxed::new(shop, families);
    if shop.has_dates() {
        relaxed.trade_dates(budget)?;
    }
    let fixed = shop.batch_cost * fewest_batches(families);
    let mut offer = |cost: i128| *bound = cost.max(*bound);
    if shop.is_oven() {
        let items = relaxed.items(0);
        budget.spend(2 * sorting_work(shop.len()))?;
        let midpoint = Stream::of(&items).midpoint_cost();
        let waiting = relaxed.half_batches();
        offer(relaxed.unscaled(midpoint + waiting) + fixed);
        if let Some(apart) = relaxed.kept_apart(&items, budget)? {
            offer(relaxed.unscaled(apart + waiting) + fixed);
        }
        offer(relaxed.unscaled(oven::without_limits(&relaxed, budget)?) + fixed);
        return Ok(());
    }

    let least_setup = families.iter().map(|family| family.least_setup).min().unwrap_or(0);
    let is_limited = families.len() > 1 || families[0].fewest_batches() > 1;
    let choices = if is_limited && least_setup > 0 { KEPT_SETUPS.len() } else { 1 };
    let scale = relaxed.time_scale as i128 * relaxed.weight_scale as i128;
    // A lower price is as safe, and keeps the sums in range.
    let price = shop.batch_cost.saturating_mul(scale).min(1 << 100);
    for sixteenths in &KEPT_SETUPS[..choices] {
        let setup =
            (i128::from(least_setup * relaxed.time_scale) * i128::from(*sixteenths) / 16) as i64;
        let items = relaxed.items(setup);
        budget.spend(sorting_work(shop.len()))?;
        let stream = Stream::of(&items);
        budget.spend(sorting_work(shop.len()) + (1 << 18).min(2048 * shop.len()))?;
        let prices = [(0, fixed), (price, 0)];
        let prices = &prices[..if price > 0 { 2 } else { 1 }];
        for &(price, fixed) in prices {
            offer(relaxed.unscaled(stream.batched_cost(setup, price)) + fixed);
        }
        if let Some(apart) = relaxed.kept_apart(&items, budget)? {
            for &(price, fixed) in prices {
                offer(relaxed.unscaled(apart + stream.batching_surcharge(setup, price)) + fixed);
            }
        }
    }
    Ok(())
}
