//! Prices an edit when there are shifts or downtime.
//!
//! A stretch of batches that starts a minute later may then finish a day later, or no later at all,
//! so running sums say nothing about it, and it is timed batch by batch. Two facts keep that short:
//!
//! - Once a batch is back on its old time, so are all that follow. A night often does that.
//! - If a stretch's first batch finishes later, none of it finishes sooner. So the delayed end of a
//!   machine's list is timed last, and only until the cost has passed the limit.

use std::ops::Range;

use super::edit::{Edit, Piece};
use super::pricing::MAX_PIECES;
use super::schedule::{Schedule, Section};
use super::tangent::cost_at;
use crate::problem::{Machine, MachineState};
use crate::solver::batch::BatchTotals;
use crate::solver::cost_int::CostInt;

/// What a budget is charged for placing one batch.
const PLACING_WORK: usize = 2;

impl<C: CostInt> Schedule<'_, C> {
    /// The tasks' cost after an edit, if that is below `limit` and keeps the rules on a batch.
    #[inline(never)]
    pub fn price_with_closures(&self, edit: &Edit, limit: C, work: &mut usize) -> Option<C> {
        let first = &self.slots[edit.first];
        let (mut section, mut state) = (self.section_at(edit.first), first.before);
        // Each kept batch counts with its old cost until it has been timed again.
        let mut total = first.cost_before;
        let mut delayed = [(0, 0, section.machine, 0); MAX_PIECES];
        let mut delayed_count = 0;
        for (index, piece) in edit.pieces.iter().enumerate() {
            let (start, end) = match *piece {
                Piece::Kept { start, end } => (start as usize, end as usize),
                Piece::New(new) => {
                    let new = &edit.new_batches[usize::from(new)];
                    let finish =
                        self.checked_finish(&new.load, &new.members, section, state, work)?;
                    total = total + cost_at(finish, &new.members, &self.tasks);
                    state = new.load.state_at(finish);
                    continue;
                }
            };
            let home = self.section_at(start);
            if home.kind != section.kind {
                for (place, slot) in (start..end).zip(&self.slots[start..end]) {
                    let members = self.members_at(place);
                    let finish = self.checked_finish(&slot.load, members, section, state, work)?;
                    total = total + self.cost_at(slot, finish);
                    state = slot.load.state_at(finish);
                }
                continue;
            }
            total = total + (self.slots[end].cost_before - self.slots[start].cost_before);
            let (own_end, machine) = (end.min(home.end), section.machine);
            if start < own_end {
                let slot = &self.slots[start];
                let finish = finish_in_time(&slot.load, machine, state, work)?;
                let ends_the_list = end > home.end || index + 1 == edit.pieces.len();
                if ends_the_list && finish > slot.finish {
                    delayed[delayed_count] = (start, own_end, machine, finish);
                    delayed_count += 1;
                } else {
                    state =
                        self.retimed(start..own_end, machine, finish, &mut total, None, work)?;
                }
            }
            if end > home.end {
                (section, state) = (self.section_at(end), self.slots[end].before);
            }
        }
        for &(start, end, machine, finish) in &delayed[..delayed_count] {
            self.retimed(start..end, machine, finish, &mut total, Some(limit), work)?;
        }
        (total < limit).then_some(total)
    }

    /// Adds to `total` how the cost of some consecutive batches changes if the first finishes at
    /// `finish`, and returns the state after them. It gives up once `total` reaches `limit`.
    #[inline(always)]
    fn retimed(
        &self,
        places: Range<usize>,
        machine: &Machine,
        mut finish: i64,
        total: &mut C,
        limit: Option<C>,
        work: &mut usize,
    ) -> Option<MachineState> {
        let mut place = places.start;
        loop {
            let slot = &self.slots[place];
            if finish == slot.finish {
                return Some(self.slots[places.end].before);
            }
            *total = *total + (self.cost_at(slot, finish) - slot.tangent.cost(slot.finish));
            if limit.is_some_and(|limit| *total >= limit) {
                return None;
            }
            place += 1;
            let state = slot.load.state_at(finish);
            if place == places.end {
                return Some(state);
            }
            *work += PLACING_WORK;
            finish = self.slots[place].load.place(machine, state)?.finish;
        }
    }

    /// When a batch that is new to a machine finishes, if it keeps every rule there.
    #[inline(always)]
    fn checked_finish(
        &self,
        load: &BatchTotals,
        members: &[u32],
        section: &Section<'_>,
        state: MachineState,
        work: &mut usize,
    ) -> Option<i64> {
        let (limits, count) = (&section.machine.limits, load.count as usize);
        if count < limits.min_tasks
            || !limits.allow(count, load.size, 0)
            || !self.accepts(section, members)
        {
            return None;
        }
        finish_in_time(load, section.machine, state, work)
    }
}

/// When a batch finishes if it runs next, unless with its new setup it takes too long.
#[inline(always)]
fn finish_in_time(
    load: &BatchTotals,
    machine: &Machine,
    state: MachineState,
    work: &mut usize,
) -> Option<i64> {
    let setup = machine.setups.between(state.family, load.family);
    let work_time = machine.work_time(load.work);
    if machine.limits.max_duration.is_some_and(|most| setup + work_time > most) {
        return None;
    }
    *work += PLACING_WORK;
    machine.place(state.free_at, setup, work_time, load.release).map(|placed| placed.finish)
}
