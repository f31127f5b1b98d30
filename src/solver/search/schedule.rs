//! A plan, or a window of one, with the running sums from which an edit is priced.

use super::edit::{Edit, Piece};
use super::solution::Batching;
use super::tangent::{Tangent, cost_at};
use crate::problem::MachineState;
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;

/// What comes before and after a window of a plan.
#[derive(Clone, Copy)]
pub(super) struct WindowContext {
    pub start: MachineState,
    /// One task that stands for all that follows: it is the next batch, but carries the weight of
    /// every task that a delay to that batch would hold up.
    pub rest: Option<Task>,
    pub max_batches: usize,
}

impl WindowContext {
    pub fn of_whole(instance: &Instance) -> Self {
        let Instance { tasks, machine } = instance;
        let max_batches = machine.limits.max_batches.unwrap_or(tasks.len());
        Self { start: machine.start, rest: None, max_batches }
    }
}

/// A batch at its *place* in the order. One more slot follows the last batch, to hold the totals.
#[derive(Clone, Copy)]
pub(super) struct Slot<C> {
    pub load: BatchTotals,
    pub batch: u32,
    /// The machine's state before this batch.
    pub before: MachineState,
    pub finish: i64,
    pub tangent: Tangent<C>,
    /// Sums over the batches before.
    pub cost_before: C,
    pub rate_before: i64,
    pub idle_before: i64,
}

pub(super) struct Schedule<'a, C> {
    pub instance: &'a Instance,
    /// The last is [`WindowContext::rest`], if there is one.
    pub tasks: Vec<Task>,
    pub slots: Vec<Slot<C>>,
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
    pub fn new<'b>(
        instance: &'a Instance,
        batches: impl Iterator<Item = &'b [u32]>,
        context: WindowContext,
    ) -> Self {
        let (mut tasks, mut members) = (Vec::new(), Vec::new());
        for batch in batches {
            members.push(Vec::from_iter(tasks.len() as u32..(tasks.len() + batch.len()) as u32));
            tasks.extend(batch.iter().map(|position| instance.tasks.get(*position)));
        }
        let (free_tasks, free_batches) = (tasks.len(), members.len());
        members.extend(context.rest.map(|_| vec![free_tasks as u32]));
        tasks.extend(context.rest);
        let mut schedule = Self {
            instance,
            batch_of: vec![0; tasks.len()],
            places: vec![0; members.len()],
            tasks,
            slots: Vec::new(),
            free_tasks,
            free_batches,
            max_batches: context.max_batches,
            members,
            unused_numbers: Vec::new(),
            scratch: Vec::new(),
        };
        let start = Slot {
            load: BatchTotals::default(),
            batch: 0,
            before: context.start,
            finish: 0,
            tangent: Tangent::of_weight(0),
            cost_before: C::ZERO,
            rate_before: 0,
            idle_before: 0,
        };
        for batch in 0..schedule.members.len() as u32 {
            let slot = schedule.new_slot(batch, start);
            schedule.slots.push(slot);
        }
        schedule.slots.push(start);
        schedule.retime(0, start);
        schedule
    }

    /// How many batches it has, counting the one for [`WindowContext::rest`].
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
        self.task_cost().to_i128() + self.instance.machine.batch_cost * self.free_batches as i128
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
        BatchTotals::of(tasks, self.instance.machine.batch_time)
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
        for place in 0..self.free_batches {
            let members = self.members_at(place).iter();
            batching.push(members.map(|task| self.tasks[*task as usize].position));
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
                    let batch = self.unused_numbers.pop().unwrap_or_else(|| {
                        self.members.push(Vec::new());
                        self.places.push(0);
                        self.members.len() as u32 - 1
                    });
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

    /// Times the batches from `first` on, given the sums before it in `start`.
    fn retime(&mut self, first: usize, start: Slot<C>) {
        let Slot { before: mut state, mut cost_before, mut rate_before, mut idle_before, .. } =
            start;
        let last = self.len();
        for (place, slot) in (first..).zip(&mut self.slots[first..]) {
            slot.before = state;
            (slot.cost_before, slot.rate_before, slot.idle_before) =
                (cost_before, rate_before, idle_before);
            if place == last {
                break;
            }
            let placed = slot.load.place(&self.instance.machine, state);
            slot.finish = placed.finish;
            if !slot.tangent.holds_at(slot.finish) {
                let members = &self.members[slot.batch as usize];
                slot.tangent = Tangent::at_finish(slot.finish, members, &self.tasks);
            }
            self.places[slot.batch as usize] = place as u32;
            cost_before = cost_before + slot.tangent.cost(slot.finish);
            rate_before += slot.tangent.rate;
            idle_before += placed.start - state.free_at;
            state = slot.load.state_at(slot.finish);
        }
    }
}
