//! Anneals a long plan a window at a time, so that the work grows in proportion to its length.
//!
//! A *pass* goes once through all the windows. Each window starts at its time in the old plan, and
//! all that follows it is replaced by one task with the weight that it would delay. With no dates
//! that is exact. With dates it is an estimate, so a pass counts only once the whole plan has been
//! priced again.
//!
//! With shifts or downtime a window is packed around them, so it starts where the one before it now
//! ends instead.

use std::ops::Range;

use super::anneal::Annealer;
use super::incumbent::Incumbent;
use super::random::Random;
use super::schedule::{Schedule, Stretch};
use super::solution::Batching;
use crate::problem::MachineState;
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::sorting_work;

/// A plan with more tasks or more batches than this is annealed a window at a time.
pub(super) const LARGE_TASKS: usize = 20_000;
pub(super) const LARGE_BATCHES: usize = 800;
/// The work for each task in a pass, if the budget allows for two such passes.
const PASS_WORK: f64 = 15_000.0;
/// The starting temperature of such a pass, as a share of a typical uphill step.
const WARMTH: f64 = 0.15;
const WINDOW_TASKS: usize = 600;
const MAX_WINDOW_BATCHES: usize = 200;
/// A window covers the same span of time on up to this many machines.
const WINDOW_MACHINES: usize = 4;

/// How one of the plan's batches runs.
#[derive(Clone, Copy, Default)]
struct Timing {
    finish: i64,
    /// What one unit of delay costs it and the batches that follow it with no idle time.
    rate: i64,
}

/// Some machines, each with a range of its batches.
type Window = Vec<(usize, Range<usize>)>;

struct WindowPass<'a> {
    instance: &'a Instance,
    max_cost: i128,
    batching: &'a Batching,
    timings: Vec<Timing>,
    warmth: f64,
}

/// Returns only once the best plan is proved.
pub(super) fn run<C: CostInt>(
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let instance = incumbent.instance;
    let Instance { tasks, ideal: machine, .. } = instance;
    while let Some(best) = incumbent.best.as_ref().filter(|_| !incumbent.is_proved()) {
        budget.poll()?;
        // Pricing and splitting the outcome must still fit.
        let spare = budget.work_left() - 3.0 * sorting_work(tasks.len()) as f64;
        let work = (PASS_WORK * tasks.len() as f64)
            .min(spare / 2.0)
            .max(spare.min(500.0 * tasks.len() as f64));
        if work <= 0.0 {
            return budget.wait_until_spent();
        }
        // The less time there is to cool, the less heat is safe.
        let warmth = WARMTH * (work / PASS_WORK / tasks.len() as f64).sqrt();
        let pass = WindowPass {
            instance,
            max_cost: incumbent.cost_range.max_cost,
            batching: &best.batching,
            timings: timings(instance, &best.batching),
            warmth,
        };
        let windows = pass.windows(random);
        let (early, late) = windows.split_at(windows.len() / 2);
        let max_batches = machine.limits.max_batches;
        let spare_batches =
            max_batches.map_or(tasks.len(), |most| (most - best.batching.ends.len()) / 2);
        let [mut first, mut second] = [(); 2].map(|()| Random::new(random.next()));
        let (mut batching, rest) = budget.on_share(work / budget.work_left().max(work), |budget| {
            budget.in_parallel(
                |budget| pass.anneal::<C>(early, spare_batches, &mut first, budget),
                |budget| pass.anneal::<C>(late, spare_batches, &mut second, budget),
            )
        });
        batching.extend(&rest, 0..rest.ends.len());
        let batching = batching.by_machine();
        incumbent.offer(&batching, budget);
        incumbent.split(&batching, 0.3, budget)?;
    }
    Ok(())
}

fn timings(instance: &Instance, batching: &Batching) -> Vec<Timing> {
    let tasks = &instance.tasks;
    let (mut timings, mut waits) = (Vec::new(), Vec::new());
    batching.run(instance, |batch, idle, finish| {
        let rate = |task: usize| {
            tasks.weights[task] + if finish > tasks.due(task) { tasks.late_weight(task) } else { 0 }
        };
        timings.push(Timing { finish, rate: batch.iter().map(|task| rate(*task as usize)).sum() });
        waits.push(idle > 0);
    });
    for later in (1..timings.len())
        .rev()
        .filter(|later| !waits[*later] && batching.machines[*later] == batching.machines[later - 1])
    {
        timings[later - 1].rate += timings[later].rate;
    }
    timings
}

