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
//!
//! A stretch may move to a machine of the same kind in the same way. On any other machine it takes
//! another time and may break a rule, so it is always walked.
//!
//! None of this holds with shifts or downtime, for which see [`pricing_closures`](super::pricing_closures).

use std::ops::Range;

use super::edit::{Edit, Piece};
use super::schedule::{Schedule, Section};
use super::tangent::cost_at;
use crate::problem::{Machine, MachineState, Placement};
use crate::solver::batch::BatchTotals;
use crate::solver::cost_int::CostInt;

pub(super) const MAX_PIECES: usize = 8;

impl<'a, C: CostInt> Schedule<'a, C> {
    /// The tasks' cost after an edit, if that is below `limit` and keeps the rules on a batch.
    /// The schedule must keep them now. Any work beyond O(1) is added to `work`.
    #[inline(always)]
    pub fn price<const DATED: bool, const SEVERAL: bool>(
        &self,
        edit: &Edit,
        limit: C,
        work: &mut usize,
    ) -> Option<C> {
        let first = &self.slots[edit.first];
        let (mut section, mut state, mut total) =
            (self.section_at(edit.first), first.before, first.cost_before);
        let mut bounds = [C::ZERO; MAX_PIECES];
        for (piece, bound) in edit.pieces.iter().zip(&mut bounds) {
            let machine = section.machine;
            (*bound, state) = match *piece {
                Piece::New(new) => {
                    let new = &edit.new_batches[usize::from(new)];
                    let count = new.load.count as usize;
                    if count < machine.limits.min_tasks
                        || !machine.limits.allow(count, new.load.size, 0)
                        || (SEVERAL && !self.accepts(section, &new.members))
                    {
                        return None;
                    }
                    let finish = first_finish::<DATED>(&new.load, machine, state)?;
                    let cost = if DATED {
                        cost_at(finish, &new.members, &self.tasks)
                    } else {
                        C::product(finish, new.load.weight)
                    };
                    (cost, new.load.state_at(finish))
                }
                Piece::Kept { start, end } => {
                    let (start, end) = (start as usize, end as usize);
                    let home = if SEVERAL { self.section_at(start) } else { section };
                    if SEVERAL && home.kind != section.kind {
                        self.walk_on_other_kind(start..end, section, state, work)?
                    } else if SEVERAL && end > home.end {
                        // Only the batches up to the end of this section can be affected.
                        let mut cost =
                            self.slots[end].cost_before - self.slots[home.end].cost_before;
                        if start < home.end {
                            cost = cost + self.shifted::<DATED>(start..home.end, machine, state)?.0;
                        }
                        section = self.section_at(end);
                        (cost, self.slots[end].before)
                    } else {
                        self.shifted::<DATED>(start..end, machine, state)?
                    }
                }
            };
            total = total + *bound;
        }
        if total >= limit {
            return None;
        }
        if DATED { self.walk::<SEVERAL>(edit, &bounds, total, limit, work) } else { Some(total) }
    }

    /// In O(1): the cost of some consecutive batches when run from `state`, and the state after
    /// them. With dates, both are lower bounds.
    #[inline(always)]
    fn shifted<const DATED: bool>(
        &self,
        places: Range<usize>,
        machine: &Machine,
        state: MachineState,
    ) -> Option<(C, MachineState)> {
        let (first, after) = (&self.slots[places.start], &self.slots[places.end]);
        let finish = first_finish::<DATED>(&first.load, machine, state)?;
        let mut shift = finish - first.finish;
        let (mut cost, mut from) = (C::ZERO, first);
        if DATED {
            cost = self.cost_at(first, finish);
            from = &self.slots[places.start + 1];
            shift = shift.min((shift - after.idle_before.wrapping_sub(from.idle_before)).max(0));
        }
        let shifted = after.cost_before - from.cost_before
            + C::product(shift, after.rate_before - from.rate_before);
        Some((
            cost + shifted,
            MachineState { free_at: after.before.free_at + shift, ..after.before },
        ))
    }

