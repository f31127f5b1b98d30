//! The best plan when any batch is allowed, in O(n): the cuts, through the sieve, into the recurrence.

use super::{cuts, pass::Pass, recurrence::Recurrence, sieve::Sieve};
use crate::solver::height::Height;
use crate::{
    problem::TaskList,
    solver::{SolveError, control::Meter},
};

pub(super) fn solve<H: Height>(
    tasks: &TaskList,
    setup: i64,
    price: i128,
    meter: Meter<'_>,
) -> Result<Pass, SolveError> {
    let mut recurrence = Recurrence::<H>::new(setup, price, tasks.totals.weight() as i64);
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
