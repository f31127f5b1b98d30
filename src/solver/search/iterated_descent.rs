//! Iterated local search: swaps a few batches at random, then tries every shift and swap of one
//! batch until none lowers the cost.
//!
//! When tasks run alone against due times, there are many local optima, narrow and far apart.
//! Annealing finds a good region, and many quick descents find the best optimum in it.

use super::anneal::Annealer;
use super::random::Random;
use crate::solver::budget::Budget;
use crate::solver::cost_int::CostInt;

const MAX_PERTURBING_SWAPS: usize = 6;
/// How many perturbations follow each other, for better or worse, before it returns to the best
/// plan.
pub(super) const PERTURBATIONS_IN_A_ROW: usize = 5;

impl<C: CostInt> Annealer<'_, C> {
    pub fn perturb_and_descend(
        &mut self,
        max_cost: i128,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) {
        let count = self.schedule.len();
        let mut work = count;
        let tolerance = C::narrow(max_cost);
        for _ in 0..2 + random.below(MAX_PERTURBING_SWAPS - 1) {
            let (one, other) =
                (self.schedule.random_place(random), self.schedule.random_place(random));
            let (low, high) = (one.min(other), one.max(other));
            if low < high
                && self.try_trade(low..low + 1, high..high + 1, tolerance, &mut work).is_some()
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
        let (mut best, mut gain) = (None, C::ZERO);
        let own_end = self.schedule.section_at(place).end;
        for other in place + 1..self.schedule.len() {
            // The slot at the end of a machine's batches stays, but batches may be put beside it.
            let their_end = self.schedule.section_at(other).end;
            let (ours, theirs) = (place..place + 1, other..other + 1);
            let (ours_moves, theirs_moves) = (place < own_end, other < their_end);
            let trades = [
                (ours_moves && theirs_moves, ours.clone(), theirs.clone()),
                (ours_moves, ours, other + 1..other + 1),
                (theirs_moves, place..place, theirs),
                (other > own_end, place..own_end, other..their_end),
            ];
            for (is_possible, low, high) in trades {
                if is_possible
                    && let Some(change) = self.try_trade(low.clone(), high.clone(), gain, work)
                {
                    (best, gain) = (Some((low, high)), change);
                }
            }
        }
        let Some((low, high)) = best else { return false };
        self.try_trade(low, high, C::ZERO, work);
        *work += self.accept();
        true
    }
}
