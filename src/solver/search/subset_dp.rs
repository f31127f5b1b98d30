//! Proves a small job by dynamic programming over the subsets of its tasks, a batch at a time.
//!
//! A state is a set of tasks that are done, and the family that the machine is left in. Each state
//! keeps its Pareto labels (see [`pareto`]). A label goes on only if its cost, plus a lower bound
//! for the remaining tasks, is below the best plan known.

use std::collections::HashMap;

use super::solution::Batching;
use crate::problem::{Ending, MachineState};
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::budget::{Budget, Halt};
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;
use crate::solver::pareto::{self, DelayCostBounds, Label};
use crate::solver::smiths_rule::compare_ratios;

/// A job of up to this many tasks is always proved, whatever the budget.
pub(super) const ALWAYS_TASKS: usize = 12;
pub(super) const MAX_TASKS: usize = 32;
/// Past so many states or labels, a job of more than [`ALWAYS_TASKS`] is left to the search.
const MAX_HELD: usize = 600_000;

/// A set of tasks, as bits.
type Set = u64;

fn members(set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|rest| *rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// A state or a label takes under 256 bytes, with its share of the tables.
pub(super) fn memory_bound(task_count: u64) -> u64 {
    match task_count as usize {
        count @ ..=ALWAYS_TASKS => (256 * 64) << count,
        ..=MAX_TASKS => 256 * MAX_HELD as u64,
        _ => 0,
    }
}

struct SubsetState {
    done: Set,
    family: u32,
    delay_cost: DelayCostBounds,
    /// This plus the clock times `delay_cost.least_rate` is a lower bound for the remaining tasks.
    bound: i128,
    labels: Vec<Label<i128>>,
}

#[derive(Clone, Copy, Default)]
struct Batch {
    tasks: Set,
    totals: BatchTotals,
}

struct Prover<'a, 'b> {
    instance: &'a Instance,
    budget: &'a mut Budget<'b>,
    /// In the order of Smith's rule, which puts each task after its predecessors.
    tasks: Vec<Task>,
    /// For each task, the tasks that some best plan runs no later than it.
    predecessors: Vec<Set>,
    least_setup: i64,
    max_tasks: u32,
    upper_bound: i128,
    /// The states, by how many tasks they have done. `index` gives each one's place in its layer.
    layers: Vec<Vec<SubsetState>>,
    index: HashMap<(Set, u32), usize>,
    expanded: Vec<(Set, u32)>,
    held: usize,
    arrivals: Vec<Label<i128>>,
    merged: Vec<Label<i128>>,
}

/// The best plan below `upper_bound`, if there is any.
pub(super) fn best_below(
    upper_bound: i128,
    instance: &Instance,
    families: &[FamilyStats],
    budget: &mut Budget<'_>,
) -> Result<Option<Batching>, Halt> {
    let mut tasks: Vec<_> =
        (0..instance.tasks.len() as u32).map(|position| instance.tasks.get(position)).collect();
    tasks.sort_by(|a, b| compare_ratios((a.duration, a.weight), (b.duration, b.weight)));
    let predecessors = |task: usize| {
        let dominant = (0..task).filter(|other| dominates(instance, &tasks[*other], &tasks[task]));
        dominant.map(|other| 1 << other).sum()
    };
    let max_tasks = if instance.rewards_batching() { instance.machine.limits.max_tasks } else { 1 };
    let mut prover = Prover {
        instance,
        budget,
        predecessors: (0..tasks.len()).map(predecessors).collect(),
        tasks,
        least_setup: families.iter().map(|family| family.least_setup).min().unwrap_or(0),
        max_tasks: max_tasks as u32,
        upper_bound,
        layers: (0..=instance.tasks.len()).map(|_| Vec::new()).collect(),
        index: HashMap::new(),
        expanded: Vec::new(),
        held: 0,
        arrivals: Vec::new(),
        merged: Vec::new(),
    };
    prover.run()
}

/// Whether a plan that runs `second` before `first` never loses by swapping them.
fn dominates(instance: &Instance, first: &Task, second: &Task) -> bool {
    let Instance { tasks, machine } = instance;
    let may_be_shorter =
        !machine.is_oven() && tasks.releases.is_empty() && machine.limits.max_duration.is_none();
    first.family == second.family
        && (first.size == second.size || machine.limits.max_size.is_none())
        && (first.duration == second.duration
            || (first.duration < second.duration && may_be_shorter))
        && first.release <= second.release
        && first.weight >= second.weight
        && (second.late_weight == 0
            || (first.late_weight >= second.late_weight && first.due <= second.due))
}

impl Prover<'_, '_> {
    fn run(&mut self) -> Result<Option<Batching>, Halt> {
        let count = self.tasks.len();
        let MachineState { free_at, family } = self.instance.machine.start;
        let mut start = self.state(0, family);
        start.labels.push(Label { clock: free_at, cost: 0, batches: 0, origin: 0 });
        self.layers[0].push(start);
        for layer in 0..count {
            for mut state in std::mem::take(&mut self.layers[layer]) {
                self.index.remove(&(state.done, state.family));
                state.labels.retain(|label| {
                    label.cost
                        + self.tighter_bound(state.done, state.bound, state.delay_cost, label.clock)
                        < self.upper_bound
                });
                for label in &mut state.labels {
                    let origin = std::mem::replace(&mut label.origin, self.expanded.len() as u32);
                    self.expanded.push((state.done, origin));
                }
                if !state.labels.is_empty() {
                    self.grow(&state, Batch::default(), self.rest(state.done))?;
                }
            }
        }
        let finished = self.layers[count].iter().flat_map(|state| &state.labels);
        let best = finished.min_by_key(|label| label.cost);
        Ok(best.map(|best| self.batching(best.origin)))
    }

    fn rest(&self, done: Set) -> Set {
        ((1 << self.tasks.len()) - 1) & !done
    }

    fn state(&self, done: Set, family: u32) -> SubsetState {
        let (mut delay_cost, mut bound, mut work) = (DelayCostBounds::default(), 0, 0);
        for task in members(self.rest(done)).map(|task| &self.tasks[task]) {
            delay_cost.free_from = delay_cost.free_from.max(task.release);
            delay_cost.least_rate += task.weight;
            delay_cost.most_rate += task.weight + task.late_weight;
            work = task.duration + if self.instance.machine.is_oven() { 0 } else { work };
            bound += i128::from(task.weight) * i128::from(self.least_setup + work);
        }
        SubsetState { done, family, delay_cost, bound, labels: Vec::new() }
    }

    /// The state's bound at this clock, plus the lateness that no plan can then avoid.
    fn tighter_bound(
        &self,
        done: Set,
        bound: i128,
        delay_cost: DelayCostBounds,
        clock: i64,
    ) -> i128 {
        let machine = &self.instance.machine;
        let lateness = members(self.rest(done)).map(|task| {
            let task = &self.tasks[task];
            let finish = machine.place(clock, self.least_setup, task.duration, task.release).finish;
            i128::from(task.late_weight) * i128::from((finish - task.due).max(0))
        });
        bound + i128::from(clock) * i128::from(delay_cost.least_rate) + lateness.sum::<i128>()
    }

    /// Tries each batch that adds some of `candidates` to `batch`.
    fn grow(&mut self, state: &SubsetState, batch: Batch, candidates: Set) -> Result<(), Halt> {
        let machine = &self.instance.machine;
        for index in members(candidates) {
            let task = self.tasks[index];
            let totals = batch.totals.with(&task, machine.batch_time);
            let grown = Batch { tasks: batch.tasks | 1 << index, totals };
            self.budget.spend(1)?;
            if self.predecessors[index] & !(state.done | batch.tasks) != 0
                || !totals.fits(machine, machine.setups.between(state.family, task.family))
            {
                continue;
            }
            if totals.count as usize >= machine.limits.min_tasks {
                self.close(state, grown)?;
            }
            if totals.count < self.max_tasks {
                let later = members(candidates >> index >> 1 << index << 1);
                let same_family = later.filter(|other| self.tasks[*other].family == task.family);
                self.grow(state, grown, same_family.map(|other| 1 << other).sum())?;
            }
        }
        Ok(())
    }

    /// Follows each of the state's labels with `batch`.
    fn close(&mut self, from: &SubsetState, batch: Batch) -> Result<(), Halt> {
        let Instance { tasks, machine } = self.instance;
        let BatchTotals { family, work, release, .. } = batch.totals;
        let setup = machine.setups.between(from.family, family);
        let family = if machine.setups.are_sequence_dependent() { family } else { 0 };
        let done = from.done | batch.tasks;
        let layer = done.count_ones() as usize;
        let known = self.index.get(&(done, family)).copied();
        let unknown = known.is_none().then(|| self.state(done, family));
        let SubsetState { delay_cost, bound, .. } =
            *unknown.as_ref().unwrap_or_else(|| &self.layers[layer][known.unwrap_or(0)]);
        // Unless this batch ends the plan, one more must follow it.
        let to_follow = i64::from(layer < self.tasks.len());
        let most_before = machine.limits.max_batches.map(|most| most as i64 - 1 - to_follow);
        let may_go_on =
            |label: &&Label<i128>| most_before.is_none_or(|most| i64::from(label.batches) <= most);
        self.arrivals.clear();
        for label in from.labels.iter().filter(may_go_on) {
            let clock = machine.place(label.clock, setup, work, release).finish;
            let positions = members(batch.tasks).map(|task| self.tasks[task].position as usize);
            let task_cost: i128 = positions.map(|task| tasks.cost_at(task, clock)).sum();
            let cost = label.cost + machine.batch_cost + task_cost;
            if cost + bound + i128::from(clock) * i128::from(delay_cost.least_rate)
                < self.upper_bound
            {
                let batches = label.batches + u32::from(most_before.is_some());
                self.arrivals.push(Label { clock, cost, batches, origin: label.origin });
            }
        }
        self.budget.spend(12 + 4 * from.labels.len())?;
        if self.arrivals.is_empty() {
            return Ok(());
        }
        let place = known.unwrap_or(self.layers[layer].len());
        if let Some(state) = unknown {
            self.index.insert((done, family), place);
            self.layers[layer].push(state);
        }
        let labels = &mut self.layers[layer][place].labels;
        pareto::merge(labels, &self.arrivals, &delay_cost, &mut self.merged);
        self.held = self.held + self.merged.len() - labels.len();
        labels.clone_from(&self.merged);
        if self.held > MAX_HELD && self.tasks.len() > ALWAYS_TASKS {
            return Err(Halt::Ended(Ending::WorkDone));
        }
        Ok(())
    }

    fn batching(&self, mut step: u32) -> Batching {
        let mut cuts = vec![self.rest(0)];
        while cuts.last() != Some(&0) {
            let done;
            (done, step) = self.expanded[step as usize];
            cuts.push(done);
        }
        let mut batching = Batching::default();
        for pair in cuts.windows(2).rev() {
            batching.push(members(pair[0] & !pair[1]).map(|task| self.tasks[task].position));
        }
        batching
    }
}
