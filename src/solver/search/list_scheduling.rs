//! Iterated local search on one list of all the tasks, from which each goes to the machine that is
//! free first.
//!
//! This suits machines that are alike, when tasks run alone: some list then gives a best plan. A
//! small change to the list shares all the later tasks out afresh, which keeps the machines level.
//! Moves between the machines' own sequences cannot do that in one step.
//!
//! Each iteration *kicks* the list with a few random moves, and then anneals it briefly. Short
//! moves are the likeliest, so the list adapts to a kick before that is undone.

use super::anneal::exponential;
use super::random::Random;
use super::solution::{Batching, Solution};
use crate::problem::Placement;
use crate::solver::batch::Task;
use crate::solver::budget::Budget;
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;

const SAMPLES: usize = 300;
const MAX_KICKS: usize = 4;
/// After a kick, so many moves are tried for each task.
const MOVES_PER_TASK: usize = 100;
/// Two temperatures, as shares of a small uphill step: where that cooling starts, and the one at
/// which its outcome may replace a cheaper list.
const COOLING_WARMTH: f64 = 0.05;
const ACCEPTANCE_WARMTH: f64 = 0.1;

pub(super) fn applies(instance: &Instance) -> bool {
    instance.has_several_machines()
        && !instance.has_closures
        && instance.kinds.iter().all(|kind| *kind == 0)
}

struct List<'a, C> {
    instance: &'a Instance,
    tasks: Vec<Task>,
    /// Before each place in the list: when the machines are free, in rising order, and the cost so far.
    free: Vec<i64>,
    cost_before: Vec<C>,
    scratch: Vec<i64>,
}

/// Swaps the tasks at two places, or moves the one at the first place to the second.
#[derive(Clone, Copy)]
struct ListMove {
    from: usize,
    to: usize,
    swaps: bool,
}

