//! Proposes a random edit of a given kind.

use std::ops::Range;

use super::edit::Edit;
use super::move_selector::{Block, Exchange, Move, Part, Partner, Target};
use super::neighbours::{CheapChangeovers, NeighbourList};
use super::random::Random;
use super::schedule::{Schedule, Slot};
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::cost_int::CostInt;

pub(super) struct Moves {
    by_place: NeighbourList,
    by_duration: NeighbourList,
    cheap_changeovers: Option<CheapChangeovers>,
    /// Whether Smith's rule gives the best order of the batches, and so the place for a new one.
    pub keeps_sorted: bool,
    /// An exchange that would make a batch larger than this is not proposed.
    pub max_size: i64,
}

impl Moves {
    pub fn new<C: CostInt>(schedule: &Schedule<'_, C>) -> Self {
        let (instance, tasks) = (schedule.instance, &schedule.tasks[..schedule.free_tasks]);
        // Tasks are numbered in the plan's order, and the sort is stable.
        let by_place = NeighbourList::by(tasks, |_| 0);
        let setups = &instance.machine.setups;
        Self {
            cheap_changeovers: setups
                .are_sequence_dependent()
                .then(|| CheapChangeovers::new(tasks, &by_place, setups)),
            by_place,
            by_duration: NeighbourList::by(tasks, |task| task.duration),
            keeps_sorted: setups.family_count() == 1 && !instance.tasks.has_dates(),
            max_size: instance.machine.limits.max_size.unwrap_or(i64::MAX),
        }
    }

    /// Fills in `edit` with a move that involves the batch at `place`, unless this draw gives none.
    #[inline(always)]
    pub fn propose<C: CostInt>(
        &self,
        kind: Move,
        place: usize,
        tolerance: Option<C>,
        schedule: &Schedule<'_, C>,
        random: &mut Random,
        edit: &mut Edit,
    ) -> Option<()> {
        let members = schedule.members_at(place);
        let task = members[random.below(members.len())];
        let count = schedule.free_batches;
        let mut proposal =
            Proposal { moves: self, schedule, random, tolerance, task, place, count };
        let (ours, theirs) = match kind {
            Move::Shift(block, target) => {
                let (ours, cut) = (proposal.block(block, proposal.place), proposal.cut(target)?);
                (cut < ours.start || cut > ours.end).then_some((ours, cut..cut))?
            }
            Move::Swap(ours, theirs, target) => {
                let other = proposal.other_place(target)?;
                (proposal.block(ours, proposal.place), proposal.block(theirs, other))
            }
            Move::Relink { twice } => proposal.relink(twice)?,
            Move::Split(part, target) => return proposal.split(part, target, edit),
            Move::Exchange(kind, partner) => return proposal.exchange(kind, partner, edit),
        };
        let (low, high) = if theirs.start < ours.start { (theirs, ours) } else { (ours, theirs) };
        (low.end <= high.start).then(|| edit.trade(low, high, schedule.len()))
    }
}

/// One proposal in the making. It is built around a task and the place of its batch.
struct Proposal<'a, C> {
    moves: &'a Moves,
    schedule: &'a Schedule<'a, C>,
    random: &'a mut Random,
    /// If set, a proposal that a quick bound shows to cost this much more is given up.
    tolerance: Option<C>,
    task: u32,
    place: usize,
    count: usize,
}

