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
    /// What replaces the changeover if it is the first family to run.
    first_setup: i64,
}

impl FamilyChain {
    pub fn new(mut items: Vec<Item>, changeover: i64, first_setup: i64) -> Self {
        items.sort_by(Item::by_ratio);
        items.push(Item::default());
        for index in (0..items.len() - 1).rev() {
            items[index].weight += items[index + 1].weight;
        }
        Self { items, changeover, first_setup }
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

/// The least midpoint cost. Each family is tried as the first to run, which changes only its own pairs.
pub(super) fn midpoint_cost(chains: &[FamilyChain], budget: &mut Budget<'_>) -> Result<i128, Halt> {
    let (mut cost, others) = (0, chains.len() as i64 - 1);
    let mut change_if_first = vec![0; chains.len()];
    for (index, ours) in chains.iter().enumerate() {
        cost += ours.own_cost();
        for (other, theirs) in chains[..index].iter().enumerate() {
            let [from_ours, from_theirs] = pair_costs(ours, theirs, others, budget)?;
            let our_rate = theirs.items[0].weight + ours.items[0].weight / others;
            let their_rate = ours.items[0].weight + theirs.items[0].weight / others;
            let later = (from_ours + product(ours.changeover, our_rate))
                .min(from_theirs + product(theirs.changeover, their_rate));
            cost += later;
            change_if_first[index] += from_ours + product(ours.first_setup, our_rate) - later;
            change_if_first[other] += from_theirs + product(theirs.first_setup, their_rate) - later;
        }
    }
    Ok(cost + change_if_first.into_iter().min().unwrap_or(0))
}

fn product(time: i64, weight: i64) -> i128 {
    i128::from(time) * i128::from(weight)
}

/// The least cost of interleaving two families, on a machine that is set up for the first and on one
/// that is set up for the second.
fn pair_costs(
    first: &FamilyChain,
    second: &FamilyChain,
    others: i64,
    budget: &mut Budget<'_>,
) -> Result<[i128; 2], Halt> {
    const NEVER: i128 = i128::MAX / 2;
    let shares: Vec<_> = second.items.iter().map(|item| item.weight / others).collect();
    // For each count of `second`'s items done: the least cost to go, if set up for `first`.
    let mut from_first = vec![NEVER; second.items.len()];
    let mut from_second = NEVER;
    for (row, ours) in first.items.iter().rev().enumerate() {
        budget.spend(8 + second.items.len())?;
        let our_share = ours.weight / others;
        from_second = NEVER;
        let columns = second.items.iter().zip(&shares).zip(&mut from_first);
        for ((theirs, their_share), from_first) in columns.rev() {
            if row == 0 && from_second == NEVER {
                (*from_first, from_second) = (0, 0);
                continue;
            }
            let run_first = *from_first + product(ours.time, theirs.weight);
            let run_second = from_second + product(theirs.time, ours.weight);
            *from_first =
                run_first.min(run_second + product(second.changeover, ours.weight + their_share));
            from_second =
                run_second.min(run_first + product(first.changeover, theirs.weight + our_share));
        }
    }
    Ok([from_first[0], from_second])
}
