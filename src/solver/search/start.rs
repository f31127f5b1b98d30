//! Finds plans to start from: by sorting, by dispatching, and if the rules are tight, by packing.

use super::{
    anneal::Annealer,
    dispatch::{Dispatcher, Style},
    packing,
    progress::Progress,
    random::Random,
    schedule::{Schedule, Surroundings},
    solution::Layout,
};
use crate::solver::{
    budget::{Budget, Halt},
    rates::{Rates, ratio, sorted_by, sorting_work},
};

type Knob = fn(&mut Style) -> &mut usize;

/// Tries a few orders that each take about one sort.
pub(super) fn construct(progress: &mut Progress<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
    let (shop, count) = (progress.shop, progress.shop.len());
    budget.poll()?;
    let times = machine_times(progress, 1.0);
    let by_ratio = sorted_by(count, |task| ratio(times[task], shop.weights[task] as f64));
    budget.spend(sorting_work(count))?;
    let is_plain = progress.families.len() == 1
        && progress.families[0].fewest_batches() == 1
        && !shop.has_dates();
    if is_plain {
        let order = if shop.is_oven() {
            sorted_by(count, |task| shop.durations[task] as f64)
        } else {
            by_ratio
        };
        return progress.split(order, 0.9, budget).map(drop);
    }
    let mut best = dispatch(progress, by_ratio, budget)?;
    if !shop.dues.is_empty() {
        // Dates are met or missed on the real clock, which runs slower than the tasks' own times.
        let busy: f64 = times.iter().sum();
        let mut idle = 0;
        let finish = best.1.run(shop, |_, wait, _| idle += wait).finish;
        let times = machine_times(progress, (finish - idle) as f64 / busy.max(1.0));
        let wait = (finish - idle) as f64 / best.1.ends.len() as f64 / 2.0;
        let steps = (budget.work_left() / 8.0 / sorting_work(count) as f64).clamp(8.0, 200.0);
        let Rates { finishes, .. } = Rates::find(shop, &times, wait, steps as usize, budget)?;
        let dated = dispatch(progress, sorted_by(count, |task| finishes[task]), budget)?;
        best = std::cmp::min_by_key(best, dated, |(cost, _)| *cost);
    }
    progress.split(best.1.order, 0.5, budget).map(drop)
}

/// How long each task keeps the machine if batches are full, times `stretch`.
fn machine_times(progress: &Progress<'_>, stretch: f64) -> Vec<f64> {
    let shop = progress.shop;
    let time = |task: usize| {
        let family = &progress.families[shop.family(task) as usize];
        let share = family.taken_by(shop, task) as f64 / family.capacity as f64;
        let (setup, duration) = (family.least_setup as f64, shop.durations[task] as f64);
        stretch
            * match (shop.is_oven(), family.fewest_batches() > 1 || family.tasks == 1) {
                (true, _) => (setup + duration) * share,
                (false, true) => duration + setup * share,
                (false, false) => duration,
            }
    };
    (0..shop.len()).map(time).collect()
}

/// Dispatches in the styles that suit the shop, and returns the cheapest layout with its cost.
fn dispatch(
    progress: &mut Progress<'_>,
    order: Vec<u32>,
    budget: &mut Budget<'_>,
) -> Result<(i128, Layout), Halt> {
    let (shop, families) = (progress.shop, progress.families.len());
    let dispatcher = Dispatcher::new(shop, order);
    budget.spend(2 * sorting_work(shop.len()))?;
    let mut try_style = |style| {
        let layout = dispatcher.layout(style, budget)?;
        budget.spend(8 * shop.len())?;
        Ok((progress.offer(&layout, budget), layout))
    };
    let (root, per_family) = (libm::cbrt(shop.len() as f64), shop.len() / families);
    let mut style = Style {
        patience: if families > 1 && shop.setups.look_back() { (root * root) as usize } else { 0 },
        bands: if shop.is_oven() { libm::cbrt(per_family as f64) as usize } else { 1 },
    };
    let mut best = try_style(style)?;
    let knobs: [(Knob, usize); 2] = [
        (|style| &mut style.patience, shop.len()),
        (|style| &mut style.bands, if shop.is_oven() { per_family } else { 1 }),
    ];
    for (knob, most) in knobs {
        for turn in [|value| value * 2, |value| value / 2] {
            let before = *knob(&mut style);
            loop {
                let mut next = style;
                *knob(&mut next) = turn(*knob(&mut style));
                if !(1..=most).contains(knob(&mut next)) {
                    break;
                }
                let tried = try_style(next)?;
                if tried.0 >= best.0 {
                    break;
                }
                (style, best) = (next, tried);
            }
            if *knob(&mut style) != before {
                break;
            }
        }
    }
    Ok(best)
}

/// For rules that no order so far keeps. Returns once there is a plan.
pub(super) fn pack(
    progress: &mut Progress<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let shop = progress.shop;
    let mut starts = Vec::new();
    for packing in [packing::tight, packing::even] {
        budget.spend(8 * sorting_work(shop.len()))?;
        let layout = packing(shop, progress.families);
        progress.offer(&layout, budget);
        progress.split(layout.order.clone(), 0.25, budget)?;
        starts.extend(
            shop.limits.most_batches.is_none_or(|most| layout.ends.len() <= most).then_some(layout),
        );
    }
    for start in starts.iter().cycle() {
        if progress.best.is_some() {
            break;
        }
        let mut annealer = Annealer::new(Schedule::<i128>::new(
            shop,
            start.batches(),
            Surroundings::of_whole(shop),
        ));
        if budget.lend(0.4, |budget| annealer.mend(random, budget))?.is_some() {
            let mut layout = Layout::default();
            annealer.schedule.write_to(&mut layout);
            progress.offer(&layout, budget);
        }
    }
    Ok(())
}
