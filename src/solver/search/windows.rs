//! Anneals a long plan a window at a time, so that the work grows in proportion to its length.
//!
//! A *pass* goes once through all the windows. Each window starts at its time in the old plan, and
//! all that follows it is replaced by one task with the weight that it would delay. With no dates
//! that is exact. With dates it is an estimate, so a pass counts only once the whole plan has been
//! priced again.

use std::ops::Range;

use super::anneal::Annealer;
use super::incumbent::Incumbent;
use super::random::Random;
use super::schedule::{Schedule, WindowContext};
use super::solution::Batching;
use crate::solver::batch::{BatchTotals, Task};
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::sorting_work;

/// The work for each task in a pass, if the budget allows for two such passes.
const PASS_WORK: f64 = 15_000.0;
/// The starting temperature of such a pass, as a share of a typical uphill step.
const WARMTH: f64 = 0.15;
const WINDOW_TASKS: usize = 600;
const MAX_WINDOW_BATCHES: usize = 200;

/// How one of the plan's batches runs.
#[derive(Clone, Copy, Default)]
struct Timing {
    finish: i64,
    /// What one unit of delay costs it and the batches that follow it with no idle time.
    rate: i64,
}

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
    let Instance { tasks, machine } = instance;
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
        rest.batches().for_each(|batch| batching.push(batch.iter().copied()));
        incumbent.offer(&batching, budget);
        incumbent.split(batching.order, 0.3, budget)?;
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
    for later in (1..timings.len()).rev().filter(|later| !waits[*later]) {
        timings[later - 1].rate += timings[later].rate;
    }
    timings
}

impl WindowPass<'_> {
    /// The windows as ranges of batches. Their edges fall elsewhere in each pass.
    fn windows(&self, random: &mut Random) -> Vec<Range<usize>> {
        let count = self.batching.ends.len();
        let batches =
            (WINDOW_TASKS * count / self.batching.order.len()).clamp(8, MAX_WINDOW_BATCHES);
        let cuts = (1 + random.below(batches)..count).step_by(batches).chain([count]);
        let mut start = 0;
        cuts.map(|end| std::mem::replace(&mut start, end)..end).collect()
    }

    /// Shares the budget out evenly. Windows that it does not reach stay as they are.
    fn anneal<C: CostInt>(
        &self,
        windows: &[Range<usize>],
        mut spare_batches: usize,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) -> Batching {
        let (mut batching, mut goes_on) = (Batching::default(), true);
        for (done, window) in windows.iter().enumerate() {
            let batches = window.clone().map(|batch| self.batching.batch(batch));
            let mut better = None;
            if goes_on {
                let mut context = self
                    .context(window, window.len() + spare_batches.div_ceil(windows.len() - done));
                if let Some(last) = batching.order.last() {
                    context.start.family = self.instance.tasks.family(*last as usize);
                }
                let mut annealer =
                    Annealer::new(Schedule::<C>::new(self.instance, batches.clone(), context));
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
                    spare_batches = spare_batches + window.len() - better.ends.len();
                    better.batches().for_each(|batch| batching.push(batch.iter().copied()));
                }
                None => batches.for_each(|batch| batching.push(batch.iter().copied())),
            }
        }
        batching
    }

    fn context(&self, window: &Range<usize>, max_batches: usize) -> WindowContext {
        let instance = self.instance;
        let Instance { tasks, machine } = instance;
        let mut context = WindowContext { max_batches, ..WindowContext::of_whole(instance) };
        if let Some(before) = window.start.checked_sub(1) {
            context.start.free_at = self.timings[before].finish;
            context.start.family = tasks.family(self.batching.batch(before)[0] as usize);
        }
        context.rest = self.timings.get(window.end).map(|next| {
            let batch = self.batching.batch(window.end);
            let BatchTotals { work, release, family, .. } = tasks.totals(batch, machine.batch_time);
            Task { duration: work, weight: next.rate, release, family, ..Task::default() }
        });
        context
    }
}
