//! Prices an edit from the running sums of the stretches that it keeps.
//!
//! With no dates, moving a stretch shifts all its batches alike, so its price takes O(1). With
//! dates, the same sum is a floor: each batch's cost is convex, so it is above its tangent; no batch
//! gains more than the stretch's first; and none is delayed by less than the first's delay less the
//! idle time in between. Most edits are refused on that floor, and only the others are walked.

use super::{
    batch::{Load, cost_at},
    edit::{Edit, Piece},
    schedule::Schedule,
};
use crate::solver::height::Height;

const MOST_PIECES: usize = 8;

/// Where a run through an edit's pieces stands.
#[derive(Clone, Copy)]
struct Machine<H> {
    clock: i64,
    family: u32,
    cost: H,
}

impl<H: Height> Schedule<'_, H> {
    /// The tasks' cost after an edit, if that is below `limit` and keeps the rules on a batch.
    /// The schedule must keep them now. Any work beyond O(1) is added to `work`.
    #[inline(always)]
    pub fn price<const DATED: bool>(&self, edit: &Edit, limit: H, work: &mut usize) -> Option<H> {
        let (limits, setups) = (&self.shop.limits, &*self.shop.setups);
        let mut machine = self.machine_at(edit.first);
        let mut floors = [H::ZERO; MOST_PIECES];
        for (piece, floor) in edit.pieces.iter().zip(&mut floors) {
            let load = self.first_load(edit, *piece);
            let setup = setups.between(machine.family, load.family);
            if limits.most_time.is_some_and(|most| setup + load.work > most) {
                return None;
            }
            let finish = load.work
                + if DATED {
                    load.release.max(machine.clock + setup)
                } else {
                    machine.clock + setup
                };
            (*floor, machine.clock, machine.family) = match *piece {
                Piece::Fresh(fresh) => {
                    if (load.count as usize) < limits.fewest
                        || !limits.allow(load.count as usize, load.size, 0)
                    {
                        return None;
                    }
                    let members = &edit.fresh[usize::from(fresh)].members;
                    let cost = if DATED {
                        cost_at(finish, members, &self.tasks)
                    } else {
                        H::product(finish, load.weight)
                    };
                    (cost, finish, load.family)
                }
                Piece::Kept { start, end } => {
                    let (first, after) = (&self.slots[start as usize], &self.slots[end as usize]);
                    let mut shift = finish - first.finish;
                    let (mut cost, mut from) = (H::ZERO, first);
                    if DATED {
                        (cost, from) =
                            (self.cost_at(first, finish), &self.slots[start as usize + 1]);
                        shift = shift.min((shift - (after.idle_before - from.idle_before)).max(0));
                    }
                    let shifted = after.cost_before - from.cost_before
                        + H::product(shift, after.rate_before - from.rate_before);
                    (cost + shifted, after.free_at + shift, after.previous)
                }
            };
            machine.cost = machine.cost + *floor;
        }
        if machine.cost >= limit {
            return None;
        }
        if DATED { self.walk(edit, &floors, machine.cost, limit, work) } else { Some(machine.cost) }
    }

    /// Puts each piece's true cost in place of its floor, for as long as the sum is below `limit`.
    fn walk(
        &self,
        edit: &Edit,
        floors: &[H],
        mut total: H,
        limit: H,
        work: &mut usize,
    ) -> Option<H> {
        let mut machine = self.machine_at(edit.first);
        for (piece, floor) in edit.pieces.iter().zip(floors) {
            let load = self.first_load(edit, *piece);
            let ready = machine.clock + self.shop.setups.between(machine.family, load.family);
            let finish = ready.max(load.release) + load.work;
            machine = match *piece {
                Piece::Fresh(fresh) => {
                    let cost =
                        cost_at(finish, &edit.fresh[usize::from(fresh)].members, &self.tasks);
                    Machine { clock: finish, family: load.family, cost }
                }
                Piece::Kept { start, end } => {
                    self.walk_kept(start as usize, end as usize, finish, work)
                }
            };
            total = total + machine.cost - *floor;
            if total >= limit {
                return None;
            }
        }
        Some(total)
    }

    #[inline(always)]
    fn walk_kept(&self, start: usize, end: usize, mut finish: i64, work: &mut usize) -> Machine<H> {
        let (slots, mut cost) = (&self.slots[start..=end], H::ZERO);
        let after = &slots[end - start];
        for (walked, pair) in slots.windows(2).enumerate() {
            let (slot, next) = (&pair[0], &pair[1]);
            if finish == slot.finish {
                *work += walked;
                return Machine {
                    clock: after.free_at,
                    family: after.previous,
                    cost: cost + after.cost_before - slot.cost_before,
                };
            }
            cost = cost + self.cost_at(slot, finish);
            if start + walked + 1 < end {
                let ready = finish + self.shop.setups.between(slot.load.family, next.load.family);
                finish = ready.max(next.load.release) + next.load.work;
            }
        }
        *work += end - start;
        Machine { clock: finish, family: after.previous, cost }
    }

    /// A floor on the change if two batches, at these places, give each other these tasks and
    /// neither ends up empty or moves. It needs no edit, but knows neither ovens nor idle time.
    #[inline(always)]
    pub fn exchange_floor(&self, mut sides: [(usize, &[u32]); 2]) -> Option<H> {
        if sides[0].0 > sides[1].0 {
            sides.swap(0, 1);
        }
        let [(early, delayed), (late, advanced)] = sides;
        let (early, late, end) = (&self.slots[early], &self.slots[late], &self.slots[self.len()]);
        if self.shop.is_oven() || end.idle_before > early.idle_before {
            return None;
        }
        let tasks = |members: &'_ [u32]| {
            members
                .iter()
                .map(|member| &self.tasks[*member as usize])
                .fold((0, 0), |(work, release), task| {
                    (work + task.duration, task.release.max(release))
                })
        };
        let ((gained, release), (lost, _)) = (tasks(advanced), tasks(delayed));
        let wait = (release - (early.finish - early.load.work)).max(0);
        let shift = wait + gained - lost;
        let moved = |members, finish| cost_at::<H>(finish, members, &self.tasks);
        let (early_finish, late_finish) = (early.finish + shift, late.finish + wait);
        Some(
            H::product(shift, late.rate_before - early.rate_before)
                + H::product(wait, end.rate_before - late.rate_before)
                + (moved(delayed, late_finish) - moved(delayed, early_finish))
                + (moved(advanced, early_finish) - moved(advanced, late_finish)),
        )
    }

    /// How far a batch is from keeping the rules, in shares of each limit.
    fn excess(&self, load: &Load, previous: u32) -> f64 {
        let limits = &self.shop.limits;
        let over = |value: i64, most: Option<i64>| {
            most.filter(|most| value > *most)
                .map_or(0.0, |most| 0.02 + (value - most) as f64 / (most as f64 + 1.0))
        };
        let time = self.shop.setups.between(previous, load.family) + load.work;
        over(load.size, limits.most_size)
            + over(time, limits.most_time)
            + over(load.count.into(), Some(limits.most_tasks as i64))
            + over(limits.fewest as i64, Some(load.count.into()))
    }

    pub fn excess_at(&self, place: usize) -> f64 {
        self.excess(&self.slots[place].load, self.slots[place].previous)
    }

    /// How an edit changes the sum of the excesses, and how many more batches then have any.
    pub fn excess_change(&self, edit: &Edit) -> (f64, isize) {
        let (mut change, mut broken, mut family) = (0.0, 0, self.slots[edit.first].previous);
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
                family = self.slots[end as usize].previous;
            }
        }
        (change, broken)
    }

    #[inline(always)]
    fn machine_at(&self, place: usize) -> Machine<H> {
        let slot = &self.slots[place];
        Machine { clock: slot.free_at, family: slot.previous, cost: slot.cost_before }
    }

    #[inline(always)]
    fn first_load<'e>(&'e self, edit: &'e Edit, piece: Piece) -> &'e Load {
        match piece {
            Piece::Kept { start, .. } => &self.slots[start as usize].load,
            Piece::Fresh(fresh) => &edit.fresh[usize::from(fresh)].load,
        }
    }
}
