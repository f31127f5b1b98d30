//! Lagrangian relaxation of the dates: each task's release and due time become one cost rate.
//!
//! A task's cost is convex in its finish time, so for any rate `u` it is at least `u x finish` plus
//! a constant. With those rates as weights, Smith's rule gives the best order, and so a lower
//! bound. The bound is highest if a task that would run before its release gets a low rate, and one
//! that would be late a high rate. Subgradient steps find such rates. They use floating point,
//! which is safe because any rates give a true bound.

use super::budget::{Budget, Halt};
use super::smiths_rule::{ratio, sorted_by, sorting_work};
use super::task_table::TaskTable;

pub(super) struct LagrangianRates {
    /// For each task, from 0 to its weight plus its late weight.
    pub rates: Vec<f64>,
    /// Each task's finish time, averaged over the steps. Sorting by it gives a good order.
    pub finishes: Vec<f64>,
}

impl LagrangianRates {
    /// `times` are how long each task occupies the machine. `wait` is how long a task typically
    /// waits for its machine to be free at all, and for the rest of its batch.
    pub fn find(
        tasks: &TaskTable,
        times: &[f64],
        wait: f64,
        steps: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let count = tasks.len();
        let (weight, late_weight) =
            (|task: usize| tasks.weights[task] as f64, |task| tasks.late_weight(task) as f64);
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
                let earliest = (tasks.release(task) + tasks.durations[task]) as f64;
                let due = (tasks.due(task) as f64).max(earliest);
                clock += times[task];
                let finish = &mut best.1.finishes[task];
                *finish += (clock - *finish) * 3.0 / (step + 3) as f64;

                // The finish time at which the task's cost touches the line of its rate.
                let is_hurried = *rate > weight || (*rate == weight && clock > due);
                let (target, least, most) =
                    if is_hurried { (due, weight, most) } else { (earliest, 0.0, weight) };
                bound += *rate * (clock - target)
                    + weight * target
                    + late_weight(task) * (target - tasks.due(task) as f64).max(0.0);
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