/// Iterates for as long as the budget allows, and returns the best plan seen.
pub(super) fn improve<C: CostInt>(
    instance: &Instance,
    start: &Batching,
    max_cost: i128,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Solution {
    let mut list = List::<C>::new(instance, start);
    let mut steps = Vec::new();
    for _ in 0..SAMPLES {
        let change =
            list.random_move(random).and_then(|it| list.try_move(it, list.cost(), false, &mut 0));
        steps.extend(change.filter(|change| *change > C::ZERO).map(C::estimate));
    }
    steps.sort_by(f64::total_cmp);
    let step = steps.get(steps.len() / 4).copied().unwrap_or(1.0);
    let (mut best, mut best_cost) = (list.tasks.clone(), list.cost());
    let (mut current, mut current_cost) = (best.clone(), best_cost);
    let (count, moves) = (best.len(), best.len() * MOVES_PER_TASK);
    loop {
        let mut work = moves;
        for _ in 0..=random.below(MAX_KICKS) {
            let (from, to) = (random.below(count), random.below(count));
            let kick = ListMove { from, to, swaps: random.next() & 1 == 0 };
            if from != to {
                list.try_move(kick, C::narrow(max_cost), true, &mut work);
            }
        }
        for left in (0..moves).rev() {
            let temperature = step * COOLING_WARMTH * left as f64 / moves as f64;
            let tolerance = C::from_estimate(1.0 + temperature * exponential(random));
            if let Some(edit) = list.random_move(random) {
                list.try_move(edit, tolerance, true, &mut work);
            }
        }
        if list.cost() < best_cost {
            best.clone_from(&list.tasks);
            best_cost = list.cost();
        }
        if (list.cost() - current_cost).estimate() <= step * ACCEPTANCE_WARMTH * exponential(random)
        {
            current.clone_from(&list.tasks);
            current_cost = list.cost();
        } else {
            list.tasks.clone_from(&current);
            list.retime(0);
        }
        if budget.spend(work).is_err() || best_cost == C::ZERO {
            return list.solution(&best);
        }
    }
}

impl<'a, C: CostInt> List<'a, C> {
    /// Lists a plan's tasks by when they start.
    fn new(instance: &'a Instance, start: &Batching) -> Self {
        let mut starts = Vec::new();
        start.run(instance, |batch, _, finish| {
            let tasks = batch.iter().map(|task| instance.tasks.get(*task));
            starts.extend(tasks.map(|task| (finish - Self::length(instance, &task), task)));
        });
        starts.sort_by_key(|(start, _)| *start);
        let tasks = Vec::from_iter(starts.into_iter().map(|(_, task)| task));
        let (count, machines) = (tasks.len(), instance.machines.len());
        let mut free = Vec::from_iter(instance.machines.iter().map(|it| it.start.free_at));
        free.sort_unstable();
        let mut list = Self {
            instance,
            tasks,
            free: free.repeat(count + 1),
            cost_before: vec![C::ZERO; count + 1],
            scratch: vec![0; machines],
        };
        list.retime(0);
        list
    }

    fn length(instance: &Instance, task: &Task) -> i64 {
        instance.ideal.setups.between(task.family, task.family)
            + instance.ideal.work_time(task.duration)
    }

    #[inline(always)]
    fn finish(instance: &Instance, task: &Task, free_at: i64) -> i64 {
        let machine = &instance.ideal;
        let setup = machine.setups.between(task.family, task.family);
        Placement::unhindered(free_at, setup, machine.work_time(task.duration), task.release).finish
    }

    /// Runs a task on the first of the machines in `free`, which stays sorted, and returns its cost.
    #[inline(always)]
    fn run(instance: &Instance, task: &Task, free: &mut [i64]) -> C {
        let finish = Self::finish(instance, task, free[0]);
        let mut later = finish;
        for next in 1..free.len() {
            (free[next - 1], later) = (later.min(free[next]), later.max(free[next]));
        }
        free[free.len() - 1] = later;
        C::product(finish, task.weight) + C::product((finish - task.due).max(0), task.late_weight)
    }

    fn cost(&self) -> C {
        self.cost_before[self.tasks.len()]
    }

    fn retime(&mut self, first: usize) {
        let machines = self.scratch.len();
        for (place, task) in self.tasks.iter().enumerate().skip(first) {
            let (before, after) =
                self.free[place * machines..][..2 * machines].split_at_mut(machines);
            after.iter_mut().zip(before).for_each(|(after, before)| *after = *before);
            self.cost_before[place + 1] =
                self.cost_before[place] + Self::run(self.instance, task, after);
        }
    }

    fn random_move(&self, random: &mut Random) -> Option<ListMove> {
        let count = self.tasks.len();
        let from = random.below(count);
        let to = random.step_from(from, count).filter(|to| *to < count)?;
        Some(ListMove { from, to, swaps: random.next() & 1 == 0 })
    }

    /// How a move changes the cost, if that is by less than `tolerance`. It is then made if `commits`.
    #[inline(always)]
    fn try_move(
        &mut self,
        edit: ListMove,
        tolerance: C,
        commits: bool,
        work: &mut usize,
    ) -> Option<C> {
        let ListMove { from, to, swaps } = edit;
        let (low, high, machines) = (from.min(to), from.max(to), self.scratch.len());
        let source = |place: usize| match place {
            _ if place == to => from,
            _ if swaps => {
                if place == from {
                    to
                } else {
                    place
                }
            }
            _ if from < to => place + 1,
            _ => place - 1,
        };
        let free = &mut self.scratch[..];
        free.copy_from_slice(&self.free[low * machines..][..machines]);
        let mut cost = self.cost_before[low];
        for place in low..=high {
            cost = cost + Self::run(self.instance, &self.tasks[source(place)], free);
        }
        let mut place = high + 1;
        while place < self.tasks.len() {
            // From the same times on, the rest costs the same. From later ones it costs no less.
            let before = &self.free[place * machines..][..machines];
            let is_no_earlier = free.iter().zip(before).all(|(new, old)| new >= old);
            if is_no_earlier && (cost - self.cost_before[place] >= tolerance || free == before) {
                break;
            }
            cost = cost + Self::run(self.instance, &self.tasks[place], free);
            place += 1;
        }
        *work += 2 + (place - low) * (2 + machines) / 6;
        let change = Some(cost - self.cost_before[place]).filter(|change| *change < tolerance)?;
        if commits {
            match (swaps, from < to) {
                (true, _) => self.tasks.swap(from, to),
                (false, true) => self.tasks[low..=high].rotate_left(1),
                (false, false) => self.tasks[low..=high].rotate_right(1),
            }
            self.retime(low);
            *work += (self.tasks.len() - low) * (2 + machines) / 6;
        }
        Some(change)
    }

    fn solution(&self, tasks: &[Task]) -> Solution {
        let mut free = Vec::from_iter(self.instance.machines.iter().map(|it| it.start.free_at));
        let mut batching = Batching::default();
        for task in tasks {
            let machine = (0..free.len()).min_by_key(|machine| free[*machine]).unwrap_or(0);
            free[machine] = Self::finish(self.instance, task, free[machine]);
            batching.push(machine, [task.position]);
        }
        let batching = batching.by_machine();
        Solution { cost: batching.run(self.instance, |_, _, _| ()).cost, batching }
    }
}
