//! Chooses the order too. `docs/algorithm.md` has the stages.

mod anneal;
mod batch;
mod cycles;
mod descent;
mod dispatch;
mod edit;
mod exact;
mod kin;
mod moves;
mod packing;
mod pricing;
mod progress;
mod random;
mod repertoire;
mod schedule;
mod solution;
mod start;
#[cfg(test)]
mod tests;
mod windows;

use std::time::Duration;

use progress::Progress;
use random::Random;
use solution::Layout;

use super::{
    Control, Infeasible, SolveError, bound,
    budget::{Budget, Halt, WORK_PER_SECOND},
    families::Family,
    height::Width,
    shop::Shop,
    shop_split::{self, Need, NoSplit, Scale},
    split,
};
use crate::problem::{CostUnit, Decimal, Ending, Plan, Problem, Spec, Totals};

/// Up to this many tasks with dates are split in a moment.
const QUICK_DATED_TASKS: u64 = 2000;
const BRIEF_TIME_LIMIT: Duration = Duration::from_millis(100);
/// For a first order, when a search is ended before it has tried any.
const LAST_MOMENT_WORK: u64 = 10_000_000;
/// With no time limit, a large job ends once its gap is below one part in this.
const NEGLIGIBLE_GAP: i128 = 10_000;
/// Past either, a plan is annealed a window at a time.
const LARGE_TASKS: usize = 20_000;
const LARGE_BATCHES: usize = 800;

/// Whether a job may well keep a worker for seconds, or for its whole time limit.
pub(crate) fn is_long_search(spec: &Spec, totals: &Totals) -> bool {
    let is_brief = spec.search.time_limit.is_some_and(|limit| limit <= BRIEF_TIME_LIMIT);
    let may_search = (spec.reorder && totals.count > exact::ALWAYS_TASKS as u64)
        || (totals.has_dates() && totals.count > QUICK_DATED_TASKS);
    may_search && !(is_brief && totals.count <= LARGE_TASKS as u64)
}

pub(super) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    // Beside a split: the shop in its own order and by urgency, the layouts, and what dispatching,
    // the bounds or annealing hold. Annealing takes more when each task has a batch of its own.
    let (per_task, annealed_batches) =
        (2 * 52 + 40 + 160, totals.count.min(LARGE_TASKS as u64) * 2 * 360);
    let families = if totals.has_families() { size_of::<Family>() as u64 + 24 } else { 0 };
    let pieces = (256 * totals.count).clamp(1 << 12, 1 << 17) * 2 * 96;
    shop_split::memory_bound(spec, totals, unit)
        + totals.count * (per_task + families)
        + annealed_batches
        + pieces
        + exact::memory_bound(totals.count)
}

/// About a second up to 100 tasks, growing with the cube root of their number, and at last with it.
fn default_work(task_count: usize) -> u64 {
    let seconds =
        libm::cbrt(task_count.max(100) as f64 / 100.0).min(5.0) + task_count as f64 * 2e-5;
    (seconds * WORK_PER_SECOND) as u64
}

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let budget =
        Budget::new(control, problem.spec.search.time_limit, default_work(problem.task_count()));
    solve_within(problem, control, budget, Stages::All)
}

/// The cost in the submitted order and after a quick sort or grouping, if both have a plan.
pub(crate) fn quick_reordering(problem: &Problem) -> Option<(Decimal, Decimal)> {
    let control = Control::default();
    let budget = Budget::new(&control, None, 20_000_000 + 1000 * problem.tasks.totals.count);
    let plan = solve_within(problem, &control, budget, Stages::StartOnly).ok()?;
    Some((plan.submitted_order_cost?, plan.total_cost))
}

#[derive(Clone, Copy, PartialEq)]
enum Stages {
    All,
    StartOnly,
    #[cfg(test)]
    WithoutProof,
}

fn solve_within(
    problem: &Problem,
    control: &Control,
    mut budget: Budget<'_>,
    stages: Stages,
) -> Result<Plan, SolveError> {
    let shop = &Shop::new(problem, control)?;
    let families = &Family::all(shop);
    if let Some(why) = packing::obstacle(problem, shop, families) {
        return Err(SolveError::Infeasible(why));
    }
    let (places, scale) =
        (problem.unit.places, Scale::new(&problem.spec, &problem.tasks.totals, problem.unit));
    let mut progress = Progress {
        shop,
        families,
        scale,
        places,
        best: None,
        lower_bound: bound::alone(shop, families),
    };
    split_as_submitted(problem, control, &mut progress, &mut budget)?;
    let submitted = progress.cost();
    let submitted_order_cost = progress.best.as_ref().map(|best| Decimal::new(best.cost, places));

    let halt =
        search(&mut progress, &mut Random::new(problem.spec.search.seed), stages, &mut budget)
            .err();
    let cut_short = halt.map(Halt::ending).transpose()?;
    if cut_short.is_some() && progress.cost() == submitted && shop.len() <= LARGE_TASKS {
        let last_moment = &mut Budget::new(control, None, LAST_MOMENT_WORK);
        start::construct(&mut progress, last_moment).err().map(Halt::ending).transpose()?;
    }
    let (is_proved, lower_bound) =
        (progress.is_proved(), Decimal::new(progress.lower_bound, places));
    let Some(best) = progress.best else {
        return Err(if is_proved { no_order(&problem.spec) } else { SolveError::NoPlanFound });
    };
    Ok(Plan {
        total_cost: Decimal::new(best.cost, places),
        lower_bound,
        ending: if is_proved { Ending::Optimal } else { cut_short.unwrap_or(Ending::WorkDone) },
        ends: best.layout.ends.into(),
        order: Some(best.layout.order.into()),
        submitted_order_cost,
    })
}

