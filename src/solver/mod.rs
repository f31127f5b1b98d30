//! The solvers. `docs/algorithm.md` explains them.

mod batch_limit;
mod bound;
mod budget;
mod control;
mod error;
mod families;
mod front;
mod height;
mod hull;
mod infeasible;
mod limits;
mod rates;
mod search;
mod shop;
mod shop_split;
mod split;
#[cfg(test)]
mod tests;

pub use control::{BestSoFar, Control};
pub use error::{Infeasible, SolveError};
pub(crate) use search::{is_long_search, quick_reordering};

use crate::problem::{CostUnit, Plan, Problem, Spec, Totals};

/// Finds the cheapest plan. Without a time limit, the same problem always gives the same plan.
///
/// With no dates it takes O(n) or O(n log n) time, and `max_batches` multiplies that by the steps
/// of a search, typically about 15. With dates, a proof can take more work than is allowed; then
/// [`Plan::ending`] says so, and [`Plan::lower_bound`] says how much better a plan could be.
/// The same holds with `reorder`, which is always proved for up to 12 tasks.
pub fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let plan = if problem.spec.reorder {
        search::solve(problem, control)?
    } else if split::applies(&problem.spec, &problem.tasks.totals) {
        split::solve(problem, control, 1.0)?
    } else {
        shop_split::solve(problem, control)?
    };
    control.set_progress(1.0);
    Ok(plan)
}

/// Whether it takes a few passes over the tasks, and no search.
pub(crate) fn is_immediate(problem: &Problem) -> bool {
    !problem.spec.reorder && split::applies(&problem.spec, &problem.tasks.totals)
}

/// The most memory that a job's tasks and its solve can take, whatever the values.
pub(crate) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    if spec.reorder {
        search::memory_bound(spec, totals, unit)
    } else if split::applies(spec, totals) {
        split::memory_bound(spec, totals, unit)
    } else {
        shop_split::memory_bound(spec, totals, unit)
    }
}
