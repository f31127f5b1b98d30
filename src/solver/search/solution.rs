//! A plan as the search holds it: an order of the tasks, cut into batches, each on a machine.

use std::ops::Range;

use crate::solver::instance::Instance;

#[derive(Clone, Default)]
pub(super) struct Batching {
    /// Each task's submitted position.
    pub order: Vec<u32>,
    pub ends: Vec<u32>,
    /// Each batch's machine. Once the batching is complete, these never fall.
    pub machines: Vec<u8>,
}

/// A batching that keeps every rule, with its cost.
#[derive(Clone)]
pub(super) struct Solution {
    pub batching: Batching,
    pub cost: i128,
}

/// What comes of running a batching.
pub(super) struct Run {
    pub cost: i128,
    /// The time spent on setups, work and waiting for a closure to end, over all the machines.
    pub busy: f64,
    pub keeps_the_rules: bool,
}

impl Batching {
    /// An order for the first machine, which is yet to be split.
    pub fn unsplit(order: Vec<u32>) -> Self {
        Self { ends: vec![order.len() as u32], order, machines: vec![0] }
    }

    pub fn clear(&mut self) {
        self.order.clear();
        self.ends.clear();
        self.machines.clear();
    }

    pub fn push(&mut self, machine: usize, batch: impl IntoIterator<Item = u32>) {
        self.order.extend(batch);
        self.end_batch(machine);
    }

    /// Makes a batch of the tasks that have been added to `order` since the last one.
    pub fn end_batch(&mut self, machine: usize) {
        self.ends.push(self.order.len() as u32);
        self.machines.push(machine as u8);
    }

    /// Adds some of another batching's batches, on the same machines.
    pub fn extend(&mut self, other: &Self, batches: impl IntoIterator<Item = usize>) {
        for index in batches {
            self.push(other.machines[index].into(), other.batch(index).iter().copied());
        }
    }

    /// Lists the batches machine by machine. Each machine's keep their order.
    pub fn by_machine(self) -> Self {
        if self.machines.is_sorted() {
            return self;
        }
        let mut indices = Vec::from_iter(0..self.ends.len());
        indices.sort_by_key(|index| self.machines[*index]);
        let mut sorted = Self::default();
        sorted.extend(&self, indices);
        sorted
    }

    /// The indices of one machine's batches.
    pub fn batches_on(&self, machine: usize) -> Range<usize> {
        let first_from = |machine| self.machines.partition_point(|it| usize::from(*it) < machine);
        first_from(machine)..first_from(machine + 1)
    }

    /// The tasks of some consecutive batches.
    pub fn tasks_of(&self, batches: Range<usize>) -> &[u32] {
        let cut =
            |index: usize| index.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        &self.order[cut(batches.start)..cut(batches.end)]
    }

    pub fn batch(&self, index: usize) -> &[u32] {
        self.tasks_of(index..index + 1)
    }

    /// Each batch must be of one family. `ran` gets each batch, how long the machine would
    /// wait for its release, and its finish.
    pub fn run(&self, instance: &Instance, mut ran: impl FnMut(&[u32], i64, i64)) -> Run {
        let tasks = &instance.tasks;
        let max_batches = instance.ideal.limits.max_batches;
        let keeps_the_rules = max_batches.is_none_or(|most| self.ends.len() <= most);
        let mut run = Run { cost: 0, busy: 0.0, keeps_the_rules };
        for (index, machine) in instance.machines.iter().enumerate() {
            let (mut state, mut busy) = (machine.start, 0);
            for batch in self.batches_on(index).map(|batch| self.batch(batch)) {
                let totals = tasks.totals(batch, machine.batch_time);
                let setup = machine.setups.between(state.family, totals.family);
                run.keeps_the_rules &= batch.len() >= machine.limits.min_tasks
                    && totals.fits(machine, setup)
                    && batch.iter().all(|task| tasks.may_run(*task, index));
                let unhindered = totals.place_unhindered(machine, state);
                let placed = totals.place(machine, state);
                run.keeps_the_rules &= placed.is_some();
                let (start, finish) = (unhindered.start, placed.unwrap_or(unhindered).finish);
                ran(batch, start - state.free_at, finish);
                state = totals.state_at(finish);
                busy += finish - start;
                run.cost += machine.batch_cost;
                run.cost +=
                    batch.iter().map(|task| tasks.cost_at(*task as usize, finish)).sum::<i128>();
            }
            run.busy += busy as f64;
        }
        run
    }
}
