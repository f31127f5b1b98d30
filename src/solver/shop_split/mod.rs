//! Splits a given order under every rule: ovens, changeovers, release times and due times.
//!
//! [`backward`] is exact with no dates, and a bound with them; [`labels`] closes any gap.

mod backward;
mod floor;
mod hull_deque;
mod labels;
mod line;
mod open_batch;
mod outlook;
mod scale;
mod splitter;

use floor::Floor;
use line::Line;
pub(super) use scale::{Scale, memory_bound};
use splitter::Splitter;

use super::{
    Control, SolveError,
    batch_limit::Priced,
    budget::{Budget, Halt},
    height::{Height, by_width},
    infeasible::{self, Stuck},
    shop::Shop,
};
use crate::problem::{Decimal, Ending, Plan, Problem};

/// The work allowed with no time limit: this much, and so much more for each task.
const WORK: u64 = 1_000_000_000;
const WORK_PER_TASK: u64 = 3000;

pub(super) struct Split {
    pub ends: Vec<u32>,
    pub cost: i128,
    /// For this order.
    pub lower_bound: i128,
    pub ending: Ending,
}

/// Whether the first plan may overrun the budget.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Always,
    IfAffordable,
}

pub(super) enum NoSplit {
    Stuck(Stuck),
    /// It needs this many batches, which is past the limit.
    Needs(usize),
    Halted(Halt),
}

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let Problem { spec, tasks, unit } = problem;
    let work = WORK + WORK_PER_TASK * tasks.totals.count;
    let mut budget = Budget::new(control, spec.search.time_limit, work);
    let shop = Shop::new(problem, control)?;
    // With no dates this is no search, even if a limit on batches takes some passes.
    if shop.has_dates() {
        budget.heed_stop();
        budget.report_in(Some(unit.places));
    }
    match split(&shop, Scale::new(spec, &tasks.totals, *unit), Need::Always, &mut budget) {
        Ok(Split { ends, cost, lower_bound, ending }) => Ok(Plan {
            total_cost: Decimal::new(cost, unit.places),
            lower_bound: Decimal::new(lower_bound, unit.places),
            ending,
            ..Plan::optimal(Decimal::default(), ends)
        }),
        Err(NoSplit::Stuck(stuck)) => Err(stuck.explain(problem)),
        Err(NoSplit::Needs(needed)) => {
            Err(infeasible::too_few_batches(shop.limits.most_batches.unwrap_or(0), needed))
        }
        Err(NoSplit::Halted(_)) => Err(SolveError::Cancelled),
    }
}

/// No rule looks at dates, so the first pass settles whether there is a plan.
pub(super) fn split(
    shop: &Shop,
    scale: Scale,
    need: Need,
    budget: &mut Budget<'_>,
) -> Result<Split, NoSplit> {
    let line = Line::new(shop);
    let is_limited = shop.limits.most_batches.is_some();
    let price = if is_limited { scale.prohibitive_price() } else { 0 };
    let (ends, lower_bound, fewest_to_go) = by_width!(scale.width(price), H => {
        let price = H::narrow(shop.batch_cost + price);
        let first_pass = |budget: &mut Budget<'_>| Floor::new(&line, |_| 0, price, budget);
        let floor = match need {
            Need::Always => budget.insist(first_pass),
            Need::IfAffordable => first_pass(budget),
        };
        let floor = floor.map_err(NoSplit::Halted)?;
        let ends = floor.to_go.ends().ok_or_else(|| NoSplit::Stuck(line.stuck()))?;
        if is_limited {
            (ends, 0, floor.to_go.batch_counts())
        } else {
            (ends, floor.at(0, 0).widen().as_i128(), Vec::new())
        }
    });
    if shop.limits.most_batches.is_some_and(|most| ends.len() > most) {
        return Err(NoSplit::Needs(ends.len()));
    }
    let cost = line.run(&ends, |_, _| ()).expect("a pass makes only allowed batches");
    let mut splitter = Splitter::new(&line, scale, Priced { price: 0, cost, ends }, lower_bound);
    let halt = splitter.prove(&fewest_to_go, budget).err();
    let Splitter { best: Priced { cost, ends, .. }, lower_bound, .. } = splitter;
    let cut_short =
        halt.map(|halt| halt.ending().map_err(|_| NoSplit::Halted(halt))).transpose()?;
    let ending =
        if lower_bound == cost { Ending::Optimal } else { cut_short.unwrap_or(Ending::WorkDone) };
    Ok(Split { ends, cost, lower_bound, ending })
}
