//! Splits the submitted order first, so that choosing the order never gives a worse plan.

use super::incumbent::Incumbent;
use super::solution::Batching;
use crate::problem::Problem;
use crate::solver::budget::{Budget, Halt};
use crate::solver::general_split::FirstPass;
use crate::solver::method::{Method, SplitMethod};
use crate::solver::{Control, SolveError, linear_split};

/// Up to this many tasks with dates are split in a few milliseconds.
pub(super) const QUICK_DATED_TASKS: u64 = 2000;

/// What is known of the submitted order's best split.
#[derive(Clone, Copy)]
pub(super) struct SubmittedOrder {
    found: i128,
    pub lower_bound: i128,
}

impl SubmittedOrder {
    /// The cost of the split that was found, if that is within 1% of the best. A cost that may be
    /// further off would overstate what reordering saves.
    pub fn cost(self) -> Option<i128> {
        (self.found - self.lower_bound <= self.lower_bound / 100).then_some(self.found)
    }
}

/// `None` if the order has no plan, or leaves a task a choice of machines. A stop ends the proof,
/// but not the pass that finds the first plan.
pub(super) fn split(
    problem: &Problem,
    control: &Control,
    incumbent: &mut Incumbent<'_>,
    budget: &mut Budget<'_>,
) -> Result<Option<SubmittedOrder>, SolveError> {
    let Some(orders) = orders(incumbent) else { return Ok(None) };
    let method = Method::choose(&problem.spec, &problem.tasks.totals);
    if method == Method::Search(SplitMethod::Linear) && problem.spec.rules.max_batches.is_none() {
        let plan = match linear_split::solve(problem, control, 0.0) {
            Err(SolveError::Infeasible(_)) => return Ok(None),
            outcome => outcome?,
        };
        let cost = plan.total_cost.units_at(incumbent.places).expect("it has these places");
        let batching =
            Batching { ends: plan.ends.to_vec(), machines: vec![0; plan.ends.len()], ..orders };
        incumbent.keep(batching, cost, budget);
        return Ok(Some(SubmittedOrder { found: cost, lower_bound: cost }));
    }
    // Where the proof may take a while, the first plan is shown as the best so far before it begins.
    let totals = &problem.tasks.totals;
    let is_slow = problem.spec.depends_on_clock(totals) && totals.count > QUICK_DATED_TASKS;
    let shares = if is_slow { &[0.0, 0.2][..] } else { &[0.5] };
    let (mut found, mut lower_bound) = (i128::MAX, 0);
    for share in shares {
        let split = |budget: &mut Budget<'_>| {
            incumbent.split_each_machine(&orders, FirstPass::MustFinish, budget)
        };
        let split = budget.stoppable(|budget| budget.on_share(*share, split));
        let (solution, bound) = match split {
            Ok(Some(split)) => split,
            Ok(None) | Err(Halt::Ended(_)) => return Ok(None),
            Err(Halt::Cancelled) => return Err(SolveError::Cancelled),
        };
        found = found.min(solution.cost);
        incumbent.keep(solution.batching, solution.cost, budget);
        lower_bound = bound.max(lower_bound);
    }
    Ok(Some(SubmittedOrder { found, lower_bound }))
}

/// Each machine's tasks in the submitted order, if each task has exactly one machine.
fn orders(incumbent: &Incumbent<'_>) -> Option<Batching> {
    let tasks = &incumbent.instance.tasks;
    if !incumbent.instance.has_several_machines() {
        return Some(Batching::unsplit((0..tasks.len() as u32).collect()));
    }
    let mut orders = Batching::default();
    for task in 0..tasks.len() as u32 {
        let machines = tasks.machines_for(task).filter(|machines| machines.len() == 1)?;
        orders.push(machines.first()?, [task]);
    }
    Some(orders.by_machine())
}
