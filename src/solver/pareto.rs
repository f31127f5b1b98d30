//! Pareto labels: the ways of reaching one point in a plan that no other way dominates.
//!
//! Say one way is done at time 50 for a cost of 900, and another at 60 for 700. If each unit of
//! delay costs the remaining tasks at least 25, the first is sure to win. If it costs at most 15,
//! the second is. Otherwise both are kept. [`DelayCostBounds`] holds those two rates.
//!
//! While a shift or a downtime may still get in the way, neither rate holds: a delay may vanish
//! overnight, or grow by a night. Then a way wins only if it is no later and no dearer.

use super::cost_int::CostInt;

/// What one unit of delay can cost the tasks that are still to run.
#[derive(Clone, Copy, Default)]
pub(super) struct DelayCostBounds {
    /// From this clock on, no batch waits for a release, a shift or a downtime.
    pub free_from: i64,
    /// Once that is so, each unit of delay costs at least this: the weights, and the late weights
    /// of the tasks that are late in every plan.
    pub least_rate: i64,
    /// From this clock on, no batch waits for a shift or a downtime.
    pub clear_from: i64,
    /// Once that is so, it never costs more than all the weights and late weights.
    pub most_rate: i64,
}

/// A partial plan.
#[derive(Clone, Copy)]
pub(super) struct Label<C> {
    /// When the machine is free, or later if the next batch would wait until then anyway.
    pub clock: i64,
    pub cost: C,
    /// Its batches if those are limited, and else 0.
    pub batches: u32,
    /// The label that it extends, as an index in the caller's list of labels that went on.
    pub origin: u32,
}

impl<C: CostInt> Label<C> {
    fn order(&self) -> (u32, i64) {
        (self.batches, self.clock)
    }

    #[inline(always)]
    fn at_best(&self, delay_cost: &DelayCostBounds) -> C {
        self.cost + C::product(delay_cost.least_rate, (self.clock - delay_cost.free_from).max(0))
    }

    /// Whether it is so much cheaper than an `earlier` label that no delay makes up for that.
    #[inline(always)]
    fn outweighs(&self, earlier: &Self, delay_cost: &DelayCostBounds) -> bool {
        let delay = self.clock - earlier.clock;
        (earlier.clock >= delay_cost.clear_from || delay == 0)
            && self.cost + C::product(delay_cost.most_rate, delay) <= earlier.cost
    }
}

/// Fills `merged` with the labels of two lists that are not dominated. All three lists are sorted
/// by batch count, then by clock.
pub(super) fn merge<C: CostInt>(
    old: &[Label<C>],
    new: &[Label<C>],
    delay_cost: &DelayCostBounds,
    merged: &mut Vec<Label<C>>,
) {
    merged.clear();
    let (mut next_old, mut next_new) = (0, 0);
    while next_old + next_new < old.len() + new.len() {
        let takes_old = next_new == new.len()
            || (next_old < old.len() && old[next_old].order() <= new[next_new].order());
        let label = if takes_old { old[next_old] } else { new[next_new] };
        next_old += usize::from(takes_old);
        next_new += usize::from(!takes_old);

        let is_rival = |earlier: &Label<C>| earlier.batches == label.batches;
        if merged.last().is_some_and(|last| {
            is_rival(last) && last.at_best(delay_cost) <= label.at_best(delay_cost)
        }) {
            continue;
        }
        while merged.pop_if(|last| is_rival(last) && label.outweighs(last, delay_cost)).is_some() {}
        merged.push(label);
    }
}

/// Drops each label that another, with any number of batches, beats by `margin` or more.
pub(super) fn drop_far_behind<C: CostInt>(
    labels: &mut Vec<Label<C>>,
    delay_cost: &DelayCostBounds,
    margin: C,
) {
    labels.sort_by_key(|label| (label.clock, label.cost));
    let mut least = None::<C>;
    labels.retain(|label| {
        let best = *least.insert(
            least.map_or(label.at_best(delay_cost), |least| least.min(label.at_best(delay_cost))),
        );
        label.at_best(delay_cost) - best < margin
    });
    labels.sort_by_key(Label::order);
}
