//! A bound that is tight for an oven whose limits seldom matter.

use super::relaxation::Relaxation;
use crate::solver::budget::{Budget, Halt};
use crate::solver::hull::{Hull, Point};
use crate::solver::smiths_rule::sorting_work;

/// With no limits and no families, a best plan runs the tasks from the shortest to the longest: a
/// task never loses by joining an earlier batch that is as long. That order's split is exact.
pub(super) fn without_limits(
    relaxation: &Relaxation<'_>,
    budget: &mut Budget<'_>,
) -> Result<i128, Halt> {
    let instance = relaxation.instance;
    budget.spend(2 * sorting_work(instance.tasks.len()))?;
    let setup = relaxation.families.iter().map(|family| family.least_setup).min().unwrap_or(0);
    let times =
        instance.tasks.durations.iter().map(|duration| setup + instance.ideal.work_time(*duration));
    let mut tasks: Vec<_> = times.zip(relaxation.weights.iter().copied()).collect();
    tasks.sort_unstable();
    // A batch from `j` to `i` costs its last task's time times the weight that waits at `j`.
    let (mut hull, mut cost) = (Hull::<i128>::new(), 0);
    let (total, mut done) = (relaxation.weights.iter().sum::<i64>(), 0);
    for (time, weight) in tasks {
        hull.push(Point { x: done, y: cost, cut: 0 });
        let best = hull.advance_to(time);
        (cost, done) = (best.y + i128::from(time) * i128::from(total - best.x), done + weight);
    }
    Ok(cost * i128::from(relaxation.time_scale))
}
