//! Anneals a plan again and again, on two lines side by side.
//!
//! An episode first melts the whole plan a few times, which draws a new sequence of runs each
//! time. Then it reheats one part after another, so that luck in one place is not lost to bad luck
//! in the next. Where it suits, shakes take turns with those. The last episode only works on the best plan of all.

use super::{
    anneal::Annealer,
    descent::SHAKES_IN_A_ROW,
    progress::Progress,
    random::Random,
    schedule::{Schedule, Surroundings},
    solution::{Layout, Solution},
};
use crate::solver::{
    budget::{Budget, Halt},
    height::Height,
    shop::Shop,
};

/// Of the whole budget.
const LAST_EPISODE: f64 = 0.25;
const LONGEST_MELT: f64 = 0.4;
/// An episode takes about as long as this many melts, of which two are melts.
const EPISODE_MELTS: f64 = 7.0;
/// Each cycle draws its own size and warmth, from these to four times as much.
const REHEATED_TASKS: f64 = 100.0;
const LEAST_WARMTH: f64 = 0.2;
const MOST_SHAKEN_TASKS: usize = 200;

/// The work of one cooling of so many tasks.
fn cooling_work(tasks: f64, is_melt: bool) -> f64 {
    libm::pow(tasks, 1.3) * if is_melt { 25_000.0 } else { 6_000.0 }
}

#[derive(Clone, Copy, PartialEq)]
enum Cycle {
    /// Its outcome is taken, however bad.
    Restart,
    Melt,
    /// This share of the batches.
    Reheat(f64),
    Shake,
}

struct Line {
    current: Solution,
    random: Random,
}

/// Returns only once the best plan is proved.
pub(super) fn run<H: Height>(
    start: &Solution,
    progress: &mut Progress<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let mut lines =
        [(); 2].map(|()| Line { current: start.clone(), random: Random::new(random.next()) });
    let melt = cooling_work(progress.shop.len() as f64, true);
    let episodes =
        (budget.work_left() * (1.0 - LAST_EPISODE) / (EPISODE_MELTS * melt)).round().max(1.0);
    let whole = budget.work_left();
    for episode in 1..=episodes as u64 {
        let left_after = whole * (1.0 - (1.0 - LAST_EPISODE) * episode as f64 / episodes);
        let work = melt.min(whole * LONGEST_MELT);
        cycle::<H>(Cycle::Restart, work, &mut lines, progress, budget)?;
        if budget.work_left() - left_after > 3.0 * work {
            cycle::<H>(Cycle::Melt, work, &mut lines, progress, budget)?;
        }
        reheat_until::<H>(left_after, &mut lines, progress, random, budget)?;
        if progress.is_proved() {
            return Ok(());
        }
    }
    while let Some(best) = progress.best.clone().filter(|_| !progress.is_proved()) {
        progress.split(best.layout.order, 0.1, budget)?;
        lines
            .iter_mut()
            .zip(progress.best.iter().cycle())
            .for_each(|(line, best)| line.current = best.clone());
        let left_after = (budget.work_left() - whole * LAST_EPISODE / 4.0).max(0.0);
        reheat_until::<H>(left_after, &mut lines, progress, random, budget)?;
        budget.poll()?;
    }
    Ok(())
}

fn reheat_until<H: Height>(
    work_left: f64,
    lines: &mut [Line; 2],
    progress: &mut Progress<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    while budget.work_left() > work_left && !progress.is_proved() {
        let count = progress.shop.len() as f64;
        let tasks = (0.15 * count).min(REHEATED_TASKS) * libm::pow(4.0, random.fraction());
        cycle::<H>(
            Cycle::Reheat(tasks / count),
            cooling_work(tasks, false),
            lines,
            progress,
            budget,
        )?;
        if suits_shaking(progress.shop) {
            cycle::<H>(Cycle::Shake, 2.0 * cooling_work(count, false), lines, progress, budget)?;
        }
    }
    Ok(())
}

/// A descent takes the square of the task count, and moves no task between batches.
fn suits_shaking(shop: &Shop) -> bool {
    !shop.rewards_batching()
        && !shop.dues.is_empty()
        && !shop.setups.look_back()
        && shop.len() <= MOST_SHAKEN_TASKS
}

fn cycle<H: Height>(
    cycle: Cycle,
    work: f64,
    lines: &mut [Line; 2],
    progress: &mut Progress<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (shop, most_cost, goal) = (progress.shop, progress.scale.most_cost, progress.lower_bound);
    let [first, second] = lines;
    let step = |line: &mut Line, budget: &mut Budget<'_>| match cycle {
        Cycle::Shake => line.shake::<H>(shop, most_cost, budget),
        _ => line.step::<H>(cycle, shop, most_cost, goal, budget),
    };
    let found = budget.on_share(work / budget.work_left().max(work), |budget| {
        budget.side_by_side(|budget| step(first, budget), |budget| step(second, budget))
    });
    for best in [found.0, found.1].into_iter().flatten() {
        progress.keep(best.layout, best.cost, budget);
    }
    budget.poll()
}

impl Line {
    fn annealer<'a, H: Height>(&self, shop: &'a Shop) -> Annealer<'a, H> {
        let batches = self.current.layout.batches();
        Annealer::new(Schedule::new(shop, batches, Surroundings::of_whole(shop)))
    }

    /// Shakes for as long as the budget allows, and returns any improvement on the current plan.
    fn shake<H: Height>(
        &mut self,
        shop: &Shop,
        most_cost: i128,
        budget: &mut Budget<'_>,
    ) -> Option<Solution> {
        let before = self.current.cost;
        while budget.poll().is_ok() {
            let mut annealer = self.annealer::<H>(shop);
            for _ in 0..SHAKES_IN_A_ROW {
                annealer.shake(most_cost, &mut self.random, budget);
            }
            if let Some(layout) = annealer.best {
                self.current = Solution { layout, cost: annealer.best_cost };
            }
        }
        (self.current.cost < before).then(|| self.current.clone())
    }

    /// Anneals for as long as the budget allows, and returns any improvement on the current plan.
    fn step<H: Height>(
        &mut self,
        cycle: Cycle,
        shop: &Shop,
        most_cost: i128,
        goal: i128,
        budget: &mut Budget<'_>,
    ) -> Option<Solution> {
        let mut annealer = self.annealer::<H>(shop);
        let Self { current, random } = self;
        let warmth = LEAST_WARMTH * libm::pow(4.0, random.fraction());
        let mut heat = annealer.heat(warmth, most_cost, random, budget).ok()?;
        if let Cycle::Reheat(size) = cycle {
            // The first batches matter most, so they come up more often.
            let start =
                (random.fraction() * (1.0 + 0.3 * size) - 0.65 * size).clamp(0.0, 1.0 - size);
            heat.region = start..start + size;
        }
        annealer.cool(&heat, goal, random, budget);
        let best = annealer.best.take().map(|layout| Solution { layout, cost: annealer.best_cost });
        let cost = annealer.schedule.cost();
        if let Some(best) = &best {
            *current = best.clone();
        } else if cycle == Cycle::Restart || (cost - current.cost) as f64 <= heat.hot / 2.0 {
            *current = Solution { layout: Layout::default(), cost };
            annealer.schedule.write_to(&mut current.layout);
        }
        best
    }
}
