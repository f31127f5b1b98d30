//! What keeping families apart must cost, beyond running all tasks in their best order.
//!
//! If only the start of a run of a family takes extra time, each family's items run in the order of
//! time over weight. The cost is then a sum over pairs of families: the time that each one's items
//! and changeovers keep the other's waiting. Each pair alone is a small DP, and no plan does better
//! than the best of every pair. A changeover also delays its own family; that is shared out equally.

use super::fluid::Item;
use crate::solver::budget::{Budget, Halt};

pub(super) struct Chain {
    /// Each item's time, and the weight from it on. One more, with neither, ends the list.
    items: Vec<Item>,
    changeover: i64,
}

impl Chain {
    pub fn new(mut items: Vec<Item>, changeover: i64) -> Self {
        items.sort_by(Item::urgency);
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
pub(super) fn midpoint_cost(chains: &[Chain], budget: &mut Budget<'_>) -> Result<i128, Halt> {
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
    first: &Chain,
    second: &Chain,
    others: i64,
    budget: &mut Budget<'_>,
) -> Result<i128, Halt> {
    const NEVER: i128 = i128::MAX / 2;
    let product = |time: i64, weight: i64| i128::from(time) * i128::from(weight);
    let shares: Vec<_> = second.items.iter().map(|item| item.weight / others).collect();
    // By how many of `second` are done: the least cost so far, ready to run an item of each.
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