    /// Replaces each piece's lower bound with its true cost, for as long as the sum is below `limit`.
    fn walk<const SEVERAL: bool>(
        &self,
        edit: &Edit,
        bounds: &[C],
        mut total: C,
        limit: C,
        work: &mut usize,
    ) -> Option<C> {
        let (mut section, mut state) = (self.section_at(edit.first), self.slots[edit.first].before);
        for (piece, bound) in edit.pieces.iter().zip(bounds) {
            let machine = section.machine;
            let cost;
            (cost, state) = match *piece {
                Piece::New(new) => {
                    let new = &edit.new_batches[usize::from(new)];
                    let finish = new.load.place_unhindered(machine, state).finish;
                    (cost_at(finish, &new.members, &self.tasks), new.load.state_at(finish))
                }
                Piece::Kept { start, end } => {
                    let (start, end) = (start as usize, end as usize);
                    let home = if SEVERAL { self.section_at(start) } else { section };
                    if SEVERAL && home.kind != section.kind {
                        self.walk_on_other_kind(start..end, section, state, work)?
                    } else if SEVERAL && end > home.end {
                        let unaffected =
                            self.slots[end].cost_before - self.slots[home.end].cost_before;
                        section = self.section_at(end);
                        (
                            self.walk_kept(start..home.end, machine, state, work).0 + unaffected,
                            self.slots[end].before,
                        )
                    } else {
                        self.walk_kept(start..end, machine, state, work)
                    }
                }
            };
            total = total + cost - *bound;
            if total >= limit {
                return None;
            }
        }
        Some(total)
    }

    /// The cost of some consecutive batches when run from `state`, and the state after them.
    #[inline(always)]
    fn walk_kept(
        &self,
        places: Range<usize>,
        machine: &Machine,
        mut state: MachineState,
        work: &mut usize,
    ) -> (C, MachineState) {
        let (after, mut cost) = (&self.slots[places.end], C::ZERO);
        for (walked, slot) in self.slots[places.clone()].iter().enumerate() {
            let finish = slot.load.place_unhindered(machine, state).finish;
            // Once one batch is back on its old time, so are all that follow.
            if finish == slot.finish {
                *work += walked;
                return (cost + after.cost_before - slot.cost_before, after.before);
            }
            cost = cost + self.cost_at(slot, finish);
            state = slot.load.state_at(finish);
        }
        *work += places.len();
        (cost, state)
    }

    /// The same for batches that come from another kind of machine, if this one allows them.
    fn walk_on_other_kind(
        &self,
        places: Range<usize>,
        section: &Section<'_>,
        mut state: MachineState,
        work: &mut usize,
    ) -> Option<(C, MachineState)> {
        let (machine, mut cost) = (section.machine, C::ZERO);
        for place in places {
            *work += 2;
            let slot = &self.slots[place];
            if !machine.limits.allow(slot.load.count as usize, slot.load.size, 0)
                || !self.accepts(section, self.members_at(place))
            {
                return None;
            }
            let finish = first_finish::<true>(&slot.load, machine, state)?;
            cost = cost + self.cost_at(slot, finish);
            state = slot.load.state_at(finish);
        }
        Some((cost, state))
    }

    /// A lower bound on the change in cost if the batches at two places give each other these tasks,
    /// and neither moves or ends up empty. It saves building the edit, but covers only two batches of
    /// one line at the usual speed, with no closures, and no idle time after the first.
    #[inline(always)]
    pub fn exchange_bound(&self, mut sides: [(usize, &[u32]); 2]) -> Option<C> {
        if sides[0].0 > sides[1].0 {
            sides.swap(0, 1);
        }
        let [(early, delayed), (late, advanced)] = sides;
        let section = self.section_at(early);
        let (early, late, end) = (&self.slots[early], &self.slots[late], &self.slots[section.end]);
        if section.machine.is_oven()
            || self.instance.has_closures
            || section.machine.speed_percent != 100
            || early.section != late.section
            || end.idle_before != early.idle_before
        {
            return None;
        }
        let (gained, lost) = (self.totals(advanced), self.totals(delayed));
        let wait = (gained.release - (early.finish - early.load.work)).max(0);
        let shift = wait + gained.work - lost.work;
        let moved = |members, finish| cost_at::<C>(finish, members, &self.tasks);
        let (early_finish, late_finish) = (early.finish + shift, late.finish + wait);
        Some(
            C::product(shift, late.rate_before - early.rate_before)
                + C::product(wait, end.rate_before - late.rate_before)
                + (moved(delayed, late_finish) - moved(delayed, early_finish))
                + (moved(advanced, early_finish) - moved(advanced, late_finish)),
        )
    }
}

/// When a batch finishes if it runs next, unless with its new setup it takes too long.
#[inline(always)]
fn first_finish<const DATED: bool>(
    load: &BatchTotals,
    machine: &Machine,
    state: MachineState,
) -> Option<i64> {
    let setup = machine.setups.between(state.family, load.family);
    let work = machine.work_time(load.work);
    if machine.limits.max_duration.is_some_and(|most| setup + work > most) {
        return None;
    }
    let release = if DATED { load.release } else { Machine::NO_RELEASE };
    Some(Placement::unhindered(state.free_at, setup, work, release).finish)
}
