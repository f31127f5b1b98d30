//! A plan, or a window of one, with the running sums from which an edit is priced.
//!
//! The machines' batches stand in one list of slots, one *section* after another. So a move between
//! machines is just another way to reorder that list. Each section ends in a slot with no batch,
//! which never moves.

use std::ops::Range;

use super::edit::{Edit, Piece};
use super::random::Random;
use super::solution::Batching;
use super::tangent::{Tangent, cost_at};
use crate::problem::{Machine, MachineState};
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;

/// One machine's part of a window, with what comes before and after it.
#[derive(Clone)]
pub(super) struct Stretch {
    pub machine: usize,
    pub batches: Range<usize>,
    pub start: MachineState,
    /// One task that stands for all that follows: it is the next batch, but carries the weight of
    /// every task that a delay to that batch would hold up.
    pub rest: Option<Task>,
}

pub(super) struct Section<'a> {
    pub machine: &'a Machine,
    /// The machine's index, and its entry in [`Instance::kinds`].
    pub index: usize,
    pub kind: usize,
    start: MachineState,
    has_rest: bool,
    /// The places of the batches that may move. A batch may be put in at either end of these too.
    pub free: Range<usize>,
    /// The place of the slot that ends it. That follows the one for [`Stretch::rest`], if any.
    pub end: usize,
}

/// A batch at its *place* in the list, or the end of a section.
#[derive(Clone, Copy)]
pub(super) struct Slot<C> {
    /// Its count is 0 at the end of a section.
    pub load: BatchTotals,
    pub batch: u32,
    pub section: u32,
    /// The machine's state before this batch.
    pub before: MachineState,
    pub finish: i64,
    pub tangent: Tangent<C>,
    /// Sums over all the batches at earlier places.
    pub cost_before: C,
    pub rate_before: i64,
    pub idle_before: i64,
}

pub(super) struct Schedule<'a, C> {
    pub instance: &'a Instance,
    /// Those that may move come first, and then those for each [`Stretch::rest`].
    pub tasks: Vec<Task>,
    pub slots: Vec<Slot<C>>,
    pub sections: Vec<Section<'a>>,
    /// How many tasks and batches may move.
    pub free_tasks: usize,
    pub free_batches: usize,
    pub max_batches: usize,
    /// A batch keeps its number as it moves. These give each number's tasks and place.
    members: Vec<Vec<u32>>,
    places: Vec<u32>,
    batch_of: Vec<u32>,
    unused_numbers: Vec<u32>,
    scratch: Vec<Slot<C>>,
}

impl<'a, C: CostInt> Schedule<'a, C> {
    pub fn of_whole(instance: &'a Instance, batching: &Batching) -> Self {
        let stretches = instance.machines.iter().enumerate().map(|(machine, it)| Stretch {
            machine,
            batches: batching.batches_on(machine),
            start: it.start,
            rest: None,
        });
        let max_batches = instance.ideal.limits.max_batches.unwrap_or(instance.tasks.len());
        Self::new(instance, batching, &Vec::from_iter(stretches), max_batches)
    }

    pub fn new(
        instance: &'a Instance,
        batching: &Batching,
        stretches: &[Stretch],
        max_batches: usize,
    ) -> Self {
        let positions = stretches.iter().flat_map(|it| batching.tasks_of(it.batches.clone()));
        let mut tasks = Vec::from_iter(positions.map(|position| instance.tasks.get(*position)));
        let free_tasks = tasks.len();
        tasks.extend(stretches.iter().filter_map(|stretch| stretch.rest));
        let mut schedule = Self {
            instance,
            batch_of: vec![0; tasks.len()],
            tasks,
            slots: Vec::new(),
            sections: Vec::new(),
            free_tasks,
            free_batches: stretches.iter().map(|stretch| stretch.batches.len()).sum(),
            max_batches,
            members: Vec::new(),
            places: Vec::new(),
            unused_numbers: Vec::new(),
            scratch: Vec::new(),
        };
        let blank = Slot {
            load: BatchTotals::default(),
            batch: 0,
            section: 0,
            before: stretches[0].start,
            finish: 0,
            tangent: Tangent::of_weight(0),
            cost_before: C::ZERO,
            rate_before: 0,
            idle_before: 0,
        };
        let (mut free, mut rests) = (0.., free_tasks as u32..);
        for Stretch { machine: index, batches, start, rest } in stretches.iter().cloned() {
            let batches = batches
                .map(|batch| Vec::from_iter(free.by_ref().take(batching.batch(batch).len())));
            for members in batches.chain(rest.map(|_| Vec::from_iter(rests.next()))) {
                let batch = schedule.unused_number();
                schedule.members[batch as usize] = members;
                let slot = schedule.new_slot(batch, blank);
                schedule.slots.push(slot);
            }
            schedule.slots.push(blank);
            let (machine, kind) = (&instance.machines[index], instance.kinds[index]);
            let has_rest = rest.is_some();
            schedule.sections.push(Section {
                machine,
                index,
                kind,
                start,
                has_rest,
                free: 0..0,
                end: 0,
            });
        }
        schedule.retime(0, blank);
        schedule
    }

