//! A dispatching rule: builds a plan in one pass, by taking the most urgent task that is ready and
//! filling its batch.
//!
//! Tasks that batch well together form a group: a family, and in an oven a band of similar
//! durations. The machine stays with its group for as long as that has a task nearly as urgent as
//! any other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::solution::Batching;
use crate::solver::batch::BatchTotals;
use crate::solver::budget::{Budget, Halt};
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::{ratio, sorted_by, sorting_work};

/// How many tasks that do not fit a batch are passed over before it is closed.
const MISFITS: usize = 12;

pub(super) struct Dispatcher {
    /// The instance with its tasks sorted by urgency, and their submitted positions.
    ranked: Instance,
    positions: Vec<u32>,
    by_release: Vec<u32>,
    by_duration: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct DispatchRule {
    /// How many places behind the most urgent task the current group's next task may be.
    pub patience: usize,
    /// How many bands of durations there are.
    pub bands: usize,
}

impl Dispatcher {
    pub fn new(instance: &Instance, positions: Vec<u32>) -> Self {
        let tasks = instance.tasks.select(&positions);
        let mut by_release = Vec::from_iter(0..tasks.len() as u32);
        if !tasks.releases.is_empty() {
            by_release.sort_by_key(|task| tasks.releases[*task as usize]);
        }
        let banded = if instance.machine.is_oven() { tasks.len() } else { 0 };
        let by_duration = sorted_by(banded, |task| tasks.durations[task] as f64);
        let ranked = Instance { tasks, machine: instance.machine.clone() };
        Self { ranked, positions, by_release, by_duration }
    }

    /// The result keeps the upper limits on a batch if it can, and ignores the other rules.
    pub fn batching(&self, rule: DispatchRule, budget: &mut Budget<'_>) -> Result<Batching, Halt> {
        let Instance { tasks, machine } = &self.ranked;
        let mut ready = Ready::new(self.groups(rule.bands));
        let mut unreleased = self.by_release.iter().copied().peekable();
        let mut waiting = tasks.weights.iter().sum::<i64>() as f64;
        let (mut batching, mut state, mut group) = (Batching::default(), machine.start, None);
        while batching.order.len() < tasks.len() {
            let release = |task: &u32| tasks.release(*task as usize);
            if let (None, Some(next)) = (ready.most_urgent(), unreleased.peek()) {
                state.free_at = state.free_at.max(release(next));
            }
            while let Some(task) = unreleased.next_if(|task| release(task) <= state.free_at) {
                ready.push(task);
            }
            let urgent = ready.most_urgent().expect("a task was just released");
            let is_near = |group: &u32| {
                ready.first_of(*group).is_some_and(|task| (task - urgent) as usize <= rule.patience)
            };
            let current = group.filter(is_near).unwrap_or(ready.groups[urgent as usize]);
            group = Some(current);

            let family = tasks.family(ready.first_of(current).unwrap_or(urgent) as usize);
            let setup = machine.setups.between(state.family, family);
            // A batch is long enough once making its tasks wait costs as much as another batch.
            let repeat_setup = machine.setups.between(family, family) as f64;
            let worth = 2.0 * (repeat_setup * waiting + machine.batch_cost as f64);
            let (mut batch, mut misfits) = (BatchTotals::default(), Vec::new());
            while misfits.len() < MISFITS
                && let Some(task) = ready.pop(current)
            {
                let count = batch.count as usize;
                let grown = batch.with(&tasks.get(task), machine.batch_time);
                let is_long = !machine.is_oven()
                    && batch.weight as f64 * grown.work as f64 >= worth
                    && count >= machine.limits.min_tasks;
                if count == 0 || (!is_long && grown.fits(machine, setup)) {
                    batch = grown;
                    batching.order.push(task);
                    ready.is_done[task as usize] = true;
                    continue;
                }
                misfits.push(Reverse(task));
                let limits = &machine.limits;
                if is_long || count == limits.max_tasks || Some(batch.size) == limits.max_size {
                    break;
                }
            }
            budget.spend((batch.count as usize + misfits.len()) * 16)?;
            ready.by_group[current as usize].extend(misfits);
            batching.ends.push(batching.order.len() as u32);
            state = batch.state_at(batch.place(machine, state).finish);
            waiting -= batch.weight as f64;
        }
        if !tasks.has_dates() && !machine.setups.are_sequence_dependent() {
            budget.spend(sorting_work(batching.ends.len()))?;
            batching = by_ratio(&self.ranked, &batching);
        }
        batching.order.iter_mut().for_each(|task| *task = self.positions[*task as usize]);
        Ok(batching)
    }

    fn groups(&self, bands: usize) -> Vec<u32> {
        let tasks = &self.ranked.tasks;
        let mut groups =
            Vec::from_iter((0..tasks.len()).map(|task| tasks.family(task) * bands as u32));
        for (place, task) in self.by_duration.iter().enumerate() {
            groups[*task as usize] += (place * bands / tasks.len()) as u32;
        }
        groups
    }
}

/// The same batches sorted by Smith's rule, which is their best order with no dates or changeovers.
pub(super) fn by_ratio(Instance { tasks, machine }: &Instance, batching: &Batching) -> Batching {
    let order = sorted_by(batching.ends.len(), |batch| {
        let batch = tasks.totals(batching.batch(batch), machine.batch_time);
        let setup = machine.setups.between(batch.family, batch.family);
        ratio((setup + batch.work) as f64, batch.weight as f64)
    });
    let mut sorted = Batching::default();
    order.into_iter().for_each(|batch| sorted.push(batching.batch(batch as usize).iter().copied()));
    sorted
}

/// The tasks that are released and not yet run. A lower number is more urgent.
struct Ready {
    groups: Vec<u32>,
    by_group: Vec<BinaryHeap<Reverse<u32>>>,
    /// Tasks that are done leave this only when they come to the top.
    all: BinaryHeap<Reverse<u32>>,
    is_done: Vec<bool>,
}

impl Ready {
    fn new(groups: Vec<u32>) -> Self {
        let count = groups.iter().max().map_or(0, |last| *last as usize + 1);
        Self {
            by_group: vec![BinaryHeap::new(); count],
            all: BinaryHeap::new(),
            is_done: vec![false; groups.len()],
            groups,
        }
    }

    fn push(&mut self, task: u32) {
        self.by_group[self.groups[task as usize] as usize].push(Reverse(task));
        self.all.push(Reverse(task));
    }

    fn most_urgent(&mut self) -> Option<u32> {
        while self.is_done[self.all.peek()?.0 as usize] {
            self.all.pop();
        }
        self.all.peek().map(|task| task.0)
    }

    fn first_of(&self, group: u32) -> Option<u32> {
        self.by_group[group as usize].peek().map(|task| task.0)
    }

    fn pop(&mut self, group: u32) -> Option<u32> {
        self.by_group[group as usize].pop().map(|task| task.0)
    }
}
