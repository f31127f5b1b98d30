//! A dispatching rule: builds a plan in one pass, by taking the most urgent task that is ready and
//! filling its batch.
//!
//! Tasks that batch well together form a group: a family, and in an oven a band of similar
//! durations. The machine stays with its group for as long as that has a task nearly as urgent as
//! any other.
//! With several machines, each batch goes to the one that would finish the most urgent task first.
//! If a closure will hold that task up anyway, a batch that does not delay it goes before it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::solution::Batching;
use crate::problem::{Machine, MachineState};
use crate::solver::batch::BatchTotals;
use crate::solver::budget::{Budget, Halt};
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::{ratio, sorted_by, sorting_work};
use crate::solver::task_table::TaskTable;

/// How many tasks that do not fit a batch are passed over before it is closed.
const MISFITS: usize = 12;
/// How many groups are searched for a task to run before one that a closure holds up.
const FILLER_GROUPS: usize = 64;

pub(super) struct Dispatcher<'a> {
    instance: &'a Instance,
    /// The tasks sorted by urgency, and their submitted positions.
    ranked: TaskTable,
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

impl DispatchRule {
    /// Always takes the most urgent task.
    pub const STRICT: Self = Self { patience: 0, bands: 1 };
}

impl<'a> Dispatcher<'a> {
    pub fn new(instance: &'a Instance, positions: Vec<u32>) -> Self {
        let tasks = instance.tasks.select(&positions);
        let mut by_release = Vec::from_iter(0..tasks.len() as u32);
        if !tasks.releases.is_empty() {
            by_release.sort_by_key(|task| tasks.releases[*task as usize]);
        }
        let banded = if instance.ideal.is_oven() { tasks.len() } else { 0 };
        let by_duration = sorted_by(banded, |task| tasks.durations[task] as f64);
        Self { instance, ranked: tasks, positions, by_release, by_duration }
    }

