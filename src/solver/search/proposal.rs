//! Proposes a random edit of a given kind.

use std::ops::Range;

use super::edit::Edit;
use super::move_selector::{Block, Exchange, Move, Part, Partner, Target};
use super::moves::Moves;
use super::random::Random;
use super::schedule::{Schedule, Slot};
use super::tangent::cost_at;
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::cost_int::CostInt;

/// Fills in `edit` with a move that involves the batch at `place`, unless this draw gives none.
#[inline(always)]
pub(super) fn propose<C: CostInt>(
    moves: &Moves,
    (kind, place): (Move, usize),
    tolerance: Option<C>,
    schedule: &Schedule<'_, C>,
    random: &mut Random,
    edit: &mut Edit,
) -> Option<()> {
    let members = schedule.members_at(place);
    let task = members[random.below(members.len())];
    let own = schedule.section_at(place).free.clone();
    let mut proposal = Proposal { moves, schedule, random, tolerance, task, place, own };
    let (ours, theirs) = match kind {
        Move::Shift(block, target) => {
            let (ours, cut) = (proposal.block(block, place), proposal.cut(target)?);
            if (ours.start..=ours.end).contains(&cut) {
                return None;
            }
            (ours, cut..cut)
        }
        Move::Swap(ours, theirs, target) => {
            let other = proposal.other_place(target)?;
            (proposal.block(ours, place), proposal.block(theirs, other))
        }
        Move::SwapTails => {
            let (cut, theirs) = proposal.cut_on_other_machine();
            (place..proposal.own.end, cut..theirs.end)
        }
        Move::Relink { twice } => proposal.relink(twice)?,
        Move::Split(part, target) => return proposal.split(part, target, edit),
        Move::Refill(partner, target) => return proposal.refill(partner, target, edit),
        Move::Exchange(kind, partner) => return proposal.exchange(kind, partner, edit),
    };
    let (low, high) = if theirs.start < ours.start { (theirs, ours) } else { (ours, theirs) };
    (low.end <= high.start).then(|| edit.trade(low, high, schedule.len()))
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
    /// The places of the batches on its machine.
    own: Range<usize>,
}

