//! A bound that counts changeovers, by taking the families two at a time.
//!
//! If only the start of a run of a family takes extra time, each family's own items are best in the
//! order of Smith's rule. The cost is then a sum over pairs of families: the time for which each
//! one's items and changeovers keep the other's waiting. The best way to interleave one pair is a
//! small DP, and no plan does better than the best for every pair. A changeover also delays its own
//! family, and that cost is shared equally among the family's pairs.

use super::fluid::Item;
use crate::solver::budget::{Budget, Halt};

pub(super) struct FamilyChain {
    /// Each item's time, and the weight from it on. An item of zeros ends the list.
    items: Vec<Item>,
    changeover: i64,
}

impl FamilyChain {
    pub fn new(mut items: Vec<Item>, changeover: i64) -> Self {
        items.sort_by(Item::by_ratio);
        items.push(Item::default());
        for index in (0..items.len() - 1).rev() {
            items[index].weight += items[index + 1].weight;
        }
        Self { items, changeover }
    }

    /// The midpoint cost of its items alone.
    fn own_cost(&self) -> i128 {
        let doubled = self
            .items
            .windows(2)
            .map(|pair| i128::from(pair[0].time) * i128::from(pair[0].weight + pair[1].weight));
        doubled.sum::<i128>() / 2
    }
}

/// The least midpoint cost with a changeover before every run, the first too.
pub(super) fn midpoint_cost(chains: &[FamilyChain], budget: &mut Budget<'_>) -> Result<i128, Halt> {
    let (mut cost, others) = (0, chains.len() as i64 - 1);
    for (index, first) in chains.iter().enumerate() {
        cost += first.own_cost();
        for second in &chains[..index] {
            cost += pair_cost(first, second, others, budget)?;
        }
    }
    Ok(cost)
}

fn pair_cost(
    first: &FamilyChain,
    second: &FamilyChain,
    others: i64,
    budget: &mut Budget<'_>,
) -> Result<i128, Halt> {
    const NEVER: i128 = i128::MAX / 2;
    let product = |time: i64, weight: i64| i128::from(time) * i128::from(weight);
    let shares: Vec<_> = second.items.iter().map(|item| item.weight / others).collect();
    // For each count of `second`'s items done: the least cost so far, if set up for `first`.
    let mut ready_for_first = vec![NEVER; second.items.len()];
    let mut least = 0;
    for (row, ours) in first.items.iter().enumerate() {
        budget.spend(8 + second.items.len())?;
        let our_share = ours.weight / others;
        let mut ready_for_second = NEVER;
        for ((theirs, their_share), ready) in
            second.items.iter().zip(&shares).zip(&mut ready_for_first)
        {
            // Before anything has run, both need their changeover.
            let is_start = row == 0 && ready_for_second == NEVER;
            least = if is_start { 0 } else { ready_for_second.min(*ready) };
            let to_first = least + product(first.changeover, theirs.weight + our_share);
            let to_second = least + product(second.changeover, ours.weight + their_share);
            *ready = to_first.min(*ready) + product(ours.time, theirs.weight);
            ready_for_second = to_second.min(ready_for_second) + product(theirs.time, ours.weight);
        }
    }
    Ok(least)
}
