//! Splits a given order under every rule, with ovens, changeovers, release times and due times.
//!
//! [`cost_to_go`] is exact when there are no dates, and gives a lower bound when there are.
//! [`labels`] then closes the gap, and [`splitter`] drives both.

mod candidate_ends;
mod cost_range;
mod cost_to_go;
mod cost_to_go_bound;
mod delay_costs;
mod hull_deque;
mod labels;
mod open_batch;
mod sequence;
mod splitter;

pub(super) use cost_range::{CostRange, memory_bound};
use cost_to_go_bound::CostToGoBound;
use sequence::Sequence;
use splitter::Splitter;

use super::batch_limit::PricedSplit;
use super::budget::{Budget, Halt};
use super::cost_int::{CostInt, by_width};
use super::infeasible::{self, DeadEnd};
use super::instance::Instance;
use super::task_table::TaskTable;
use super::{Control, SolveError};
use crate::problem::{Decimal, Ending, Machine, Plan, Problem, TaskList};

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

pub(super) enum NoSplit {
    DeadEnd(DeadEnd),
    /// It needs this many batches, which is past the limit.
    NeedsBatches(usize),
    Halted(Halt),
}

/// The budget for splitting a whole job.
pub(super) fn budget<'a>(problem: &Problem, control: &'a Control) -> Budget<'a> {
    let work = WORK + WORK_PER_TASK * problem.tasks.totals.count;
    Budget::new(control, problem.spec.search.time_limit, work)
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
    let Problem { spec, tasks: TaskList { totals, .. }, unit } = problem;
    let Instance { tasks, ideal: machine, .. } = Instance::new(problem, control)?;
    // With no dates this is no search, even if a limit on batches takes some passes.
    if tasks.has_dates() {
        budget.heed_stop();
        budget.report_in(reports.then_some(unit.places));
    }
    let cost_range = CostRange::new(spec, totals, *unit);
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
        Err(NoSplit::Halted(_)) => Err(SolveError::Cancelled),
    }
}

/// Splits any tasks on any machine, from the state that the machine starts in. `cost_range` must
/// cover them. No rule looks at dates, so the first pass settles whether there is a plan.
pub(super) fn split(
    tasks: &TaskTable,
    machine: &Machine,
    cost_range: CostRange,
    first_pass: FirstPass,
    budget: &mut Budget<'_>,
) -> Result<Split, NoSplit> {
    let sequence = Sequence::new(tasks, machine);
    let is_limited = machine.limits.max_batches.is_some();
    let price = if is_limited { cost_range.prohibitive_price() } else { 0 };
    let (ends, lower_bound, fewest_to_go) = by_width!(cost_range.width(price), C => {
        let price = C::narrow(machine.batch_cost + price);
        let pass = |budget: &mut Budget<'_>| CostToGoBound::new(&sequence, |_| 0, price, budget);
        let to_go_bound = match first_pass {
            FirstPass::MustFinish => budget.without_limit(pass),
            FirstPass::WithinBudget { .. } => pass(budget),
        };
        let to_go_bound = to_go_bound.map_err(NoSplit::Halted)?;
        let ends = to_go_bound.to_go.ends().ok_or_else(|| NoSplit::DeadEnd(sequence.dead_end()))?;
        if is_limited {
            (ends, 0, to_go_bound.to_go.batch_counts())
        } else {
            (ends, to_go_bound.at(0, machine.start.free_at).widen().as_i128(), Vec::new())
        }
    });
    if machine.limits.max_batches.is_some_and(|most| ends.len() > most) {
        return Err(NoSplit::NeedsBatches(ends.len()));
    }
    let cost = sequence.run(&ends, |_, _| ()).expect("a pass makes only allowed batches");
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
