//! Plans one machine exactly by dynamic programming over the subsets of the tasks, a batch at a time.
//!
//! A state is a set of tasks that are done, and the family that the machine is left in. Each state
//! keeps its Pareto labels (see [`pareto`]). A label goes on only if its cost, plus a lower bound
//! for the remaining tasks, is below the best plan known.
//!
//! If there are other machines, the remaining tasks may run there. A delay here may then cost them
//! nothing, their bound cannot use this machine's clock, and no task can be said to come first.

use std::collections::{BTreeMap, HashMap};

use super::solution::Batching;
use crate::problem::{Ending, Machine, MachineState};
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::bound;
use crate::solver::budget::{Budget, Halt};
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;
use crate::solver::pareto::{self, DelayCostBounds, Label};
use crate::solver::smiths_rule::compare_ratios;

/// Past so many labels, a proof that may give up does.
pub(super) const MAX_HELD: usize = 600_000;

/// A set of tasks, as bits for their places in [`Goal::tasks`].
pub(super) type Set = u64;
pub(super) type SubsetPlans = BTreeMap<Set, SubsetPlan>;

pub(super) struct Goal<'a> {
    pub instance: &'a Instance,
    pub families: &'a [FamilyStats],
    /// Only plans for the whole job that cost less than this are sought.
    pub upper_bound: i128,
    pub may_give_up: bool,
}

pub(super) struct SubsetPlan {
    pub cost: i128,
    batches: Vec<Set>,
}

impl Goal<'_> {
    /// In the order of Smith's rule, which puts each task after its predecessors.
    fn tasks(&self) -> Vec<Task> {
        let table = &self.instance.tasks;
        let mut tasks = Vec::from_iter((0..table.len() as u32).map(|position| table.get(position)));
        tasks.sort_by(|a, b| compare_ratios((a.duration, a.weight), (b.duration, b.weight)));
        tasks
    }
}

