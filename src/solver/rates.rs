//! Trades a task's dates for one rate per unit of time, which both orders tasks and bounds costs.
//!
//! A task's cost is convex in its finish time, so for any rate `u` it is at least `u x finish` plus a
//! constant. With rates for weights the best order is by duration over rate. The rates that give the
//! highest bound slow down the tasks that would run before their release, and hurry those that
//! would be late. They are found by subgradient steps, in floating point: any rates are safe.

use super::{
    budget::{Budget, Halt},
    shop::Shop,
};

pub(super) struct Rates {
    /// Each from 0 to the task's weight and late weight.
    pub rates: Vec<f64>,
    /// Each task's finish time, averaged over the steps. It makes a good order.
    pub finishes: Vec<f64>,
}

/// Tasks by rising key. Keys are at least 0, and rounded to 24 bits.
pub(super) fn sorted_by(count: usize, key: impl Fn(usize) -> f64) -> Vec<u32> {
    let keys =
        (0..count).map(|task| u64::from((key(task) as f32).abs().to_bits()) << 32 | task as u64);
    let mut keys: Vec<_> = keys.collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

/// The work of sorting so many tasks and going through them.
pub(super) fn sorting_work(count: usize) -> usize {
    count * (4 + count.ilog2() as usize / 2)
}

/// A key that puts a task with no time first, and one with no weight last.
pub(super) fn ratio(time: f64, weight: f64) -> f64 {
    if time == 0.0 { 0.0 } else { time / weight }
}

impl Rates {
    /// `times` say how long each task keeps the machine, and `wait` how long a finished task then
    /// waits for its batch.
    pub fn find(
        shop: &Shop,
        times: &[f64],
        wait: f64,
        steps: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let count = shop.len();
        let (weight, late_weight) =
            (|task: usize| shop.weights[task] as f64, |task| shop.late_weight(task) as f64);
        let mut rates: Vec<_> =
            (0..count).map(|task| weight(task).max(late_weight(task) / 1024.0)).collect();
        let mut best = (f64::MIN, Self { rates: rates.clone(), finishes: vec![0.0; count] });
        let reach = times.iter().sum::<f64>() / 8.0 + 1.0;
        for step in 0..steps {
            budget.spend(sorting_work(count) * 2)?;
            let stride = 4.0 * libm::pow(0.02, step as f64 / steps as f64);
            let (before, mut clock, mut bound) = (rates.clone(), wait, 0.0);
            for task in sorted_by(count, |task| ratio(times[task], rates[task])) {
                let (task, rate) = (task as usize, &mut rates[task as usize]);
                let (weight, most) = (weight(task), weight(task) + late_weight(task));
                let earliest = (shop.release(task) + shop.durations[task]) as f64;
                let due = (shop.due(task) as f64).max(earliest);
                clock += times[task];
                let finish = &mut best.1.finishes[task];
                *finish += (clock - *finish) * 3.0 / (step + 3) as f64;

                // The finish time at which the task's cost touches the line of its rate.
                let is_hurried = *rate > weight || (*rate == weight && clock > due);
                let (target, least, most) =
                    if is_hurried { (due, weight, most) } else { (earliest, 0.0, weight) };
                bound += *rate * (clock - target)
                    + weight * target
                    + late_weight(task) * (target - shop.due(task) as f64).max(0.0);
                let push = stride * ((clock - target) / reach).clamp(-1.0, 1.0);
                let moved = if push > 0.0 { *rate * (1.0 + push) } else { *rate / (1.0 - push) };
                *rate = moved.max(most / 1e6).clamp(least, most);
            }
            if bound > best.0 {
                (best.0, best.1.rates) = (bound, before);
            }
        }
        Ok(best.1)
    }
}