impl WindowPass<'_> {
    /// Each machine's batches are covered in order. The machines are grouped anew in each pass, and
    /// the windows' edges fall elsewhere.
    fn windows(&self, random: &mut Random) -> Vec<Window> {
        let Batching { ends, order, machines: machine_of } = self.batching;
        let length = (WINDOW_TASKS * ends.len() / order.len()).clamp(8, MAX_WINDOW_BATCHES);
        let mut machines = Vec::from_iter(0..self.instance.machines.len());
        for last in (1..machines.len()).rev() {
            machines.swap(last, random.below(last + 1));
        }
        let mut windows = Vec::new();
        let group_size = machines.len().div_ceil(machines.len().div_ceil(WINDOW_MACHINES));
        for group in machines.chunks(group_size) {
            let mut batches =
                Vec::from_iter(group.iter().flat_map(|it| self.batching.batches_on(*it)));
            batches.sort_by_key(|batch| self.timings[*batch].finish);
            let mut next =
                Vec::from_iter(group.iter().map(|it| self.batching.batches_on(*it).start));
            let (first, later) = batches.split_at((1 + random.below(length)).min(batches.len()));
            for part in [first].into_iter().chain(later.chunks(length)).filter(|it| !it.is_empty())
            {
                let stretch = |(&machine, next): (&usize, &mut usize)| {
                    let start = *next;
                    *next +=
                        part.iter().filter(|it| usize::from(machine_of[**it]) == machine).count();
                    (machine, start..*next)
                };
                windows.push(group.iter().zip(&mut next).map(stretch).collect());
            }
        }
        windows
    }

    /// Shares the budget out evenly. Windows that it does not reach stay as they are.
    fn anneal<C: CostInt>(
        &self,
        windows: &[Window],
        mut spare_batches: usize,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) -> Batching {
        let (mut batching, mut goes_on) = (Batching::default(), true);
        // The state in which the windows so far have left each machine that they were on.
        let mut states = vec![None; self.instance.machines.len()];
        for (done, window) in windows.iter().enumerate() {
            let batches = window.iter().flat_map(|(_, batches)| batches.clone());
            let (count, first_new) = (batches.clone().count(), batching.ends.len());
            let stretches = window.iter().map(|(machine, batches)| {
                self.stretch(*machine, batches.clone(), states[*machine])
            });
            let stretches = Vec::from_iter(stretches);
            let mut better = None;
            if goes_on {
                let max_batches = count + spare_batches.div_ceil(windows.len() - done);
                let schedule =
                    Schedule::<C>::new(self.instance, self.batching, &stretches, max_batches);
                let mut annealer = Annealer::new(schedule);
                let step = budget.try_on_share(1.0 / (windows.len() - done) as f64, |budget| {
                    budget.spend(4 * sorting_work(annealer.schedule.free_tasks))?;
                    let heat = annealer.temperatures(self.warmth, self.max_cost, random, budget)?;
                    annealer.cool(&heat, 0, random, budget);
                    budget.poll()
                });
                (goes_on, better) = (step.is_ok(), annealer.best);
            }
            match better {
                Some(better) => {
                    spare_batches = spare_batches + count - better.ends.len();
                    batching.extend(&better, 0..better.ends.len());
                }
                None => batching.extend(self.batching, batches),
            }
            for batch in first_new..batching.ends.len() {
                let index = usize::from(batching.machines[batch]);
                let (machine, state) = (&self.instance.machines[index], &mut states[index]);
                let stretch = stretches.iter().find(|stretch| stretch.machine == index);
                let before =
                    state.or(stretch.map(|stretch| stretch.start)).unwrap_or(machine.start);
                let totals = self.instance.tasks.totals(batching.batch(batch), machine.batch_time);
                *state = Some(totals.state_at(totals.place_anyway(machine, before).finish));
            }
        }
        batching
    }

    fn stretch(
        &self,
        machine: usize,
        batches: Range<usize>,
        left_in: Option<MachineState>,
    ) -> Stretch {
        let Instance { tasks, machines, .. } = self.instance;
        let all = self.batching.batches_on(machine);
        let totals = |batch| tasks.totals(self.batching.batch(batch), machines[machine].batch_time);
        let mut start = machines[machine].start;
        if batches.start > all.start {
            start = totals(batches.start - 1).state_at(self.timings[batches.start - 1].finish);
        }
        match left_in {
            Some(state) if self.instance.has_closures => start = state,
            Some(state) => start.family = state.family,
            None => {}
        }
        let rest = (batches.end < all.end).then(|| {
            let BatchTotals { work, release, family, .. } = totals(batches.end);
            let weight = self.timings[batches.end].rate;
            Task { duration: work, weight, release, family, ..Task::default() }
        });
        Stretch { machine, batches, start, rest }
    }
}
