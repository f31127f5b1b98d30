//! The ways of reaching one point in a plan that no other way beats.
//!
//! The cost of the rest of a plan never falls as the clock gets later, and rises between two known
//! rates (see [`Outlook`]). So of two labels, the later must save more than the least that its delay
//! can cost, and less than the most.

use super::height::Height;

/// About the tasks that are still to run.
#[derive(Clone, Copy, Default)]
pub(super) struct Outlook {
    /// From this clock on, no batch waits for a release.
    pub free_from: i64,
    /// Once that is so, each unit of delay costs at least this: the weights, and the late weights
    /// of the tasks that are late in every plan.
    pub least_rate: i64,
    /// It never costs more than all the weights and late weights.
    pub most_rate: i64,
}

/// The start of a plan.
#[derive(Clone, Copy)]
pub(super) struct Label<H> {
    /// When the machine is free, or later if the next batch would wait until then anyway.
    pub clock: i64,
    pub cost: H,
    /// Its batches if those are limited, and else 0.
    pub batches: u32,
    /// Its last batch's start, in the trail.
    pub origin: u32,
}

impl<H: Height> Label<H> {
    fn order(&self) -> (u32, i64) {
        (self.batches, self.clock)
    }

    #[inline(always)]
    fn at_best(&self, outlook: &Outlook) -> H {
        self.cost + H::product(outlook.least_rate, self.clock.max(outlook.free_from))
    }

    #[inline(always)]
    fn at_worst(&self, outlook: &Outlook) -> H {
        self.cost + H::product(outlook.most_rate, self.clock)
    }
}

/// Fills `merged` with the unbeaten labels of two lists. All three run by batches, then by clock.
pub(super) fn merge<H: Height>(
    old: &[Label<H>],
    new: &[Label<H>],
    outlook: &Outlook,
    merged: &mut Vec<Label<H>>,
) {
    merged.clear();
    let (mut next_old, mut next_new) = (0, 0);
    while next_old + next_new < old.len() + new.len() {
        let takes_old = next_new == new.len()
            || (next_old < old.len() && old[next_old].order() <= new[next_new].order());
        let label = if takes_old { old[next_old] } else { new[next_new] };
        next_old += usize::from(takes_old);
        next_new += usize::from(!takes_old);

        let is_rival = |earlier: &Label<H>| earlier.batches == label.batches;
        if merged
            .last()
            .is_some_and(|last| is_rival(last) && last.at_best(outlook) <= label.at_best(outlook))
        {
            continue;
        }
        while merged
            .pop_if(|last| is_rival(last) && label.at_worst(outlook) <= last.at_worst(outlook))
            .is_some()
        {}
        merged.push(label);
    }
}

/// Drops the labels that one with any number of batches beats by `margin` or more.
pub(super) fn drop_far_behind<H: Height>(labels: &mut Vec<Label<H>>, outlook: &Outlook, margin: H) {
    labels.sort_by_key(|label| (label.clock, label.cost));
    let mut least = None::<H>;
    labels.retain(|label| {
        let best = *least.insert(
            least.map_or(label.at_best(outlook), |least| least.min(label.at_best(outlook))),
        );
        label.at_best(outlook) - best < margin
    });
    labels.sort_by_key(Label::order);
}
