//! The fastest split, for when durations add up, a setup depends on its own family alone, and there
//! are no dates. It reads the packed chunks directly. Start reading at [`recurrence`].

mod cuts;
mod pass;
mod recurrence;
mod sieve;
#[cfg(test)]
mod tests;
mod unrestricted;
mod windowed;
mod windows;

use std::borrow::Cow;

use ethnum::I256;
use pass::Pass;
use windowed::Reach;
use windows::Windows;

use super::batch_limit::{Bracket, PricedSplit};
use super::control::ProgressMeter;
use super::cost_int::{CostInt, Width, by_width};
use super::{Control, SolveError, infeasible};
use crate::problem::{CostUnit, Decimal, Decimals, Plan, Problem, Spec, TaskList, Totals};

/// `share` is the part of the job's progress that this accounts for.
pub(super) fn solve(problem: &Problem, control: &Control, share: f64) -> Result<Plan, SolveError> {
    let (spec, unit) = (&problem.spec, problem.unit);
    let tasks = in_cost_units(problem);
    let meter = |part: f64| ProgressMeter::new(control, share * part, problem.task_count());
    let windows =
        Windows::needed(spec, &tasks.totals).then(|| Windows::new(spec, &tasks, meter(0.0)));
    let windows = windows.transpose()?;
    let pass = |price: i128, meter| {
        let whole = unit.batch_cost + price;
        let Pass { cost, ends } = by_width!(width(spec, &tasks.totals, whole), C => {
            run_pass::<C>(problem, &tasks, windows.as_ref(), whole, meter)?
        });
        Ok(PricedSplit {
            price,
            cost: (cost - I256::from(price) * ends.len() as i128).as_i128(),
            ends,
        })
    };
    let best = match spec.rules.max_batches {
        None => pass(0, meter(1.0))?,
        Some(limit) => within_limit(
            usize::try_from(limit).unwrap_or(usize::MAX),
            prohibitive_price(spec, &tasks.totals),
            |price| pass(price, meter(0.15)),
        )?,
    };
    // A later start delays every task alike, whatever the split.
    let waiting = i128::from(problem.free_at(0)) * i128::from(tasks.totals.weight());
    Ok(Plan::optimal(Decimal::new(best.cost + waiting, unit.places), best.ends))
}

/// The best plan of at most `limit` batches. With durations of at least 0 the batch costs are a
/// Monge array, so the least cost of `k` batches is convex in `k`, with integer slopes. Among ties
/// a pass returns the fewest batches.
fn within_limit(
    limit: usize,
    prohibitive: i128,
    pass: impl Fn(i128) -> Result<PricedSplit, SolveError>,
) -> Result<PricedSplit, SolveError> {
    let many = pass(0)?;
    if many.ends.len() <= limit {
        return Ok(many);
    }
    let few = pass(prohibitive)?;
    if few.ends.len() > limit {
        return Err(infeasible::too_few_batches(limit, few.ends.len()));
    }
    let mut bracket = Bracket { many, few };
    bracket.narrow(limit, pass)?;
    let PricedSplit { price, cost, ref ends } = bracket.few;
    if ends.len() == limit {
        return Ok(bracket.few);
    }
    // The prices are adjacent, so both plans are best at the higher, and so is every count between.
    Ok(PricedSplit {
        price,
        cost: cost - price * (limit - ends.len()) as i128,
        ends: bracket.splice(limit),
    })
}

/// The most memory that a job's tasks and its solve can take, whatever the values.
pub(super) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    let scaled = totals.shifted(weight_shift(unit)).unwrap_or(*totals);
    let scaled_copy = if unit.extra_places > 0 { scaled.solver_bytes } else { 0 };
    let searching = spec.rules.max_batches.is_some();
    let price = unit.batch_cost + if searching { prohibitive_price(spec, &scaled) } else { 0 };
    let cost_bytes = width(spec, &scaled, price).bytes();
    let point = 16 + cost_bytes;
    let plans = if searching { 12 } else { 4 };
    let working = if Windows::needed(spec, totals) {
        let window =
            spec.rules.max_batch_tasks.map_or(totals.count, |most| totals.count.min(most as u64));
        let runs = if totals.has_families() { 16 } else { 0 };
        // The prefix sums, the earliest start and the chosen one; then the two hulls.
        let sizes = if spec.rules.max_batch_size.is_some() { 8 } else { 0 };
        totals.count * (24 + sizes + cost_bytes + runs) + 2 * window * point
    } else {
        // The choices, and the positions of the cuts if some are left out.
        totals.count * (point + 12 + totals.first_negative.map_or(0, |_| 4))
    };
    totals.solver_bytes + scaled_copy + working + totals.count * plans
}

fn run_pass<C: CostInt>(
    problem: &Problem,
    tasks: &TaskList,
    windows: Option<&Windows<'_>>,
    price: i128,
    meter: ProgressMeter<'_>,
) -> Result<Pass, SolveError> {
    let Some(windows) = windows else {
        return unrestricted::solve::<C>(tasks, problem.spec.setup_time, price, meter);
    };
    match windowed::solve::<C>(windows, price, meter)? {
        Reach::End(pass) => Ok(pass),
        Reach::Cut(furthest) => Err(windows.dead_end(furthest).explain(problem)),
    }
}

fn width(spec: &Spec, totals: &Totals, price: i128) -> Width {
    let batches =
        if Windows::needed(spec, totals) { Windows::batches_enough(spec, totals) } else { 1 };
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