impl<C: CostInt> Proposal<'_, C> {
    #[inline(always)]
    fn coin(&mut self) -> bool {
        self.random.next() & 1 == 0
    }

    #[inline(always)]
    fn run_around(&self, place: usize) -> Range<usize> {
        let (slots, free) = (&self.schedule.slots, &self.schedule.section_at(place).free);
        let is_other = |slot: &Slot<C>| slot.load.family != slots[place].load.family;
        let start =
            slots[free.start..place].iter().rposition(is_other).map_or(0, |other| other + 1);
        let end = slots[place..free.end]
            .iter()
            .position(is_other)
            .map_or(free.end, |other| place + other);
        free.start + start..end
    }

    #[inline(always)]
    fn block(&mut self, block: Block, place: usize) -> Range<usize> {
        let free = &self.schedule.section_at(place).free;
        match block {
            Block::One => place..place + 1,
            Block::Few => place..free.end.min(place + 1 + self.random.distance(free.len().min(24))),
            Block::Run => self.run_around(place),
            Block::PartOfRun if self.coin() => self.run_around(place).start..place + 1,
            Block::PartOfRun => place..self.run_around(place).end,
            Block::Runs => {
                let run = self.run_around(place);
                let last = (run.end - 1 + self.random.distance(free.len())).min(free.end - 1);
                run.start..self.run_around(last).end
            }
        }
    }

    /// A place on another machine at about the time that our batch starts, and that machine's places.
    #[inline(always)]
    fn cut_on_other_machine(&mut self) -> (usize, Range<usize>) {
        let Schedule { slots, sections, .. } = self.schedule;
        let ours = &slots[self.place];
        let other = self.random.below(sections.len() - 1);
        let free = sections[other + usize::from(other >= ours.section as usize)].free.clone();
        let start = ours.before.free_at;
        let before = slots[free.clone()].partition_point(|slot| slot.finish <= start);
        // That batch is running when ours starts. The cuts on either side of it are the likeliest.
        let reach = if self.random.below(4) == 0 { free.len() + 1 } else { 1 };
        let offset = self.random.distance(reach);
        let cut = if self.coin() { before + offset } else { (before + 1).saturating_sub(offset) };
        (free.start + cut.min(free.len()), free)
    }

    #[inline(always)]
    fn other_place(&mut self, target: Target) -> Option<usize> {
        let (place, free) = match target {
            Target::Near => (self.random.step_from(self.place, 3)?, self.own.clone()),
            Target::Anywhere | Target::BetweenRuns => {
                (self.random.step_from(self.place, self.own.len())?, self.own.clone())
            }
            Target::SameFamily => {
                let other = self.moves.by_finish.near(self.task, usize::MAX, self.random)?;
                return Some(self.schedule.place_of(other));
            }
            Target::OtherMachine | Target::OtherMachinesRuns => self.cut_on_other_machine(),
        };
        free.contains(&place).then_some(place)
    }

    /// A place to put batches in front of.
    #[inline(always)]
    fn cut(&mut self, target: Target) -> Option<usize> {
        if let Target::OtherMachine = target {
            return Some(self.cut_on_other_machine().0);
        }
        let place = self.other_place(target)?;
        let (batches, is_after) = match target {
            Target::Near | Target::Anywhere => (place..place + 1, place > self.place),
            Target::SameFamily | Target::OtherMachine => (place..place + 1, self.coin()),
            Target::BetweenRuns => (self.run_around(place), place > self.place),
            Target::OtherMachinesRuns => (self.run_around(place), self.coin()),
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
            let next = (first < self.own.end).then(|| schedule.members_at(first)[0])?;
            schedule.place_of(cheap_changeovers.before(next, self.random)?) + 1
        } else if self.coin() {
            second + self.random.distance(16)
        } else {
            first.checked_sub(self.random.distance(16))?
        };
        let mut cuts =
            [[first, second, third], [second, third, first], [third, first, second]].into_iter();
        let [low, middle, high] = cuts.find(|[low, middle, high]| low < middle && middle < high)?;
        (self.own.start <= low && high <= self.own.end).then_some((low..middle, middle..high))
    }

    #[inline(always)]
    fn split(&mut self, part: Part, target: Target, edit: &mut Edit) -> Option<()> {
        let (schedule, place) = (self.schedule, self.place);
        let ours = schedule.members_at(place);
        if ours.len() == 1 || schedule.free_batches >= schedule.max_batches {
            return None;
        }
        let cut = match target {
            Target::Near => place + usize::from(self.coin()),
            _ => self.cut(target)?,
        };
        let pivot = &schedule.tasks[self.task as usize];
        let free_at = |place: usize| schedule.slots[place].before.free_at;
        let is_later = if self.own.contains(&cut) || cut == self.own.end {
            cut > place
        } else {
            free_at(cut) > free_at(place)
        };
        let leaves = |task: &Task| {
            if let Part::ByRelease = part {
                return if is_later {
                    task.release > pivot.release
                } else {
                    task.release < pivot.release
                };
            }
            let order = if schedule.instance.ideal.is_oven() {
                task.duration.cmp(&pivot.duration)
            } else {
                C::product(task.duration, pivot.weight)
                    .cmp(&C::product(pivot.duration, task.weight))
            };
            matches!(part, Part::Tail) && if is_later { order.is_gt() } else { order.is_lt() }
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
            Partner::SameFamily => self.moves.by_finish.near(self.task, usize::MAX, self.random)?,
            Partner::Alike => self.moves.by_duration.near(self.task, 64, self.random)?,
            Partner::Beside | Partner::NextRun | Partner::OtherMachine => {
                let (from, free) = match partner {
                    Partner::Beside => (self.place..self.place + 1, self.own.clone()),
                    Partner::NextRun => (self.run_around(self.place), self.own.clone()),
                    _ => {
                        let (cut, free) = self.cut_on_other_machine();
                        (cut..cut, free)
                    }
                };
                let (slots, is_forward) = (&schedule.slots[..free.end], self.coin());
                let place = if is_forward {
                    from.end + slots[from.end..].iter().position(is_same_family)?
                } else {
                    free.start + slots[free.start..from.start].iter().rposition(is_same_family)?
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
        let size = |task: u32| schedule.tasks[task as usize].size;
        let limits = [place, other_place].map(|place| &schedule.section_at(place).machine.limits);
        let [our_most, most] = limits.map(|limits| {
            limits.max_size.filter(|_| !self.moves.ignores_capacity).unwrap_or(i64::MAX)
        });
        let is_full = theirs.len() >= limits[1].max_tasks && !self.moves.ignores_capacity;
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
        if !matches!(kind, Exchange::Give) || is_full || their_size + gain > most {
            (back[0], gain) = (other, gain - size(other));
            if their_size + gain > most {
                back[1] = Some(theirs[self.random.below(theirs.len())])
                    .filter(|second| *second != other)?;
                gain -= size(back[1]);
            }
        }
        if their_size + gain > most || our_size - gain > our_most {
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

    fn refill(&mut self, partner: Partner, target: Option<Target>, edit: &mut Edit) -> Option<()> {
        let (schedule, place) = (self.schedule, self.place);
        let (other_place, other) = self.partner(partner)?;
        let cut = target.map_or(Some(place), |target| self.cut(target))?;
        let [ours, theirs] = [place, other_place].map(|place| &schedule.slots[place]);
        // About when the work of a batch could start at each of the two places.
        let work_start = |cut: usize| {
            let (machine, state) = (schedule.section_at(cut).machine, schedule.slots[cut].before);
            let is_after_ours = (place + 1..=self.own.end).contains(&cut) && target.is_some();
            let freed = if is_after_ours { machine.work_time(ours.load.work) } else { 0 };
            state.free_at - freed + machine.setups.between(state.family, ours.load.family)
        };
        let mut sides =
            [(work_start(cut), cut, ours), (work_start(other_place), other_place, theirs)];
        sides.sort_unstable_by_key(|(start, cut, _)| (*start, *cut));
        let [(mut start, early_cut, early), (late_start, late_cut, late)] = sides;
        // The earlier batch may wait for one task.
        match self.random.below(4) {
            0 => start = start.max(schedule.tasks[self.task as usize].release),
            1 => start = start.max(schedule.tasks[other as usize].release),
            _ => {}
        }
        let machine = schedule.section_at(early_cut).machine;
        let early_finish = start + machine.work_time(early.load.work);
        let late_work = schedule.section_at(late_cut).machine.work_time(late.load.work);
        let late_finish = late_start.max(late.load.release).max(start) + late_work;
        let gain = |member: &u32| {
            let cost = |finish| cost_at::<C>(finish, &[*member], &schedule.tasks);
            (cost(early_finish) - cost(late_finish), schedule.tasks[*member as usize].due)
        };
        let [first, second] = edit.clear_new_batches();
        let can_go_early = |member: &u32| {
            let task = &schedule.tasks[*member as usize];
            task.release <= start && task.duration <= early.load.work
        };
        for member in schedule.members_at(place).iter().chain(schedule.members_at(other_place)) {
            if can_go_early(member) { &mut *first } else { &mut *second }.push(*member);
        }
        let mut totals = schedule.totals(first);
        if !machine.limits.allow(first.len(), totals.size, 0) {
            first.sort_unstable_by_key(gain);
            totals = BatchTotals::default();
            first.retain(|member| {
                let grown = totals.with(&schedule.tasks[*member as usize], machine.batch_time);
                let fits = machine.limits.allow(grown.count as usize, grown.size, 0);
                if fits {
                    totals = grown
                } else {
                    second.push(*member)
                }
                fits
            });
        }
        self.finish(&[place, other_place], [early_cut, late_cut], edit)
    }

    #[inline(always)]
    fn finish(&self, removed: &[usize], mut places: [usize; 2], edit: &mut Edit) -> Option<()> {
        let schedule = self.schedule;
        let batches = edit.new_batches.iter_mut().zip(&mut places);
        for (new, place) in batches.filter(|(new, _)| !new.members.is_empty()) {
            new.load = schedule.totals(&new.members);
            if self.moves.keeps_sorted {
                let (setup, BatchTotals { work, weight, .. }) =
                    (schedule.instance.ideal.setups.between(0, 0), new.load);
                let free = schedule.section_at(*place).free.clone();
                *place = free.start
                    + schedule.slots[free].partition_point(|slot| {
                        C::product(setup + slot.load.work, weight)
                            < C::product(setup + work, slot.load.weight)
                    });
            }
        }
        edit.replace(removed, places, schedule.len());
        Some(())
    }
}
