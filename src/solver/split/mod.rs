//! Splits a given order, exactly. [`recurrence`] is the place to start.

mod batch_limit;
mod cuts;
mod height;
mod hull;
mod infeasible;
mod pass;
mod queue;
mod recurrence;
mod sieve;
#[cfg(test)]
mod tests;
mod windowed;
mod windows;

use std::borrow::Cow;

use ethnum::I256;
use height::{Height, Width};
use pass::Pass;
use windowed::Reach;
use windows::Windows;

use super::{Control, SolveError, control::Meter};
use crate::problem::{CostUnit, Decimal, Decimals, Plan, Problem, Spec, TaskList, Totals};

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let (spec, unit) = (&problem.spec, problem.unit);
    let tasks = in_cost_units(problem);
    let meter = |share| Meter::new(control, share, problem.task_count());
    let windows =
        Windows::needed(spec, &tasks.totals).then(|| Windows::new(spec, &tasks, meter(0.0)));
    let windows = windows.transpose()?;
    let pass = |price: i128, meter| {
        let price = unit.batch_cost + price;
        let run = match width(spec, &tasks.totals, price) {
            Width::Bits64 => run_pass::<i64>,
            Width::Bits128 => run_pass::<i128>,
            Width::Bits256 => run_pass::<I256>,
        };
        run(problem, &tasks, windows.as_ref(), price, meter)
    };
    let Pass { cost, ends } = match spec.rules.max_batches {
        None => pass(0, meter(1.0))?,
        Some(limit) => batch_limit::solve(
            usize::try_from(limit).unwrap_or(usize::MAX),
            prohibitive_price(spec, &tasks.totals),
            |price| pass(price, meter(0.15)),
        )?,
    };
    let total_cost = Decimal::new(cost.as_i128(), unit.places);
    Ok(Plan { total_cost, ends: ends.into() })
}

/// The most memory that a job's tasks and its solve can take, whatever the values.
pub(crate) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    let scaled = totals.shifted(weight_shift(unit)).unwrap_or(*totals);
    let scaled_copy = if unit.extra_places > 0 { scaled.solver_bytes } else { 0 };
    let searching = spec.rules.max_batches.is_some();
    let price = unit.batch_cost + if searching { prohibitive_price(spec, &scaled) } else { 0 };
    let height = width(spec, &scaled, price).bytes();
    let point = 16 + height;
    let plans = if searching { 12 } else { 4 };
    let working = if Windows::needed(spec, totals) {
        let window =
            spec.rules.max_batch_tasks.map_or(totals.count, |most| totals.count.min(most as u64));
        let runs = if totals.has_families() { 16 } else { 0 };
        // Two prefix sums, the earliest start and the chosen one; then the two hulls.
        totals.count * (24 + height + runs) + 2 * window * point
    } else {
        // The choices, and the positions of the cuts if some are left out.
        totals.count * (point + 12 + totals.first_negative.map_or(0, |_| 4))
    };
    totals.solver_bytes + scaled_copy + working + totals.count * plans
}

fn run_pass<H: Height>(
    problem: &Problem,
    tasks: &TaskList,
    windows: Option<&Windows>,
    price: i128,
    meter: Meter<'_>,
) -> Result<Pass, SolveError> {
    let Some(windows) = windows else {
        return queue::solve::<H>(tasks, problem.spec.setup_time, price, meter);
    };
    match windowed::solve::<H>(windows, price, meter)? {
        Reach::End(pass) => Ok(pass),
        Reach::Cut(furthest) => Err(infeasible::stuck(problem, windows, furthest)),
    }
}

fn width(spec: &Spec, totals: &Totals, price: i128) -> Width {
    let batches = if Windows::needed(spec, totals) { totals.count } else { 1 };
    Width::of(totals.duration(), totals.weight(), spec.largest_setup(), price, batches)
}

/// More than any plan costs apart from its batch costs, so at this price fewer batches always win.
fn prohibitive_price(spec: &Spec, totals: &Totals) -> i128 {
    let span =
        i128::from(totals.duration()) + i128::from(spec.largest_setup()) * i128::from(totals.count);
    span * i128::from(totals.weight()) + 1
}

fn weight_shift(unit: CostUnit) -> Decimals {
    Decimals { weight: unit.extra_places, ..Decimals::default() }
}

/// The tasks with their weights scaled so that time x weight counts in the batch cost's unit.
fn in_cost_units(problem: &Problem) -> Cow<'_, TaskList> {
    if problem.unit.extra_places == 0 {
        return Cow::Borrowed(&problem.tasks);
    }
    let scaled = problem.tasks.clone().shifted(weight_shift(problem.unit));
    Cow::Owned(scaled.expect("a Problem's weights fit its cost unit"))
}
