//! Splits a given order under every rule, with ovens, changeovers, dates, shifts and downtime.
//!
//! [`cost_to_go`] is exact when nothing depends on the clock, and otherwise gives a lower bound.
//! [`labels`] then closes the gap, and [`splitter`] drives both.

mod candidate_ends;
mod cost_range;
mod cost_to_go;
mod cost_to_go_bound;
mod delay_costs;
mod extra_shifts;
mod first_plan;
mod hull_deque;
mod labels;
mod sequence;
mod splitter;

pub(super) use cost_range::{CostRange, memory_bound};
pub(super) use first_plan::NoSplit;
use first_plan::{RelaxedSplit, first_plan};
use sequence::Sequence;
use splitter::Splitter;

use super::batch_limit::PricedSplit;
use super::budget::{Budget, Halt};
use super::infeasible;
use super::instance::Instance;
use super::task_table::TaskTable;
use super::{Control, SolveError};
use crate::problem::{Decimal, Ending, Machine, Pace, Plan, Problem, TaskList};

/// The work allowed with no time limit: this much, and so much more for each task.
const WORK: u64 = 1_000_000_000;
const WORK_PER_TASK: u64 = 3000;

pub(super) struct Split {
    pub ends: Vec<u32>,
    pub cost: i128,
    /// No split of this order costs less.
    pub lower_bound: i128,
    pub ending: Ending,
}

/// Whether the first pass, which finds the first plan, may overrun the budget.
#[derive(Clone, Copy)]
pub(super) enum FirstPass {
    MustFinish,
    /// The caller already has a plan of this cost, so a split that cannot beat it needs no proof.
    WithinBudget {
        cost_to_beat: i128,
    },
}

/// The budget for splitting a whole job.
pub(super) fn budget<'a>(problem: &Problem, control: &'a Control) -> Budget<'a> {
    let work = WORK + WORK_PER_TASK * problem.tasks.totals.count;
    Budget::new(control, problem.spec.search.time_limit, work).after(&problem.head)
}

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    solve_within(problem, control, true, &mut budget(problem, control))
}

/// For a problem with one machine. `reports` says whether to show the best cost so far.
pub(super) fn solve_within(
    problem: &Problem,
    control: &Control,
    reports: bool,
    budget: &mut Budget<'_>,
) -> Result<Plan, SolveError> {
    let Problem { spec, tasks: TaskList { totals, .. }, unit, .. } = problem;
    let Instance { tasks, ideal: machine, .. } = Instance::new(problem, control)?;
    // Otherwise this is no search, even if a limit on batches takes some passes.
    if spec.depends_on_clock(totals) {
        budget.heed_stop();
        budget.report_in(reports.then_some(unit.places));
    }
    let cost_range = CostRange::of(problem);
    match split(&tasks, &machine, cost_range, FirstPass::MustFinish, budget) {
        Ok(Split { ends, cost, lower_bound, ending }) => Ok(Plan {
            total_cost: Decimal::new(cost, unit.places),
            lower_bound: Decimal::new(lower_bound, unit.places),
            ending,
            ..Plan::optimal(Decimal::default(), ends)
        }),
        Err(NoSplit::DeadEnd(dead_end)) => Err(dead_end.explain(problem)),
        Err(NoSplit::NeedsBatches(needed)) => {
            Err(infeasible::too_few_batches(machine.limits.max_batches.unwrap_or(0), needed))
        }
        Err(NoSplit::Halted(Halt::Cancelled)) => Err(SolveError::Cancelled),
        Err(NoSplit::Halted(Halt::Ended(_))) => Err(SolveError::NoPlanFound),
    }
}

/// Splits any tasks on any machine, from the state that the machine starts in. `cost_range` must
/// cover them.
pub(super) fn split(
    tasks: &TaskTable,
    machine: &Machine,
    cost_range: CostRange,
    first_pass: FirstPass,
    budget: &mut Budget<'_>,
) -> Result<Split, NoSplit> {
    let mut sequence = Sequence::new(tasks, machine);
    let start = |budget: &mut Budget<'_>| first_plan(&sequence, cost_range, budget);
    let (relaxed, cost, ends) = match first_pass {
        FirstPass::MustFinish => budget.without_limit(start),
        FirstPass::WithinBudget { .. } => start(budget),
    }?;
    let RelaxedSplit { lower_bound, fewest_to_go, .. } = relaxed;
    let pace = machine.availability.as_ref().and_then(|it| Pace::of(it, cost_range.max_time));
    // Stretching pays unless the job is over within a shift or two.
    let work = || tasks.durations.iter().map(|it| machine.least_work_time(*it)).sum::<i64>();
    sequence.pace = pace.filter(|pace| pace.gains_over(machine.start.free_at, work() / 2));
    let mut splitter =
        Splitter::new(&sequence, cost_range, PricedSplit { price: 0, cost, ends }, lower_bound);
    if let FirstPass::WithinBudget { cost_to_beat } = first_pass {
        splitter.cost_to_beat = cost_to_beat;
    }
    let halt = splitter.prove(&fewest_to_go, budget).err();
    let Splitter { best: PricedSplit { cost, ends, .. }, lower_bound, .. } = splitter;
    let cut_short =
        halt.map(|halt| halt.ending().map_err(|_| NoSplit::Halted(halt))).transpose()?;
    let ending =
        if lower_bound == cost { Ending::Optimal } else { cut_short.unwrap_or(Ending::WorkDone) };
    Ok(Split { ends, cost, lower_bound, ending })
}
