//! Prices an edit from the running sums of the stretches of batches that it keeps.
//!
//! With no dates, moving a stretch shifts all its batches by the same time, so its price takes
//! O(1). With dates, the same sum is a lower bound, for three reasons:
//!
//! - A batch's cost is convex in its finish time, so it is never below its tangent.
//! - If the stretch moves earlier, no batch gains more time than its first does.
//! - If it moves later, each batch is delayed by at least as much as the first, less the idle time
//!   between them.
//!
//! Most edits are refused on that bound. Only the others are *walked*: timed batch by batch.

use super::edit::{Edit, Piece};
use super::schedule::Schedule;
use super::tangent::cost_at;
use crate::problem::{Machine, MachineState};
use crate::solver::batch::BatchTotals;
use crate::solver::cost_int::CostInt;

const MAX_PIECES: usize = 8;

impl<C: CostInt> Schedule<'_, C> {
    /// The tasks' cost after an edit, if that is below `limit` and keeps the rules on a batch.
    /// The schedule must keep them now. Any work beyond O(1) is added to `work`.
    #[inline(always)]
    pub fn price<const DATED: bool>(&self, edit: &Edit, limit: C, work: &mut usize) -> Option<C> {
        let machine = &self.instance.machine;
        let limits = &machine.limits;
        let (mut state, mut total) =
            (self.slots[edit.first].before, self.slots[edit.first].cost_before);
        let mut bounds = [C::ZERO; MAX_PIECES];
        for (piece, bound) in edit.pieces.iter().zip(&mut bounds) {
            let load = self.first_load(edit, *piece);
            let setup = machine.setups.between(state.family, load.family);
            if limits.max_duration.is_some_and(|most| setup + load.work > most) {
                return None;
            }
            let release = if DATED { load.release } else { Machine::NO_RELEASE };
            let finish = machine.place(state.free_at, setup, load.work, release).finish;
            (*bound, state) = match *piece {
                Piece::New(new) => {
                    let count = load.count as usize;
                    if count < limits.min_tasks || !limits.allow(count, load.size, 0) {
                        return None;
                    }
                    let cost = if DATED {
                        cost_at(finish, &edit.new_batches[usize::from(new)].members, &self.tasks)
                    } else {
                        C::product(finish, load.weight)
                    };
                    (cost, load.state_at(finish))
                }
                Piece::Kept { start, end } => {
                    let (first, after) = (&self.slots[start as usize], &self.slots[end as usize]);
                    let mut shift = finish - first.finish;
                    let (mut cost, mut from) = (C::ZERO, first);
                    if DATED {
                        cost = self.cost_at(first, finish);
                        from = &self.slots[start as usize + 1];
                        shift = shift.min((shift - (after.idle_before - from.idle_before)).max(0));
                    }
                    let shifted = after.cost_before - from.cost_before
                        + C::product(shift, after.rate_before - from.rate_before);
                    let free_at = after.before.free_at + shift;
                    (cost + shifted, MachineState { free_at, ..after.before })
                }
            };
            total = total + *bound;
        }
        if total >= limit {
            return None;
        }
        if DATED { self.walk(edit, &bounds, total, limit, work) } else { Some(total) }
    }

    /// Replaces each piece's lower bound with its true cost, for as long as the sum is below `limit`.
    fn walk(
        &self,
        edit: &Edit,
        bounds: &[C],
        mut total: C,
        limit: C,
        work: &mut usize,
    ) -> Option<C> {
        let mut state = self.slots[edit.first].before;
        for (piece, bound) in edit.pieces.iter().zip(bounds) {
            let load = self.first_load(edit, *piece);
            let finish = load.place(&self.instance.machine, state).finish;
            let cost;
            (cost, state) = match *piece {
                Piece::New(new) => {
                    let members = &edit.new_batches[usize::from(new)].members;
                    (cost_at(finish, members, &self.tasks), load.state_at(finish))
                }
                Piece::Kept { start, end } => {
                    self.walk_kept(start as usize, end as usize, finish, work)
                }
            };
            total = total + cost - *bound;
            if total >= limit {
                return None;
            }
        }
        Some(total)
    }

    /// The cost of a stretch whose first batch ends at `finish`, and the machine's state after it.
    #[inline(always)]
    fn walk_kept(
        &self,
        start: usize,
        end: usize,
        mut finish: i64,
        work: &mut usize,
    ) -> (C, MachineState) {
        let (slots, mut cost) = (&self.slots[start..=end], C::ZERO);
        let after = &slots[end - start];
        for (walked, pair) in slots.windows(2).enumerate() {
            let (slot, next) = (&pair[0], &pair[1]);
            // Once one batch is back on its old time, so are all that follow.
            if finish == slot.finish {
                *work += walked;
                return (cost + after.cost_before - slot.cost_before, after.before);
            }
            cost = cost + self.cost_at(slot, finish);
            if start + walked + 1 < end {
                finish = next.load.place(&self.instance.machine, slot.load.state_at(finish)).finish;
            }
        }
        *work += end - start;
        (cost, MachineState { free_at: finish, ..after.before })
    }

    /// A lower bound on the change in cost if the batches at two places give each other these
    /// tasks, and neither moves or ends up empty. It saves building the edit, but gives up on ovens
    /// and on idle time.
    #[inline(always)]
    pub fn exchange_bound(&self, mut sides: [(usize, &[u32]); 2]) -> Option<C> {
        if sides[0].0 > sides[1].0 {
            sides.swap(0, 1);
        }
        let [(early, delayed), (late, advanced)] = sides;
        let (early, late, end) = (&self.slots[early], &self.slots[late], &self.slots[self.len()]);
        if self.instance.machine.is_oven() || end.idle_before > early.idle_before {
            return None;
        }
        let work_and_release = |members: &[u32]| {
            let tasks = members.iter().map(|member| &self.tasks[*member as usize]);
            tasks.fold((0, 0), |(work, latest), task| {
                (work + task.duration, task.release.max(latest))
            })
        };
        let (gained, release) = work_and_release(advanced);
        let (lost, _) = work_and_release(delayed);
        let wait = (release - (early.finish - early.load.work)).max(0);
        let shift = wait + gained - lost;
        let moved = |members, finish| cost_at::<C>(finish, members, &self.tasks);
        let (early_finish, late_finish) = (early.finish + shift, late.finish + wait);
        Some(
            C::product(shift, late.rate_before - early.rate_before)
                + C::product(wait, end.rate_before - late.rate_before)
                + (moved(delayed, late_finish) - moved(delayed, early_finish))
                + (moved(advanced, early_finish) - moved(advanced, late_finish)),
        )
    }

    /// How far a batch is from keeping the rules: the sum of its overshoots, as shares of each
    /// limit.
    fn excess(&self, load: &BatchTotals, previous: u32) -> f64 {
        let limits = &self.instance.machine.limits;
        let over = |value: i64, most: Option<i64>| {
            most.filter(|most| value > *most)
                .map_or(0.0, |most| 0.02 + (value - most) as f64 / (most as f64 + 1.0))
        };
        let time = self.instance.machine.setups.between(previous, load.family) + load.work;
        over(load.size, limits.max_size)
            + over(time, limits.max_duration)
            + over(load.count.into(), Some(limits.max_tasks as i64))
            + over(limits.min_tasks as i64, Some(load.count.into()))
    }

    pub fn excess_at(&self, place: usize) -> f64 {
        self.excess(&self.slots[place].load, self.slots[place].before.family)
    }

    /// How an edit changes the sum of the excesses, and the number of batches that break a rule.
    pub fn excess_change(&self, edit: &Edit) -> (f64, isize) {
        let (mut change, mut broken, mut family) = (0.0, 0, self.slots[edit.first].before.family);
        let mut count = |excess: f64, sign: isize| {
            change += excess * sign as f64;
            broken += isize::from(excess > 0.0) * sign;
        };
        edit.removed.iter().for_each(|place| count(self.excess_at(*place), -1));
        for piece in &edit.pieces {
            let load = self.first_load(edit, *piece);
            count(self.excess(load, family), 1);
            family = load.family;
            if let Piece::Kept { start, end } = *piece {
                count(self.excess_at(start as usize), -1);
                family = self.slots[end as usize].before.family;
            }
        }
        (change, broken)
    }

    #[inline(always)]
    fn first_load<'e>(&'e self, edit: &'e Edit, piece: Piece) -> &'e BatchTotals {
        match piece {
            Piece::Kept { start, .. } => &self.slots[start as usize].load,
            Piece::New(new) => &edit.new_batches[usize::from(new)].load,
        }
    }
}