/// This comes first and heeds no stop, so that the plan is never worse for choosing the order.
fn split_as_submitted(
    problem: &Problem,
    control: &Control,
    progress: &mut Progress<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), SolveError> {
    let found = if split::applies(&problem.spec, &problem.tasks.totals)
        && problem.spec.rules.max_batches.is_none()
    {
        match split::solve(problem, control, 0.0) {
            Ok(plan) => plan.total_cost.units_at(progress.places).zip(Some(plan.ends.to_vec())),
            Err(SolveError::Infeasible(_)) => None,
            Err(other) => return Err(other),
        }
    } else {
        match budget.on_share(0.5, |budget| {
            shop_split::split(progress.shop, progress.scale, Need::Always, budget)
        }) {
            Ok(split) => Some((split.cost, split.ends)),
            Err(NoSplit::Halted(_)) => return Err(SolveError::Cancelled),
            Err(NoSplit::Stuck(_) | NoSplit::Needs(_)) => None,
        }
    };
    if let Some((cost, ends)) = found {
        progress.keep(
            Layout { order: (0..progress.shop.len() as u32).collect(), ends },
            cost,
            budget,
        );
    }
    Ok(())
}

/// Returns once the outcome is proved, or more work is pointless.
fn search(
    progress: &mut Progress<'_>,
    random: &mut Random,
    stages: Stages,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (shop, families) = (progress.shop, progress.families);
    let count = shop.len();
    if count <= exact::ALWAYS_TASKS && stages == Stages::All {
        return budget.insist(|budget| {
            start::construct(progress, budget)?;
            prove(progress, budget)
        });
    }
    budget.lend(if stages == Stages::StartOnly { 1.0 } else { 0.6 }, |budget| {
        start::construct(progress, budget)
    })?;
    if stages == Stages::StartOnly {
        return Ok(());
    }
    let may_prove = count <= exact::MOST_TASKS && stages == Stages::All;
    if progress.best.is_none() {
        budget.lend(if may_prove { 0.2 } else { 0.9 }, |budget| {
            start::pack(progress, random, budget)
        })?;
    }
    budget.lend(0.25, |budget| bound::raise(&mut progress.lower_bound, shop, families, budget))?;
    progress.report(budget);
    if may_prove && !progress.is_proved() {
        budget.lend(0.05, |budget| improve(progress, random, budget))?;
        budget.lend(0.7, |budget| prove(progress, budget))?;
    }
    if progress.best.is_none() && !progress.is_proved() {
        start::pack(progress, random, budget)?;
    }
    let is_close = progress.cost() - progress.lower_bound < progress.lower_bound / NEGLIGIBLE_GAP;
    if is_close && count > LARGE_TASKS && !budget.is_timed() {
        return Ok(());
    }
    improve(progress, random, budget)
}

fn improve(
    progress: &mut Progress<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let Some(start) = progress.best.clone() else { return Ok(()) };
    let is_long = start.layout.ends.len() > LARGE_BATCHES || progress.shop.len() > LARGE_TASKS;
    // Every cost, and every difference of costs, fits 128 bits.
    match (progress.scale.width(0) == Width::Bits64, is_long) {
        (true, false) => cycles::run::<i64>(&start, progress, random, budget),
        (false, false) => cycles::run::<i128>(&start, progress, random, budget),
        (true, true) => windows::run::<i64>(progress, random, budget),
        (false, true) => windows::run::<i128>(progress, random, budget),
    }
}

/// With no plan at all, the bound becomes the cost of having none.
fn prove(progress: &mut Progress<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
    if let Some(layout) =
        exact::best_below(progress.cost(), progress.shop, progress.families, budget)?
    {
        progress.offer(&layout, budget);
    }
    progress.lower_bound = progress.cost();
    Ok(())
}

fn no_order(spec: &Spec) -> SolveError {
    let rules = spec.rules.in_force().map(|(rule, limit)| rule.stated(limit, spec.decimals));
    let message = format!(
        "no order of the tasks keeps all the rules: {}",
        rules.collect::<Vec<_>>().join(", ")
    );
    SolveError::Infeasible(Infeasible { message, task: None })
}
