//! The solvers. `docs/algorithm.md` explains the two splits, and `docs/search.md` the search.
//!
//! A *cut* is a place between two tasks where a batch may end: cut `i` follows the first `i` tasks.
//! A *split* chooses the cuts for a given order.

mod batch;
mod batch_limit;
mod bound;
mod budget;
mod control;
mod cost_int;
mod each_machine;
mod error;
mod families;
mod general_split;
mod hull;
mod infeasible;
mod instance;
mod lagrangian;
mod linear_split;
mod method;
mod pareto;
mod pins;
mod search;
mod selection;
mod smiths_rule;
mod task_table;
#[cfg(test)]
mod tests;

pub use control::{BestSoFar, Control};
pub use error::{Infeasible, SolveError};
use method::{Method, SplitMethod};
pub(crate) use search::{is_long_search, quick_reordering};
#[cfg(test)]
pub(crate) use tests::random_job;

use crate::problem::{CostUnit, Plan, Problem, Spec, Totals};

/// Finds the cheapest plan. Without a time limit, the same problem always gives the same plan.
///
/// With no dates, shifts or downtime it takes O(n) or O(n log n) time, and `max_batches` multiplies that by the steps
/// of a search, typically about 15. With them, a proof can take more work than is allowed; then
/// [`Plan::ending`] says so, and [`Plan::lower_bound`] says how much better a plan could be.
/// The same holds with `reorder`, which is always proved for up to 12 tasks on one machine,
/// and 10 tasks on up to four. Pinned tasks do not count towards those.
pub fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let plan = if problem.spec.pinned_batches.is_empty() {
        solve_without_pins(problem, control)?
    } else {
        pins::solve(problem, control, |rest| solve_without_pins(rest, control))?
    };
    control.set_progress(1.0);
    Ok(plan)
}

fn solve_without_pins(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    Ok(match Method::choose(&problem.spec, &problem.tasks.totals) {
        Method::Split(SplitMethod::Linear) => linear_split::solve(problem, control, 1.0)?,
        Method::Split(SplitMethod::General) => general_split::solve(problem, control)?,
        Method::SplitEachMachine => each_machine::solve(problem, control)?,
        Method::Search(_) => search::solve(problem, control)?,
    })
}

/// Whether it takes a few passes over the tasks, and no search.
pub(crate) fn is_immediate(problem: &Problem) -> bool {
    problem.spec.pinned_batches.is_empty()
        && Method::choose(&problem.spec, &problem.tasks.totals)
            == Method::Split(SplitMethod::Linear)
}

/// The most memory that a job's tasks and its solve can take, whatever the values.
pub(crate) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    if spec.pinned_batches.is_empty() {
        return memory_bound_without_pins(spec, totals, unit);
    }
    pins::memory_bound(spec, totals, |totals| memory_bound_without_pins(spec, totals, unit))
}

fn memory_bound_without_pins(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    match Method::choose(spec, totals) {
        Method::Split(SplitMethod::Linear) => linear_split::memory_bound(spec, totals, unit),
        Method::Split(SplitMethod::General) => general_split::memory_bound(spec, totals, unit),
        Method::SplitEachMachine => each_machine::memory_bound(spec, totals, unit),
        Method::Search(_) => search::memory_bound(spec, totals, unit),
    }
}
