//! The best plan when any batch is allowed, in O(n). The sieve filters the cuts, and the recurrence
//! takes those that are left.

use super::cuts;
use super::pass::Pass;
use super::recurrence::Recurrence;
use super::sieve::Sieve;
use crate::problem::TaskList;
use crate::solver::SolveError;
use crate::solver::control::ProgressMeter;
use crate::solver::cost_int::CostInt;

pub(super) fn solve<C: CostInt>(
    tasks: &TaskList,
    setup: i64,
    price: i128,
    meter: ProgressMeter<'_>,
) -> Result<Pass, SolveError> {
    let mut recurrence = Recurrence::<C>::new(setup, price, tasks.totals.weight() as i64);
    let mut sieve = Sieve::new();
    let positions = cuts::for_each_block(tasks, meter, |times, weights| {
        sieve.feed(&mut recurrence, times, weights);
        recurrence.hull.compact();
    })?;
    let mut pass = recurrence.finish();
    if let Some(positions) = positions {
        pass.ends.iter_mut().for_each(|end| *end = positions[*end as usize - 1]);
    }
    Ok(pass)
}
