//! A plan, or a window of one, with the running sums from which an edit is priced.

use super::{
    batch::{Load, Tangent, Task, cost_at},
    edit::{Edit, Piece},
    solution::Layout,
};
use crate::solver::{height::Height, shop::Shop};

/// What lies around a window of a plan.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub clock: i64,
    pub family: u32,
    /// Stands for all that follows: the next batch, with all the weight that its delay delays.
    pub rest: Option<Task>,
    pub most_batches: usize,
}

impl Surroundings {
    pub fn of_whole(shop: &Shop) -> Self {
        let most_batches = shop.limits.most_batches.unwrap_or(shop.len());
        Self { clock: 0, family: shop.setups.initial, rest: None, most_batches }
    }
}

/// One place in the order. One more follows the last batch, for the totals.
#[derive(Clone, Copy)]
pub(super) struct Slot<H> {
    pub load: Load,
    pub batch: u32,
    /// When the batch before finishes, and its family.
    pub free_at: i64,
    pub previous: u32,
    pub finish: i64,
    pub tangent: Tangent<H>,
    /// Sums over the batches before.
    pub cost_before: H,
    pub rate_before: i64,
    pub idle_before: i64,
}

pub(super) struct Schedule<'a, H> {
    pub shop: &'a Shop,
    /// The last is `rest`, if there is one.
    pub tasks: Vec<Task>,
    pub slots: Vec<Slot<H>>,
    /// How many tasks and batches may move.
    pub free_tasks: usize,
    pub free_batches: usize,
    pub most_batches: usize,
    /// By batch number: its tasks, and its place.
    members: Vec<Vec<u32>>,
    places: Vec<u32>,
    batch_of: Vec<u32>,
    spare: Vec<u32>,
    scratch: Vec<Slot<H>>,
}

impl<'a, H: Height> Schedule<'a, H> {
    pub fn new<'b>(
        shop: &'a Shop,
        batches: impl Iterator<Item = &'b [u32]>,
        around: Surroundings,
    ) -> Self {
        let (mut tasks, mut members) = (Vec::new(), Vec::new());
        for batch in batches {
            members.push(Vec::from_iter(tasks.len() as u32..(tasks.len() + batch.len()) as u32));
            tasks.extend(batch.iter().map(|position| Task::of(shop, *position)));
        }
        let (free_tasks, free_batches) = (tasks.len(), members.len());
        members.extend(around.rest.map(|_| vec![free_tasks as u32]));
        tasks.extend(around.rest);
        let mut schedule = Self {
            shop,
            batch_of: vec![0; tasks.len()],
            places: vec![0; members.len()],
            tasks,
            slots: Vec::new(),
            free_tasks,
            free_batches,
            most_batches: around.most_batches,
            members,
            spare: Vec::new(),
            scratch: Vec::new(),
        };
        let start = Slot {
            load: Load::default(),
            batch: 0,
            free_at: around.clock,
            previous: around.family,
            finish: 0,
            tangent: Tangent::of_weight(0),
            cost_before: H::ZERO,
            rate_before: 0,
            idle_before: 0,
        };
        for batch in 0..schedule.members.len() as u32 {
            let slot = schedule.seat(batch, start);
            schedule.slots.push(slot);
        }
        schedule.slots.push(start);
        schedule.retime(0, start);
        schedule
    }

    /// How many batches it has, with the one for the rest.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.slots.len() - 1
    }

    /// Without the batch costs.
    #[inline(always)]
    pub fn task_cost(&self) -> H {
        self.slots[self.len()].cost_before
    }

    pub fn cost(&self) -> i128 {
        self.task_cost().to_i128() + self.shop.batch_cost * self.free_batches as i128
    }

    #[inline(always)]
    pub fn members_at(&self, place: usize) -> &[u32] {
        &self.members[self.slots[place].batch as usize]
    }

    #[inline(always)]
    pub fn place_of(&self, task: u32) -> usize {
        self.places[self.batch_of[task as usize] as usize] as usize
    }

    /// What a batch would cost with another finish time.
    #[inline(always)]
    pub fn cost_at(&self, slot: &Slot<H>, finish: i64) -> H {
        if slot.tangent.holds_at(finish) {
            slot.tangent.cost(finish)
        } else {
            cost_at(finish, &self.members[slot.batch as usize], &self.tasks)
        }
    }

    pub fn write_to(&self, layout: &mut Layout) {
        for place in 0..self.free_batches {
            layout.push(
                self.members_at(place).iter().map(|task| self.tasks[*task as usize].position),
            );
        }
    }

    /// Makes the edit, and returns the work that took.
    pub fn apply(&mut self, edit: &mut Edit) -> usize {
        let (start, mut scratch) = (self.slots[edit.first], std::mem::take(&mut self.scratch));
        self.spare.extend(edit.removed.iter().map(|place| self.slots[*place].batch));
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
                Piece::Fresh(fresh) => {
                    let batch = self.spare.pop().unwrap_or_else(|| {
                        self.members.push(Vec::new());
                        self.places.push(0);
                        self.members.len() as u32 - 1
                    });
                    std::mem::swap(
                        &mut self.members[batch as usize],
                        &mut edit.fresh[usize::from(fresh)].members,
                    );
                    scratch.push(self.seat(batch, start));
                }
            }
        }
        self.slots.splice(edit.first..unchanged, scratch.drain(..));
        self.scratch = scratch;
        self.retime(edit.first, start);
        8 + self.len() - edit.first
    }

    /// A slot for a batch that has new members. It still needs its times.
    fn seat(&mut self, batch: u32, blank: Slot<H>) -> Slot<H> {
        let members = &self.members[batch as usize];
        members.iter().for_each(|task| self.batch_of[*task as usize] = batch);
        let load = Load::of(members, &self.tasks, self.shop.batch_time);
        let tangent = if self.shop.dues.is_empty() {
            Tangent::of_weight(load.weight)
        } else {
            Tangent::at_finish(blank.finish, members, &self.tasks)
        };
        Slot { load, batch, tangent, ..blank }
    }

    /// Times the batches from `first` on, given the sums before it in `start`.
    fn retime(&mut self, first: usize, start: Slot<H>) {
        let Slot {
            mut free_at,
            mut previous,
            mut cost_before,
            mut rate_before,
            mut idle_before,
            ..
        } = start;
        let (last, setups) = (self.len(), &*self.shop.setups);
        for (place, slot) in (first..).zip(&mut self.slots[first..]) {
            (slot.free_at, slot.previous) = (free_at, previous);
            (slot.cost_before, slot.rate_before, slot.idle_before) =
                (cost_before, rate_before, idle_before);
            if place == last {
                break;
            }
            let ready = free_at + setups.between(previous, slot.load.family);
            let start = ready.max(slot.load.release);
            slot.finish = start + slot.load.work;
            if !slot.tangent.holds_at(slot.finish) {
                slot.tangent = Tangent::at_finish(
                    slot.finish,
                    &self.members[slot.batch as usize],
                    &self.tasks,
                );
            }
            self.places[slot.batch as usize] = place as u32;
            (free_at, previous) = (slot.finish, slot.load.family);
            cost_before = cost_before + slot.tangent.cost(slot.finish);
            (rate_before, idle_before) =
                (rate_before + slot.tangent.rate, idle_before + start - ready);
        }
    }
}