impl<C: CostInt> Proposal<'_, C> {
    #[inline(always)]
    fn coin(&mut self) -> bool {
        self.random.next() & 1 == 0
    }

    #[inline(always)]
    fn run_around(&self, place: usize) -> Range<usize> {
        let slots = &self.schedule.slots[..self.count];
        let is_other = |slot: &Slot<C>| slot.load.family != slots[place].load.family;
        let start = slots[..place].iter().rposition(is_other).map_or(0, |other| other + 1);
        start..slots[place..].iter().position(is_other).map_or(self.count, |other| place + other)
    }

    #[inline(always)]
    fn block(&mut self, block: Block, place: usize) -> Range<usize> {
        match block {
            Block::One => place..place + 1,
            Block::Few => {
                place..self.count.min(place + 1 + self.random.distance(self.count.min(24)))
            }
            Block::Run => self.run_around(place),
            Block::PartOfRun if self.coin() => self.run_around(place).start..place + 1,
            Block::PartOfRun => place..self.run_around(place).end,
            Block::Runs => {
                let run = self.run_around(place);
                let last = (run.end - 1 + self.random.distance(self.count)).min(self.count - 1);
                run.start..self.run_around(last).end
            }
        }
    }

    #[inline(always)]
    fn other_place(&mut self, target: Target) -> Option<usize> {
        let place = match target {
            Target::Near => self.random.step_from(self.place, 3)?,
            Target::Anywhere | Target::BetweenRuns => {
                self.random.step_from(self.place, self.count)?
            }
            Target::SameFamily => {
                let other = self.moves.by_place.near(self.task, usize::MAX, self.random)?;
                self.schedule.place_of(other)
            }
        };
        (place < self.count).then_some(place)
    }

    /// A place to put batches in front of.
    #[inline(always)]
    fn cut(&mut self, target: Target) -> Option<usize> {
        let place = self.other_place(target)?;
        let (batches, is_after) = match target {
            Target::Near | Target::Anywhere => (place..place + 1, place > self.place),
            Target::SameFamily => (place..place + 1, self.coin()),
            Target::BetweenRuns => (self.run_around(place), place > self.place),
        };
        Some(if is_after { batches.end } else { batches.start })
    }

    /// Or-opt: picks three cuts, so that the two stretches between them can trade places. The first
    /// two are chosen so that our batch comes to be followed by a family that is cheap to change
    /// to. With `twice`, the third gives the batch that followed ours a cheap changeover too.
    #[inline(always)]
    fn relink(&mut self, twice: bool) -> Option<(Range<usize>, Range<usize>)> {
        let (cheap_changeovers, schedule, first) =
            (self.moves.cheap_changeovers.as_ref()?, self.schedule, self.place + 1);
        let second = schedule.place_of(cheap_changeovers.after(self.task, self.random)?);
        let third = if twice {
            let next = (first < self.count).then(|| schedule.members_at(first)[0])?;
            schedule.place_of(cheap_changeovers.before(next, self.random)?) + 1
        } else if self.coin() {
            second + self.random.distance(16)
        } else {
            first.checked_sub(self.random.distance(16))?
        };
        let mut cuts =
            [[first, second, third], [second, third, first], [third, first, second]].into_iter();
        let [low, middle, high] = cuts.find(|[low, middle, high]| low < middle && middle < high)?;
        (high <= self.count).then_some((low..middle, middle..high))
    }

    #[inline(always)]
    fn split(&mut self, part: Part, target: Target, edit: &mut Edit) -> Option<()> {
        let (schedule, place) = (self.schedule, self.place);
        let ours = schedule.members_at(place);
        if ours.len() == 1 || self.count >= schedule.max_batches {
            return None;
        }
        let cut = match target {
            Target::Near => place + usize::from(self.coin()),
            _ => self.cut(target)?,
        };
        let pivot = &schedule.tasks[self.task as usize];
        let leaves = |task: &Task| {
            let order = if schedule.instance.machine.is_oven() {
                task.duration.cmp(&pivot.duration)
            } else {
                C::product(task.duration, pivot.weight)
                    .cmp(&C::product(pivot.duration, task.weight))
            };
            matches!(part, Part::Tail) && if cut > place { order.is_gt() } else { order.is_lt() }
        };
        let [staying, leaving] = edit.clear_new_batches();
        for &member in ours {
            let goes = member == self.task || leaves(&schedule.tasks[member as usize]);
            if goes { &mut *leaving } else { &mut *staying }.push(member);
        }
        self.finish(&[place], [place, cut], edit)
    }

    /// Another batch of the family, and a task of it.
    #[inline(always)]
    fn partner(&mut self, partner: Partner) -> Option<(usize, u32)> {
        let (schedule, family) = (self.schedule, self.schedule.slots[self.place].load.family);
        let is_same_family = |slot: &Slot<C>| slot.load.family == family;
        let task = match partner {
            Partner::SameFamily => self.moves.by_place.near(self.task, usize::MAX, self.random)?,
            Partner::Alike => self.moves.by_duration.near(self.task, 64, self.random)?,
            Partner::Beside | Partner::NextRun => {
                let (slots, is_forward) = (&schedule.slots[..self.count], self.coin());
                let from = if matches!(partner, Partner::Beside) {
                    self.place..self.place + 1
                } else {
                    self.run_around(self.place)
                };
                let place = if is_forward {
                    from.end + slots[from.end..].iter().position(is_same_family)?
                } else {
                    slots[..from.start].iter().rposition(is_same_family)?
                };
                let theirs = schedule.members_at(place);
                return Some((place, theirs[self.random.below(theirs.len())]));
            }
        };
        Some((schedule.place_of(task), task)).filter(|(place, _)| *place != self.place)
    }

    #[inline(always)]
    fn exchange(&mut self, kind: Exchange, partner: Partner, edit: &mut Edit) -> Option<()> {
        let (schedule, place, task) = (self.schedule, self.place, self.task);
        let (other_place, other) = self.partner(partner)?;
        let (ours, theirs) = (schedule.members_at(place), schedule.members_at(other_place));
        let [our_size, their_size] =
            [place, other_place].map(|place| schedule.slots[place].load.size);
        let (size, most) = (|task: u32| schedule.tasks[task as usize].size, self.moves.max_size);
        let [first, second] = edit.clear_new_batches();
        if let Exchange::Merge = kind {
            if our_size + their_size > most {
                return None;
            }
            second.extend(ours.iter().chain(theirs));
            return self.finish(&[place, other_place], [place, other_place], edit);
        }
        let (mut given, mut back, mut gain) = ([task; 2], [task; 2], size(task));
        if let Exchange::TwoForOne = kind {
            given[1] =
                Some(ours[self.random.below(ours.len())]).filter(|second| *second != task)?;
            gain += size(given[1]);
        }
        if !matches!(kind, Exchange::Give) || their_size + gain > most {
            (back[0], gain) = (other, gain - size(other));
            if their_size + gain > most {
                back[1] = Some(theirs[self.random.below(theirs.len())])
                    .filter(|second| *second != other)?;
                gain -= size(back[1]);
            }
        }
        if their_size + gain > most || our_size - gain > most {
            return None;
        }
        let given = &given[usize::from(given[1] == task)..];
        let back = &back[..back.iter().filter(|member| **member != task).count()];
        let sides = [(place, given), (other_place, back)];
        if let Some(tolerance) = self.tolerance
            && given.len() < ours.len() + back.len()
            && schedule.exchange_bound(sides).is_some_and(|bound| bound >= tolerance)
        {
            return None;
        }
        first.extend(ours.iter().filter(|member| !given.contains(member)));
        second.extend(theirs.iter().filter(|member| !back.contains(member)));
        first.extend(back);
        second.extend(given);
        self.finish(&[place, other_place], [place, other_place], edit)
    }

    #[inline(always)]
    fn finish(&self, removed: &[usize], mut places: [usize; 2], edit: &mut Edit) -> Option<()> {
        let schedule = self.schedule;
        let batches = edit.new_batches.iter_mut().zip(&mut places);
        for (new, place) in batches.filter(|(new, _)| !new.members.is_empty()) {
            new.load = schedule.totals(&new.members);
            if self.moves.keeps_sorted {
                let (setup, BatchTotals { work, weight, .. }) =
                    (schedule.instance.machine.setups.between(0, 0), new.load);
                *place = schedule.slots[..self.count].partition_point(|slot| {
                    C::product(setup + slot.load.work, weight)
                        < C::product(setup + work, slot.load.weight)
                });
            }
        }
        edit.replace(removed, places, schedule.len());
        Some(())
    }
}
