//! Anneals a long plan a window at a time, so that the work grows with its length and no faster.
//!
//! A window starts from its time in the old plan, and what follows it is one task that stands for
//! all the weight it delays. With no dates that is exact. With dates it is an estimate, so a pass
//! counts only once the whole plan has been priced again.

use std::ops::Range;

use super::{
    anneal::Annealer,
    batch::Task,
    progress::Progress,
    random::Random,
    schedule::{Schedule, Surroundings},
    solution::Layout,
};
use crate::solver::{
    budget::{Budget, Halt},
    height::Height,
    rates::sorting_work,
    shop::Shop,
};

/// The work for each task in a pass, if the budget allows for two passes of that.
const PASS_WORK: f64 = 15_000.0;
/// In a pass of that much work.
const WARMTH: f64 = 0.15;
const WINDOW_TASKS: usize = 600;
const MOST_WINDOW_BATCHES: usize = 200;

/// How one of the plan's batches runs.
#[derive(Clone, Copy, Default)]
struct Timing {
    finish: i64,
    /// What delaying it costs, with the batches that follow with no idle time.
    rate: i64,
}

struct Pass<'a> {
    shop: &'a Shop,
    most_cost: i128,
    layout: &'a Layout,
    timings: Vec<Timing>,
    warmth: f64,
}

/// Returns only once the best plan is proved.
pub(super) fn run<H: Height>(
    progress: &mut Progress<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let shop = progress.shop;
    while let Some(best) = progress.best.as_ref().filter(|_| !progress.is_proved()) {
        budget.poll()?;
        // Pricing and splitting the outcome must still fit.
        let spare = budget.work_left() - 3.0 * sorting_work(shop.len()) as f64;
        let work = (PASS_WORK * shop.len() as f64)
            .min(spare / 2.0)
            .max(spare.min(500.0 * shop.len() as f64));
        if work <= 0.0 {
            return budget.use_up();
        }
        // The less time there is to cool, the less heat is safe.
        let warmth = WARMTH * (work / PASS_WORK / shop.len() as f64).sqrt();
        let pass = Pass {
            shop,
            most_cost: progress.scale.most_cost,
            layout: &best.layout,
            timings: timings(shop, &best.layout),
            warmth,
        };
        let windows = pass.windows(random);
        let (early, late) = windows.split_at(windows.len() / 2);
        let spare_batches =
            shop.limits.most_batches.map_or(shop.len(), |most| (most - best.layout.ends.len()) / 2);
        let [mut first, mut second] = [(); 2].map(|()| Random::new(random.next()));
        let (mut layout, rest) = budget.on_share(work / budget.work_left().max(work), |budget| {
            budget.side_by_side(
                |budget| pass.anneal::<H>(early, spare_batches, &mut first, budget),
                |budget| pass.anneal::<H>(late, spare_batches, &mut second, budget),
            )
        });
        rest.batches().for_each(|batch| layout.push(batch.iter().copied()));
        progress.offer(&layout, budget);
        progress.split(layout.order, 0.3, budget)?;
    }
    Ok(())
}

fn timings(shop: &Shop, layout: &Layout) -> Vec<Timing> {
    let (mut timings, mut waits) = (Vec::new(), Vec::new());
    layout.run(shop, |batch, idle, finish| {
        let rate = |task: usize| {
            shop.weights[task] + if finish > shop.due(task) { shop.late_weight(task) } else { 0 }
        };
        timings.push(Timing { finish, rate: batch.iter().map(|task| rate(*task as usize)).sum() });
        waits.push(idle > 0);
    });
    for later in (1..timings.len()).rev().filter(|later| !waits[*later]) {
        timings[later - 1].rate += timings[later].rate;
    }
    timings
}

impl Pass<'_> {
    /// Stretches of batches, cut at other places in each pass.
    fn windows(&self, random: &mut Random) -> Vec<Range<usize>> {
        let count = self.layout.ends.len();
        let batches =
            (WINDOW_TASKS * count / self.layout.order.len()).clamp(8, MOST_WINDOW_BATCHES);
        let cuts = (1 + random.below(batches)..count).step_by(batches).chain([count]);
        let mut start = 0;
        cuts.map(|end| std::mem::replace(&mut start, end)..end).collect()
    }

    /// Shares the budget out evenly. Windows that it does not reach stay as they are.
    fn anneal<H: Height>(
        &self,
        windows: &[Range<usize>],
        mut spare_batches: usize,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) -> Layout {
        let (mut layout, mut goes_on) = (Layout::default(), true);
        for (done, window) in windows.iter().enumerate() {
            let batches = window.clone().map(|batch| self.layout.batch(batch));
            let mut better = None;
            if goes_on {
                let mut around = self.surroundings(
                    window,
                    window.len() + spare_batches.div_ceil(windows.len() - done),
                );
                around.family = layout
                    .order
                    .last()
                    .map_or(around.family, |task| self.shop.family(*task as usize));
                let mut annealer =
                    Annealer::new(Schedule::<H>::new(self.shop, batches.clone(), around));
                let step = budget.lend(1.0 / (windows.len() - done) as f64, |budget| {
                    budget.spend(4 * sorting_work(annealer.schedule.free_tasks))?;
                    let heat = annealer.heat(self.warmth, self.most_cost, random, budget)?;
                    annealer.cool(&heat, 0, random, budget);
                    budget.poll()
                });
                (goes_on, better) = (step.is_ok(), annealer.best);
            }
            match better {
                Some(better) => {
                    spare_batches = spare_batches + window.len() - better.ends.len();
                    better.batches().for_each(|batch| layout.push(batch.iter().copied()));
                }
                None => batches.for_each(|batch| layout.push(batch.iter().copied())),
            }
        }
        layout
    }

    fn surroundings(&self, window: &Range<usize>, most_batches: usize) -> Surroundings {
        let shop = self.shop;
        let mut around = Surroundings { most_batches, ..Surroundings::of_whole(shop) };
        if let Some(before) = window.start.checked_sub(1) {
            (around.clock, around.family) =
                (self.timings[before].finish, shop.family(self.layout.batch(before)[0] as usize));
        }
        around.rest = self.timings.get(window.end).map(|next| {
            let tasks = self.layout.batch(window.end).iter().map(|task| Task::of(shop, *task));
            tasks.fold(Task { weight: next.rate, ..Task::default() }, |rest, task| Task {
                duration: shop.batch_time.join(rest.duration, task.duration),
                release: rest.release.max(task.release),
                family: task.family,
                ..rest
            })
        });
        around
    }
}