    /// The place of the last slot, which ends the last section and holds the totals.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.slots.len() - 1
    }

    /// Without the batch costs.
    #[inline(always)]
    pub fn task_cost(&self) -> C {
        self.slots[self.len()].cost_before
    }

    pub fn cost(&self) -> i128 {
        self.task_cost().to_i128() + self.instance.ideal.batch_cost * self.free_batches as i128
    }

    #[inline(always)]
    pub fn members_at(&self, place: usize) -> &[u32] {
        &self.members[self.slots[place].batch as usize]
    }

    #[inline(always)]
    pub fn place_of(&self, task: u32) -> usize {
        self.places[self.batch_of[task as usize] as usize] as usize
    }

    #[inline(always)]
    pub fn totals(&self, members: &[u32]) -> BatchTotals {
        let tasks = members.iter().map(|member| self.tasks[*member as usize]);
        BatchTotals::of(tasks, self.instance.ideal.batch_time)
    }

    #[inline(always)]
    pub fn section_at(&self, place: usize) -> &Section<'a> {
        &self.sections[self.slots[place].section as usize]
    }

    /// The index of a section, each with a chance in proportion to its tasks.
    pub fn random_section(&self, random: &mut Random) -> usize {
        if self.sections.len() == 1 {
            return 0;
        }
        self.slots[self.place_of(random.below(self.free_tasks) as u32)].section as usize
    }

    /// The place of a batch that may move.
    pub fn random_place(&self, random: &mut Random) -> usize {
        let free = &self.sections[self.random_section(random)].free;
        free.start + random.below(free.len())
    }

    /// Whether a section's machine accepts each of these tasks.
    #[inline(always)]
    pub fn accepts(&self, section: &Section<'_>, members: &[u32]) -> bool {
        let table = &self.instance.tasks;
        !table.restricts_machines()
            || members
                .iter()
                .all(|task| table.may_run(self.tasks[*task as usize].position, section.index))
    }

    /// What a batch would cost with another finish time.
    #[inline(always)]
    pub fn cost_at(&self, slot: &Slot<C>, finish: i64) -> C {
        if slot.tangent.holds_at(finish) {
            slot.tangent.cost(finish)
        } else {
            cost_at(finish, &self.members[slot.batch as usize], &self.tasks)
        }
    }

    pub fn write_to(&self, batching: &mut Batching) {
        for section in &self.sections {
            for place in section.free.clone() {
                let members = self.members_at(place).iter();
                batching
                    .push(section.index, members.map(|task| self.tasks[*task as usize].position));
            }
        }
    }

    /// Makes the edit, and returns the work to charge to the budget.
    pub fn apply(&mut self, edit: &mut Edit) -> usize {
        let (start, mut scratch) = (self.slots[edit.first], std::mem::take(&mut self.scratch));
        self.unused_numbers.extend(edit.removed.iter().map(|place| self.slots[*place].batch));
        self.free_batches = self.free_batches + edit.added - edit.removed.len();
        let (mut pieces, mut unchanged) = (edit.pieces.as_slice(), self.len());
        if let [others @ .., Piece::Kept { start, end }] = pieces
            && *end as usize == unchanged
        {
            (pieces, unchanged) = (others, *start as usize);
        }
        for piece in pieces {
            match *piece {
                Piece::Kept { start, end } => {
                    scratch.extend_from_slice(&self.slots[start as usize..end as usize])
                }
                Piece::New(new) => {
                    let batch = self.unused_number();
                    let members = &mut edit.new_batches[usize::from(new)].members;
                    std::mem::swap(&mut self.members[batch as usize], members);
                    scratch.push(self.new_slot(batch, start));
                }
            }
        }
        self.slots.splice(edit.first..unchanged, scratch.drain(..));
        self.scratch = scratch;
        self.retime(edit.first, start);
        8 + self.len() - edit.first
    }

    fn unused_number(&mut self) -> u32 {
        self.unused_numbers.pop().unwrap_or_else(|| {
            self.members.push(Vec::new());
            self.places.push(0);
            self.members.len() as u32 - 1
        })
    }

    /// A slot for a batch that has new members. It still needs its times.
    fn new_slot(&mut self, batch: u32, blank: Slot<C>) -> Slot<C> {
        let members = &self.members[batch as usize];
        members.iter().for_each(|task| self.batch_of[*task as usize] = batch);
        let load = self.totals(members);
        let tangent = if self.instance.tasks.dues.is_empty() {
            Tangent::of_weight(load.weight)
        } else {
            Tangent::at_finish(blank.finish, members, &self.tasks)
        };
        Slot { load, batch, tangent, ..blank }
    }

    /// Times the batches from `first` on, given the section, the state and the sums before it in `start`.
    fn retime(&mut self, first: usize, start: Slot<C>) {
        let Slot {
            mut section,
            before: mut state,
            mut cost_before,
            mut rate_before,
            mut idle_before,
            ..
        } = start;
        let mut machine = self.sections[section as usize].machine;
        for (place, slot) in (first..).zip(&mut self.slots[first..]) {
            (slot.section, slot.before) = (section, state);
            (slot.cost_before, slot.rate_before, slot.idle_before) =
                (cost_before, rate_before, idle_before);
            if slot.load.count == 0 {
                let ended = &mut self.sections[section as usize];
                ended.end = place;
                ended.free.end = place - usize::from(ended.has_rest);
                section += 1;
                if let Some(next) = self.sections.get_mut(section as usize) {
                    next.free.start = place + 1;
                    (machine, state) = (next.machine, next.start);
                }
                continue;
            }
            let placed = match machine.availability {
                None => slot.load.place_unhindered(machine, state),
                Some(_) => slot.load.place_anyway(machine, state),
            };
            slot.finish = placed.finish;
            if !slot.tangent.holds_at(slot.finish) {
                let members = &self.members[slot.batch as usize];
                slot.tangent = Tangent::at_finish(slot.finish, members, &self.tasks);
            }
            self.places[slot.batch as usize] = place as u32;
            cost_before = cost_before + slot.tangent.cost(slot.finish);
            rate_before += slot.tangent.rate;
            // Over several machines this sum may wrap. Only differences within a section are used.
            idle_before = idle_before.wrapping_add(placed.start - state.free_at);
            state = slot.load.state_at(slot.finish);
        }
    }
}
