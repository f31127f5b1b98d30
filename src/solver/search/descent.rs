//! Shakes a plan, and settles it by trying every shift and swap of one batch.
//!
//! When tasks run alone against due times, the good orders lie in many narrow dips, far apart.
//! Annealing finds the region, and many quick descents find the deepest dip in it.

use super::{anneal::Annealer, random::Random};
use crate::solver::{budget::Budget, height::Height};

const MOST_SWAPS_IN_A_SHAKE: usize = 6;
/// How many shakes follow each other, for better or worse, before it goes back to the best.
pub(super) const SHAKES_IN_A_ROW: usize = 5;

impl<H: Height> Annealer<'_, H> {
    pub fn shake(&mut self, most_cost: i128, random: &mut Random, budget: &mut Budget<'_>) {
        let count = self.schedule.free_batches;
        let mut work = count;
        for _ in 0..2 + random.below(MOST_SWAPS_IN_A_SHAKE - 1) {
            let (one, other) = (random.below(count), random.below(count));
            let (low, high) = (one.min(other), one.max(other));
            if low < high
                && self
                    .try_trade(low..low + 1, high..high + 1, H::narrow(most_cost), &mut work)
                    .is_some()
            {
                work += self.accept();
            }
        }
        let (mut place, mut settled) = (random.below(count), 0);
        while settled < count && budget.spend(std::mem::take(&mut work)).is_ok() {
            settled = if self.improve_at(place, &mut work) { 0 } else { settled + 1 };
            place = (place + 1) % count;
        }
        self.keep_if_best();
    }

    /// Makes the best trade between `place` and a later one, if any lowers the cost.
    fn improve_at(&mut self, place: usize, work: &mut usize) -> bool {
        let (mut best, mut gain) = (None, H::ZERO);
        for other in place + 1..self.schedule.free_batches {
            let (ours, theirs) = (place..place + 1, other..other + 1);
            for (low, high) in [
                (ours.clone(), theirs.clone()),
                (ours, other + 1..other + 1),
                (place..place, theirs),
            ] {
                if let Some(change) = self.try_trade(low.clone(), high.clone(), gain, work) {
                    (best, gain) = (Some((low, high)), change);
                }
            }
        }
        let Some((low, high)) = best else { return false };
        self.try_trade(low, high, H::ZERO, work);
        *work += self.accept();
        true
    }
}
