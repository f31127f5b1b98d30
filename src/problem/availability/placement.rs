//! Finds the earliest time at which a batch can run, around shifts and downtime.
//!
//! A batch's finish never falls if the machine is free later, the release is later, or the work is
//! longer. Nor does it with a longer setup, with one exception: a batch of no length at all must
//! wait for a shift, while one with only a setup may finish just as a shift ends.

use std::ops::Range;
use std::sync::Arc;

use super::first_fit::FirstFitTree;
use super::room::Room;
use super::shift_table::{FOREVER, ShiftTable};
use crate::problem::shifts::ShiftEnd;

/// The tree has one item for so many gaps, which keeps it smaller than the list of downtimes.
const GAPS_PER_ITEM: usize = 8;

/// When a batch runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// When its setup begins.
    pub start: i64,
    pub finish: i64,
}

impl Placement {
    /// On a machine that is always available. Shifts and downtime never make a batch finish sooner.
    #[inline(always)]
    pub fn unhindered(free_at: i64, setup: i64, work: i64, release: i64) -> Self {
        let work_start = (free_at + setup).max(release);
        Self { start: work_start - setup, finish: work_start + work }
    }
}

/// One machine's shifts and downtime.
#[derive(Debug)]
pub(crate) struct Availability {
    pub shifts: Option<Arc<ShiftTable>>,
    pub shift_end: ShiftEnd,
    /// In order. They may touch, since a batch of no length fits between two that do.
    downtimes: Vec<Range<i64>>,
    /// The room in the gap after each downtime.
    rooms: FirstFitTree<Room>,
}

impl Availability {
    pub fn new(
        shifts: Option<Arc<ShiftTable>>,
        shift_end: ShiftEnd,
        mut downtimes: Vec<Range<i64>>,
    ) -> Self {
        downtimes.sort_unstable_by_key(|downtime| downtime.start);
        downtimes.dedup_by(|later, earlier| {
            let overlaps = later.start < earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        downtimes.shrink_to_fit();
        let room_after = |index: usize| match (downtimes.get(index + 1), &shifts) {
            (None, _) => Room::of_length(FOREVER),
            (Some(next), None) => Room::of_length(next.start - downtimes[index].end),
            (Some(next), Some(shifts)) => {
                Room::in_gap(downtimes[index].end..next.start, shifts, shift_end)
            }
        };
        let items = (0..downtimes.len()).step_by(GAPS_PER_ITEM).map(|first| {
            let gaps = first..downtimes.len().min(first + GAPS_PER_ITEM);
            gaps.map(room_after).fold(Room::NONE, Room::join)
        });
        let rooms = FirstFitTree::new(items.collect(), Room::NONE, Room::join);
        Self { shifts, shift_end, downtimes, rooms }
    }

    /// Whether two machines of one job are available at the same times.
    pub fn is_like(&self, other: &Self) -> bool {
        self.downtimes == other.downtimes
    }

    /// From this time on, nothing is in the way of any batch.
    pub fn clear_from(&self) -> i64 {
        let open_from = self.shifts.as_ref().map_or(0, |shifts| {
            if shifts.cycle.is_some() { FOREVER } else { shifts.regular_from() }
        });
        open_from.max(self.downtimes.last().map_or(0, |last| last.end))
    }

    /// The shifts, if a batch must finish within one.
    pub fn binding_shifts(&self) -> Option<&ShiftTable> {
        self.shifts.as_deref().filter(|_| self.shift_end == ShiftEnd::FinishBefore)
    }

    /// `None` if the batch must finish within a shift, and none from then on is long enough.
    #[inline(always)]
    pub fn place(&self, free_at: i64, setup: i64, work: i64, release: i64) -> Option<Placement> {
        let mut start = free_at;
        if release > free_at + setup {
            start = start.max(self.start_for_release(setup, work, release));
        }
        let placed = self.place_in_shifts(start, setup, work)?;
        if self.downtimes.is_empty() {
            return Some(placed);
        }
        self.avoid_downtime(placed, setup, work)
    }

    /// A batch gains nothing by starting sooner than this, since its work waits for the release.
    pub fn start_for_release(&self, setup: i64, work: i64, release: i64) -> i64 {
        match &self.shifts {
            Some(shifts) if self.shift_end != ShiftEnd::FinishBefore && release > setup => {
                let shift = shifts.at(release);
                if shift.start <= release - setup {
                    return release - setup;
                }
                // With no work, it is the end of the setup that must not come before the release.
                let ready = match (setup, work) {
                    (1.., 0) => shifts.worked_by(release - 1) + 1,
                    _ => shifts.worked_by(release),
                };
                shifts.resumes_after((ready - setup).max(0))
            }
            _ => release - setup,
        }
    }

    #[inline(always)]
    fn place_in_shifts(&self, from: i64, setup: i64, work: i64) -> Option<Placement> {
        let length = setup + work;
        let Some(shifts) = self.shifts.as_deref() else {
            return Some(Placement { start: from, finish: from + length });
        };
        if self.shift_end == ShiftEnd::FinishBefore {
            let start = shifts.first_fit(from, length)?;
            return Some(Placement { start, finish: start + length });
        }
        let shift = shifts.at(from);
        let start = shift.start.max(from);
        let finish = if start + length <= shift.end {
            start + length
        } else if self.shift_end == ShiftEnd::Pause || work == 0 {
            shifts.resumes_after(shift.worked_by(start) + length - 1) + 1
        } else {
            let done = if start + setup < shift.end {
                start + length
            } else {
                shifts.resumes_after(shift.worked_by(start) + setup) + work
            };
            if done <= shift.next_start {
                shift.next_start
            } else {
                shifts.next_open(done - 1).max(done)
            }
        };
        Some(Placement { start, finish })
    }

    /// Moves a batch to the first gap between downtimes that holds it. If it does not fit at the
    /// start of a gap, it fits nowhere later in that gap.
    fn avoid_downtime(&self, mut placed: Placement, setup: i64, work: i64) -> Option<Placement> {
        let mut next = 0;
        loop {
            next += self.downtimes[next..].partition_point(|it| it.end <= placed.start);
            if self.downtimes.get(next).is_none_or(|it| it.start >= placed.finish) {
                return Some(placed);
            }
            let item = self.rooms.first(next / GAPS_PER_ITEM, |room| room.may_hold(setup, work))?;
            next = next.max(item * GAPS_PER_ITEM);
            placed = self.place_in_shifts(self.downtimes[next].end, setup, work)?;
        }
    }
}
