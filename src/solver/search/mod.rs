//! Chooses the order too: builds a first plan, bounds the cost from below, proves a small job, and
//! improves a larger one by simulated annealing. `docs/search.md` explains each stage.

mod anneal;
mod construction;
mod cycles;
mod dispatch;
mod edit;
mod extra_shifts;
mod incumbent;
mod iterated_descent;
mod list_scheduling;
mod move_selector;
mod moves;
mod necessary;
mod neighbours;
mod orders;
mod packing;
mod partition;
mod pricing;
mod pricing_closures;
mod proof;
mod proposal;
mod random;
mod repair;
mod schedule;
mod solution;
mod start_from;
mod submitted_order;
mod subset_dp;
mod tangent;
#[cfg(test)]
mod tests;
mod windows;

use std::sync::Arc;
use std::time::Duration;

use incumbent::Incumbent;
use random::Random;
use submitted_order::QUICK_DATED_TASKS;
use windows::{LARGE_BATCHES, LARGE_TASKS};

use super::budget::{Budget, Halt, WORK_PER_SECOND};
use super::cost_int::Width;
use super::families::FamilyStats;
use super::general_split::{self, CostRange};
use super::instance::Instance;
use super::{Control, SolveError, bound};
use crate::problem::{CostUnit, Decimal, Ending, Plan, Problem, Spec, Totals};

const BRIEF_TIME_LIMIT: Duration = Duration::from_millis(100);
/// The work allowed for trying one other order, if a search ends before it has tried any.
const LAST_MOMENT_WORK: u64 = 10_000_000;
/// With no time limit, a large job ends once its gap is below its bound divided by this.
const NEGLIGIBLE_GAP: i128 = 10_000;

/// Whether a job may well keep a worker for seconds, or for its whole time limit.
pub(crate) fn is_long_search(spec: &Spec, totals: &Totals) -> bool {
    let is_brief = spec.search.time_limit.is_some_and(|limit| limit <= BRIEF_TIME_LIMIT);
    let free_tasks = (totals.count as usize).saturating_sub(spec.pinned_task_count());
    let may_search = (spec.reorder && !proof::is_certain(free_tasks, spec.machine_count()))
        || (spec.depends_on_clock(totals) && totals.count > QUICK_DATED_TASKS);
    may_search && !(is_brief && totals.count <= LARGE_TASKS as u64)
}

pub(super) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    // On top of a split's memory: two task tables, the plans, and what dispatching, the bounds or
    // annealing hold. Annealing takes the most when each task has a batch of its own.
    let (per_task, annealed_batches) = (
        2 * 52 + 40 + 160 + if spec.machines.is_empty() { 0 } else { 40 },
        totals.count.min(LARGE_TASKS as u64) * 2 * 360,
    );
    let free_tasks = (totals.count as usize).saturating_sub(spec.pinned_task_count());
    let families = if totals.has_families() { size_of::<FamilyStats>() as u64 + 24 } else { 0 };
    let pieces = (256 * totals.count).clamp(1 << 12, 1 << 17) * 2 * 96;
    general_split::memory_bound(spec, totals, unit)
        + totals.count * (per_task + families)
        + annealed_batches
        + pieces
        + proof::memory_bound(free_tasks, spec.machine_count())
}

/// The work with no time limit: about a second up to 100 tasks. It grows with the cube root of
/// their number, and for very large jobs in proportion to it.
fn default_work(task_count: usize) -> u64 {
    let seconds =
        libm::cbrt(task_count.max(100) as f64 / 100.0).min(5.0) + task_count as f64 * 2e-5;
    (seconds * WORK_PER_SECOND) as u64
}

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let budget =
        Budget::new(control, problem.spec.search.time_limit, default_work(problem.task_count()))
            .after(&problem.head);
    solve_within(problem, control, budget, Stages::All)
}