fn members(set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|rest| *rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// Joins some machines' plans into one.
pub(super) fn batching<'a>(
    goal: &Goal<'_>,
    plans: impl IntoIterator<Item = (usize, &'a SubsetPlan)>,
) -> Batching {
    let (tasks, mut batching) = (goal.tasks(), Batching::default());
    for (machine, plan) in plans {
        for batch in &plan.batches {
            batching.push(machine, members(*batch).map(|task| tasks[task].position));
        }
    }
    batching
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
    goal: &'a Goal<'a>,
    machine: &'a Machine,
    is_alone: bool,
    budget: &'a mut Budget<'b>,
    tasks: Vec<Task>,
    /// For each task, the tasks that some best plan runs no later than it.
    predecessors: Vec<Set>,
    /// What each task costs at least, on any machine.
    least_costs: Vec<i128>,
    least_setup: i64,
    max_tasks: u32,
    /// The states, by how many tasks they have done. `index` gives each one's place in its layer.
    layers: Vec<Vec<SubsetState>>,
    index: HashMap<(Set, u32), usize>,
    /// For each label that was extended, its set and its `origin`. A plan is read back from this.
    expanded: Vec<(Set, u32)>,
    held: usize,
    arrivals: Vec<Label<i128>>,
    merged: Vec<Label<i128>>,
}

/// A machine's best plan for each set of tasks that may be its part of a plan below the goal's
/// upper bound. If it is the only machine, that is just the set of all tasks.
pub(super) fn best_by_subset(
    goal: &Goal<'_>,
    machine: usize,
    budget: &mut Budget<'_>,
) -> Result<SubsetPlans, Halt> {
    let Goal { instance, families, .. } = *goal;
    let (tasks, is_alone) = (goal.tasks(), !instance.has_several_machines());
    let predecessors = |task: usize| {
        let earlier = 0..if is_alone { task } else { 0 };
        let dominant = earlier.filter(|other| dominates(instance, &tasks[*other], &tasks[task]));
        dominant.map(|other| 1 << other).sum()
    };
    let least_cost =
        |task: &Task| bound::least_task_cost(instance, families, task.position as usize);
    let accepted =
        (0..tasks.len()).filter(|task| instance.tasks.may_run(tasks[*task].position, machine));
    let accepted = accepted.map(|task| 1 << task).sum();
    let machine = &instance.machines[machine];
    let max_tasks = if instance.rewards_batching() { machine.limits.max_tasks } else { 1 };
    let mut prover = Prover {
        goal,
        machine,
        is_alone,
        budget,
        predecessors: (0..tasks.len()).map(predecessors).collect(),
        least_costs: tasks.iter().map(least_cost).collect(),
        least_setup: families.iter().map(|family| family.least_setup).min().unwrap_or(0),
        max_tasks: max_tasks as u32,
        layers: (0..=tasks.len()).map(|_| Vec::new()).collect(),
        tasks,
        index: HashMap::new(),
        expanded: Vec::new(),
        held: 0,
        arrivals: Vec::new(),
        merged: Vec::new(),
    };
    prover.run(accepted)
}

/// Whether a plan that runs `second` before `first` never loses by swapping them.
fn dominates(instance: &Instance, first: &Task, second: &Task) -> bool {
    let Instance { tasks, ideal: machine, .. } = instance;
    // With a speed of its own, moving work between batches may add a unit of rounding. With closures,
    // the batch that gets it may no longer fit where it was.
    let may_be_shorter = !machine.is_oven()
        && tasks.releases.is_empty()
        && !instance.has_closures
        && machine.limits.max_duration.is_none()
        && machine.speed_percent == 100;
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
    fn run(&mut self, accepted: Set) -> Result<SubsetPlans, Halt> {
        let MachineState { free_at, family } = self.machine.start;
        let mut start = self.state(0, family);
        start.labels.push(Label { clock: free_at, cost: 0, batches: 0, origin: 0 });
        self.layers[0].push(start);
        let mut plans = SubsetPlans::new();
        for layer in 0..=self.tasks.len() {
            for mut state in std::mem::take(&mut self.layers[layer]) {
                self.index.remove(&(state.done, state.family));
                let mut labels = std::mem::take(&mut state.labels);
                labels.retain(|label| {
                    let bound = self.bound_at(&state, label.clock);
                    bound.is_some_and(|bound| label.cost + bound < self.goal.upper_bound)
                });
                for label in &mut labels {
                    let origin = std::mem::replace(&mut label.origin, self.expanded.len() as u32);
                    self.expanded.push((state.done, origin));
                }
                let Some(best) = labels.iter().min_by_key(|label| label.cost) else { continue };
                let may_be_final = layer == self.tasks.len() || (!self.is_alone && layer > 0);
                if may_be_final && plans.get(&state.done).is_none_or(|plan| best.cost < plan.cost) {
                    plans.insert(
                        state.done,
                        SubsetPlan { cost: best.cost, batches: self.batches(best.origin) },
                    );
                }
                state.labels = labels;
                self.grow(&state, Batch::default(), accepted & !state.done)?;
            }
        }
        Ok(plans)
    }

    fn rest(&self, done: Set) -> Set {
        ((1 << self.tasks.len()) - 1) & !done
    }

    fn state(&self, done: Set, family: u32) -> SubsetState {
        let clear_from = self.machine.clear_from();
        let mut delay_cost =
            DelayCostBounds { free_from: clear_from, clear_from, ..Default::default() };
        let (mut bound, mut duration) = (0, 0);
        for index in members(self.rest(done)) {
            let task = &self.tasks[index];
            delay_cost.most_rate += task.weight + task.late_weight;
            if !self.is_alone {
                bound += self.least_costs[index];
                continue;
            }
            delay_cost.free_from = delay_cost.free_from.max(task.release);
            delay_cost.least_rate += task.weight;
            duration = task.duration + if self.machine.is_oven() { 0 } else { duration };
            let least_time = self.least_setup + self.machine.least_work_time(duration);
            bound += i128::from(task.weight) * i128::from(least_time);
        }
        SubsetState { done, family, delay_cost, bound, labels: Vec::new() }
    }

    /// The state's bound at this clock, plus the lateness that no plan can then avoid. `None` if it
    /// is too late for the only shifts that some task fits.
    fn bound_at(&self, state: &SubsetState, clock: i64) -> Option<i128> {
        if !self.is_alone {
            return Some(state.bound);
        }
        let lateness = members(self.rest(state.done)).map(|task| {
            let task = &self.tasks[task];
            let work = self.machine.work_time(task.duration);
            let finish =
                self.machine.earliest_finish(clock, self.least_setup, work, task.release)?;
            Some(i128::from(task.late_weight) * i128::from((finish - task.due).max(0)))
        });
        let waiting = i128::from(clock) * i128::from(state.delay_cost.least_rate);
        Some(state.bound + waiting + lateness.sum::<Option<i128>>()?)
    }

    /// Tries each batch that adds some of `candidates` to `batch`.
    fn grow(&mut self, state: &SubsetState, batch: Batch, candidates: Set) -> Result<(), Halt> {
        let machine = self.machine;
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
        let (machine, table) = (self.machine, &self.goal.instance.tasks);
        let BatchTotals { family, work, release, .. } = batch.totals;
        let (setup, work) = (machine.setups.between(from.family, family), machine.work_time(work));
        let family = if machine.setups.are_sequence_dependent() { family } else { 0 };
        let done = from.done | batch.tasks;
        let layer = done.count_ones() as usize;
        let known = self.index.get(&(done, family)).copied();
        let unknown = known.is_none().then(|| self.state(done, family));
        let SubsetState { delay_cost, bound, .. } =
            *unknown.as_ref().unwrap_or_else(|| &self.layers[layer][known.unwrap_or(0)]);
        // Unless this batch ends the plan, one more must follow it.
        let needed = 1 + i64::from(layer < self.tasks.len());
        let most_before = machine.limits.max_batches.map(|most| most as i64 - needed);
        self.arrivals.clear();
        for label in &from.labels {
            if most_before.is_some_and(|most| i64::from(label.batches) > most) {
                continue;
            }
            let Some(placed) = machine.place(label.clock, setup, work, release) else { continue };
            let clock = placed.finish;
            let costs = members(batch.tasks)
                .map(|task| table.cost_at(self.tasks[task].position as usize, clock));
            let cost = label.cost + machine.batch_cost + costs.sum::<i128>();
            if cost + bound + i128::from(clock) * i128::from(delay_cost.least_rate)
                < self.goal.upper_bound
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
        if self.held > MAX_HELD && self.goal.may_give_up {
            return Err(Halt::Ended(Ending::WorkDone));
        }
        Ok(())
    }

    /// The batches that lead to an entry of `expanded`.
    fn batches(&self, step: u32) -> Vec<Set> {
        let (mut done, mut origin) = self.expanded[step as usize];
        let mut batches = Vec::new();
        while done != 0 {
            let (before, earlier) = self.expanded[origin as usize];
            batches.push(done & !before);
            (done, origin) = (before, earlier);
        }
        batches.reverse();
        batches
    }
}
