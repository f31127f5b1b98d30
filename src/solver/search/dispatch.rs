//! A dispatching rule: builds a plan in one pass, by taking the most urgent task that is ready and
//! filling its batch.
//!
//! Tasks that batch well together form a group: a family, and in an oven a band of similar
//! durations. The machine stays with its group for as long as that has a task nearly as urgent as
//! any other.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::solution::Batching;
use crate::solver::{
    budget::{Budget, Halt},
    instance::Instance,
    smiths_rule::{ratio, sorted_by, sorting_work},
};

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
        let ranked = Instance {
            tasks: instance.tasks.select(&positions),
            machine: instance.machine.clone(),
        };
        let mut by_release = Vec::from_iter(0..instance.tasks.len() as u32);
        if !instance.tasks.releases.is_empty() {
            by_release.sort_by_key(|task| ranked.tasks.releases[*task as usize]);
        }
        let by_duration = if instance.machine.is_oven() {
            sorted_by(instance.tasks.len(), |task| ranked.tasks.durations[task] as f64)
        } else {
            Vec::new()
        };
        Self { ranked, positions, by_release, by_duration }
    }

    /// The result keeps the upper limits on a batch if it can, and ignores the other rules.
    pub fn batching(&self, rule: DispatchRule, budget: &mut Budget<'_>) -> Result<Batching, Halt> {
        let instance = &self.ranked;
        let mut ready = Ready::new(self.groups(rule.bands));
        let mut unreleased = self.by_release.as_slice();
        let mut waiting = instance.tasks.weights.iter().sum::<i64>() as f64;
        let (mut batching, mut clock, mut family, mut group) = (
            Batching::default(),
            instance.machine.start.free_at,
            instance.machine.start.family,
            None,
        );
        while batching.order.len() < instance.tasks.len() {
            if ready.most_urgent().is_none() {
                clock = clock.max(instance.tasks.release(unreleased[0] as usize));
            }
            let released = unreleased
                .iter()
                .take_while(|task| instance.tasks.release(**task as usize) <= clock)
                .count();
            unreleased
                .split_off(..released)
                .into_iter()
                .flatten()
                .for_each(|task| ready.push(*task));
            let urgent = ready.most_urgent().expect("a task was just released");
            let is_near = |group: &u32| {
                ready.first_of(*group).is_some_and(|task| (task - urgent) as usize <= rule.patience)
            };
            let current =
                *group.insert(group.filter(is_near).unwrap_or(ready.groups[urgent as usize]));

            let first = ready.first_of(current).unwrap_or(urgent) as usize;
            let setup = instance.machine.setups.between(
                std::mem::replace(&mut family, instance.tasks.family(first)),
                instance.tasks.family(first),
            );
            let (start, mut misfits) = (batching.order.len(), Vec::new());
            let (mut work, mut size, mut weight) = (0, 0, 0.0);
            // A batch is long enough once making its tasks wait costs as much as another setup
            // would.
            let worth = 2.0
                * (instance.machine.setups.between(family, family) as f64 * waiting
                    + instance.machine.batch_cost as f64);
            while misfits.len() < MISFITS
                && let Some(task) = ready.pop(current)
            {
                let (count, longer) = (
                    batching.order.len() - start,
                    instance.machine.batch_time.join(work, instance.tasks.durations[task as usize]),
                );
                let is_long = !instance.machine.is_oven()
                    && weight * longer as f64 >= worth
                    && count >= instance.machine.limits.min_tasks;
                if count > 0
                    && (is_long
                        || !instance.machine.limits.allow(
                            count + 1,
                            size + instance.tasks.size(task as usize),
                            setup + longer,
                        ))
                {
                    misfits.push(task);
                    if is_long
                        || count == instance.machine.limits.max_tasks
                        || Some(size) == instance.machine.limits.max_size
                    {
                        break;
                    }
                    continue;
                }
                (work, size, weight) = (
                    longer,
                    size + instance.tasks.size(task as usize),
                    weight + instance.tasks.weights[task as usize] as f64,
                );
                batching.order.push(task);
                ready.is_done[task as usize] = true;
            }
            budget.spend((batching.order.len() - start + misfits.len()) * 16)?;
            misfits
                .into_iter()
                .for_each(|task| ready.by_group[current as usize].push(Reverse(task)));
            batching.ends.push(batching.order.len() as u32);
            // Only tasks that were released by `clock` are in the batch.
            clock = instance.machine.place(clock, setup, work, clock).finish;
            waiting -= weight;
        }
        if instance.tasks.releases.is_empty()
            && instance.tasks.dues.is_empty()
            && !instance.machine.setups.are_sequence_dependent()
        {
            budget.spend(sorting_work(batching.ends.len()))?;
            batching = by_ratio(instance, &batching);
        }
        batching.order.iter_mut().for_each(|task| *task = self.positions[*task as usize]);
        Ok(batching)
    }

    fn groups(&self, bands: usize) -> Vec<u32> {
        let mut groups: Vec<_> = (0..self.ranked.tasks.len())
            .map(|task| self.ranked.tasks.family(task) * bands as u32)
            .collect();
        for (place, task) in self.by_duration.iter().enumerate() {
            groups[*task as usize] += (place * bands / self.ranked.tasks.len()) as u32;
        }
        groups
    }
}

/// The same batches sorted by Smith's rule, which is their best order with no dates or changeovers.
pub(super) fn by_ratio(instance: &Instance, batching: &Batching) -> Batching {
    let order = sorted_by(batching.ends.len(), |batch| {
        let tasks = batching.batch(batch).iter().map(|task| *task as usize);
        let work = tasks.clone().fold(0, |work, task| {
            instance.machine.batch_time.join(work, instance.tasks.durations[task])
        });
        let family = instance.tasks.family(batching.batch(batch)[0] as usize);
        let weight = tasks.map(|task| instance.tasks.weights[task]).sum::<i64>();
        ratio((instance.machine.setups.between(family, family) + work) as f64, weight as f64)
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