/// A lower bound for the submitted order, and the cost after a quick sort or grouping, if both have
/// a plan and nothing is pinned.
pub(crate) fn quick_reordering(problem: &Problem) -> Option<(Decimal, Decimal)> {
    if !problem.spec.pinned_batches.is_empty() {
        return None;
    }
    let control = Control::default();
    let budget = Budget::new(&control, None, 20_000_000 + 1000 * problem.tasks.totals.count);
    let plan = solve_within(problem, &control, budget, Stages::StartOnly).ok()?;
    Some((plan.submitted_order_bound?, plan.total_cost))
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
    let instance = &Instance::new(problem, control)?;
    let families = &FamilyStats::all(instance);
    necessary::check(problem, instance, families)?;
    let places = problem.unit.places;
    let mut incumbent = Incumbent {
        instance,
        families,
        cost_range: CostRange::of(problem),
        places,
        best: None,
        lower_bound: bound::quick(instance, families),
    };
    // It goes first, so that it stays unless another plan is cheaper.
    let earlier = start_from::offer(&problem.spec.start_from, &mut incumbent, &mut budget);
    let submitted_order = submitted_order::split(problem, control, &mut incumbent, &mut budget)?;
    let submitted = incumbent.cost();

    let random = &mut Random::new(problem.spec.search.seed);
    let adapt = |budget: &mut Budget<'_>| start_from::adapt(earlier, &mut incumbent, budget);
    // A small job is proved whatever becomes of the budget, and a cancel is seen again at once.
    budget.on_share(0.2, adapt).ok();
    let halt = search(&mut incumbent, random, stages, &mut budget).err();
    let cut_short = halt.map(Halt::ending).transpose()?;
    if cut_short.is_some() && incumbent.cost() == submitted && instance.tasks.len() <= LARGE_TASKS {
        let last_moment = &mut Budget::new(control, None, LAST_MOMENT_WORK);
        construction::construct(&mut incumbent, last_moment).err().map(Halt::ending).transpose()?;
    }
    let (is_proved, lower_bound) =
        (incumbent.is_proved(), Decimal::new(incumbent.lower_bound, places));
    let Some(best) = incumbent.best else {
        return Err(if is_proved {
            necessary::no_order(problem, instance, families)
        } else {
            SolveError::NoPlanFound
        });
    };
    Ok(Plan {
        total_cost: Decimal::new(best.cost, places),
        lower_bound,
        ending: if is_proved { Ending::Optimal } else { cut_short.unwrap_or(Ending::WorkDone) },
        ends: best.batching.ends.into(),
        order: Some(best.batching.order.into()),
        machines: if instance.has_several_machines() {
            best.batching.machines.into()
        } else {
            Arc::default()
        },
        submitted_order_cost: submitted_order
            .and_then(|it| it.cost())
            .map(|cost| Decimal::new(cost, places)),
        submitted_order_bound: submitted_order.map(|it| Decimal::new(it.lower_bound, places)),
    })
}

/// Returns once the outcome is proved, or more work is pointless.
fn search(
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    stages: Stages,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (instance, families) = (incumbent.instance, incumbent.families);
    let count = instance.tasks.len();
    if proof::is_certain(count, instance.machines.len()) && stages == Stages::All {
        return budget.without_limit(|budget| {
            construction::construct(incumbent, budget)?;
            prove(incumbent, budget)
        });
    }
    budget.try_on_share(if stages == Stages::StartOnly { 1.0 } else { 0.6 }, |budget| {
        construction::construct(incumbent, budget)
    })?;
    if stages == Stages::StartOnly {
        return Ok(());
    }
    let may_prove = proof::is_worth_trying(count, instance.machines.len()) && stages == Stages::All;
    if incumbent.best.is_none() {
        budget.try_on_share(if may_prove { 0.2 } else { 0.9 }, |budget| {
            construction::pack(incumbent, random, budget)
        })?;
    }
    budget.try_on_share(0.25, |budget| {
        bound::raise(
            &mut incumbent.lower_bound,
            instance,
            families,
            incumbent.cost_range.max_time,
            budget,
        )
    })?;
    incumbent.report(budget);
    if may_prove && !incumbent.is_proved() {
        budget.try_on_share(0.05, |budget| improve(incumbent, random, budget))?;
        budget.try_on_share(0.7, |budget| prove(incumbent, budget))?;
    }
    if incumbent.best.is_none() && !incumbent.is_proved() {
        construction::pack(incumbent, random, budget)?;
    }
    let is_close =
        incumbent.cost() - incumbent.lower_bound < incumbent.lower_bound / NEGLIGIBLE_GAP;
    if is_close && count > LARGE_TASKS && !budget.is_timed() {
        return Ok(());
    }
    improve(incumbent, random, budget)
}

fn improve(
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let Some(start) = incumbent.best.clone() else { return Ok(()) };
    let is_long =
        start.batching.ends.len() > LARGE_BATCHES || incumbent.instance.tasks.len() > LARGE_TASKS;
    // Every cost, and every difference of costs, fits 128 bits.
    match (incumbent.cost_range.width(0) == Width::Bits64, is_long) {
        (true, false) => cycles::run::<i64>(&start, incumbent, random, budget),
        (false, false) => cycles::run::<i128>(&start, incumbent, random, budget),
        (true, true) => windows::run::<i64>(incumbent, random, budget),
        (false, true) => windows::run::<i128>(incumbent, random, budget),
    }
}

/// Finds the optimum. If there is no plan at all, the bound becomes `i128::MAX`, which proves that.
fn prove(incumbent: &mut Incumbent<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
    let Incumbent { instance, families, .. } = *incumbent;
    if let Some(batching) = proof::best_below(incumbent.cost(), instance, families, budget)? {
        incumbent.offer(&batching, budget);
    }
    incumbent.lower_bound = incumbent.cost();
    Ok(())
}
