//! The solver. `docs/algorithm.md` explains it.

mod control;
mod error;
mod split;
#[cfg(test)]
mod tests;

pub use control::Control;
pub use error::{Infeasible, SolveError};
pub(crate) use split::memory_bound;

use crate::problem::{Plan, Problem};

/// Finds the cheapest plan, exactly. The same problem always gives the same plan.
///
/// It takes O(n) time, or O(n log n) if negative durations meet rules on a batch.
/// `max_batches` multiplies that by the steps of a search, typically about 15.
pub fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let plan = split::solve(problem, control)?;
    control.set_progress(1.0);
    Ok(plan)
}