    /// The result keeps the upper limits on a batch if it can, and ignores the other rules.
    pub fn batching(&self, rule: DispatchRule, budget: &mut Budget<'_>) -> Result<Batching, Halt> {
        let Instance { machines, ideal, .. } = self.instance;
        let tasks = &self.ranked;
        let mut ready = Ready::new(self.groups(rule.bands));
        let mut unreleased = self.by_release.iter().copied().peekable();
        let release = |task: &u32| tasks.release(*task as usize);
        let mut waiting = tasks.weights.iter().sum::<i64>() as f64;
        let mut states = Vec::from_iter(machines.iter().map(|machine| machine.start));
        let mut groups = vec![None; machines.len()];
        let (mut batching, mut now) = (Batching::default(), 0);
        while batching.order.len() < tasks.len() {
            if let (None, Some(next)) = (ready.most_urgent(), unreleased.peek()) {
                now = now.max(release(next));
            }
            while let Some(task) = unreleased.next_if(|task| release(task) <= now) {
                ready.push(task);
            }
            let urgent = ready.most_urgent().expect("a task was just released");
            let index = self.soonest_machine(urgent, &states);
            now = now.max(states[index].free_at);
            if unreleased.peek().is_some_and(|next| release(next) <= now) {
                // More tasks arrive before that machine is free, and one may be more urgent.
                continue;
            }
            let machine = &machines[index];
            let mut state = states[index];
            if machines.len() == 1 {
                // It has been idle until `now`. One of several may have been free for its batch before then.
                state.free_at = now;
            }
            let is_near = |group: &u32| {
                ready.first_of(*group).is_some_and(|task| {
                    (task - urgent) as usize <= rule.patience && self.takes(index, task)
                })
            };
            let current = groups[index].filter(is_near).unwrap_or(ready.groups[urgent as usize]);
            let filler = self.filler(&ready, current, index, state, budget)?;
            let current = filler.map_or(current, |(group, _)| group);
            groups[index] = Some(current);

            let family = tasks.family(ready.first_of(current).unwrap_or(urgent) as usize);
            let setup = machine.setups.between(state.family, family);
            // A batch is long enough once making its tasks wait costs as much as another batch.
            let repeat_setup = machine.setups.between(family, family) as f64;
            let worth =
                2.0 * (repeat_setup * waiting / machines.len() as f64 + machine.batch_cost as f64);
            let (mut batch, mut misfits) = (BatchTotals::default(), Vec::new());
            while misfits.len() < MISFITS
                && let Some(task) = ready.pop(current)
            {
                let count = batch.count as usize;
                let grown = batch.with(&tasks.get(task), machine.batch_time);
                let is_long = !machine.is_oven()
                    && batch.weight as f64 * grown.work as f64 >= worth
                    && count >= machine.limits.min_tasks;
                // A task that would push the batch into a later shift waits for another batch.
                let is_in_time = || {
                    let start =
                        |batch: &BatchTotals| batch.place(machine, state).map(|it| it.start);
                    if let Some((_, held_up)) = filler {
                        return is_no_delay(&grown, &held_up, machine, state);
                    }
                    machine.availability.is_none()
                        || start(&grown).is_some_and(|grown| {
                            count < machine.limits.min_tasks || Some(grown) <= start(&batch)
                        })
                };
                if count == 0
                    || (!is_long
                        && grown.fits(machine, setup)
                        && tasks.may_run(task, index)
                        && is_in_time())
                {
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
            budget.spend((batch.count as usize + misfits.len()) * 16 + 2 * (machines.len() - 1))?;
            ready.by_group[current as usize].extend(misfits);
            batching.end_batch(index);
            states[index] = batch.state_at(batch.place_anyway(machine, state).finish);
            waiting -= batch.weight as f64;
        }
        batching.order.iter_mut().for_each(|task| *task = self.positions[*task as usize]);
        if !self.instance.depends_on_clock() && !ideal.setups.are_sequence_dependent() {
            budget.spend(sorting_work(batching.ends.len()))?;
            batching = by_ratio(self.instance, &batching);
        }
        Ok(batching.by_machine())
    }

    /// If a closure holds up the next task of the group `next`: the group with the most urgent task
    /// that can run first without delaying it, and the task that is held up.
    fn filler(
        &self,
        ready: &Ready,
        next: u32,
        index: usize,
        state: MachineState,
        budget: &mut Budget<'_>,
    ) -> Result<Option<(u32, BatchTotals)>, Halt> {
        let machine = &self.instance.machines[index];
        let alone = |task: u32| self.ranked.totals(&[task], machine.batch_time);
        let Some(held_up) = machine.availability.as_ref().and(ready.first_of(next)).map(alone)
        else {
            return Ok(None);
        };
        if held_up.place_anyway(machine, state) == held_up.place_unhindered(machine, state) {
            return Ok(None);
        }
        let count = ready.by_group.len();
        budget.spend(4 * count.min(FILLER_GROUPS))?;
        let others = (1..count.min(FILLER_GROUPS)).map(|later| (next as usize + later) % count);
        let fillers = others.filter_map(|group| ready.first_of(group as u32)).filter(|task| {
            self.takes(index, *task) && is_no_delay(&alone(*task), &held_up, machine, state)
        });
        Ok(fillers.min().map(|task| (ready.groups[task as usize], held_up)))
    }

    /// Whether a machine accepts a task and has room for it. A job's only machine must take them all.
    fn takes(&self, machine: usize, task: u32) -> bool {
        let (it, position) = (&self.instance.machines[machine], task as usize);
        let work = it.work_time(self.ranked.durations[position]);
        !self.instance.has_several_machines()
            || (self.ranked.may_run(task, machine)
                && it.limits.allow(1, self.ranked.size(position), work))
    }

    /// The machine that would finish a task first.
    fn soonest_machine(&self, task: u32, states: &[MachineState]) -> usize {
        let machines = &self.instance.machines;
        if machines.len() == 1 {
            return 0;
        }
        let alone = self.ranked.totals(&[task], machines[0].batch_time);
        let finish = |machine: &usize| {
            let state = states[*machine];
            let setup = machines[*machine].setups.between(state.family, alone.family);
            // Of machines that tie, the one that has been idle least leaves the others their time.
            (
                !alone.fits(&machines[*machine], setup),
                alone.place(&machines[*machine], state).map_or(i64::MAX, |placed| placed.finish),
                Reverse(state.free_at),
            )
        };
        (0..machines.len())
            .filter(|machine| self.takes(*machine, task))
            .min_by_key(finish)
            .unwrap_or(0)
    }

    fn groups(&self, bands: usize) -> Vec<u32> {
        let tasks = &self.ranked;
        let mut groups =
            Vec::from_iter((0..tasks.len()).map(|task| tasks.family(task) * bands as u32));
        for (place, task) in self.by_duration.iter().enumerate() {
            groups[*task as usize] += (place * bands / tasks.len()) as u32;
        }
        groups
    }
}

/// Whether `second` finishes no later for running after `first`.
fn is_no_delay(
    first: &BatchTotals,
    second: &BatchTotals,
    machine: &Machine,
    state: MachineState,
) -> bool {
    let after_first = first.place(machine, state).map(|placed| first.state_at(placed.finish));
    let second_then = after_first.and_then(|state| second.place(machine, state));
    second_then.is_some_and(|placed| placed.finish <= second.place_anyway(machine, state).finish)
}

/// The same batches sorted by Smith's rule, which is their best order with no dates or changeovers.
pub(super) fn by_ratio(
    Instance { tasks, ideal: machine, .. }: &Instance,
    batching: &Batching,
) -> Batching {
    let order = sorted_by(batching.ends.len(), |batch| {
        let batch = tasks.totals(batching.batch(batch), machine.batch_time);
        let setup = machine.setups.between(batch.family, batch.family);
        ratio((setup + batch.work) as f64, batch.weight as f64)
    });
    let mut sorted = Batching::default();
    sorted.extend(batching, order.into_iter().map(|batch| batch as usize));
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
