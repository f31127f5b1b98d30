//! Settles whether an order has a plan at all, and finds a first one.

use super::cost_range::CostRange;
use super::cost_to_go_bound::CostToGoBound;
use super::extra_shifts;
use super::sequence::Sequence;
use crate::problem::Machine;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::{CostInt, by_width};
use crate::solver::infeasible::DeadEnd;

pub(in crate::solver) enum NoSplit {
    DeadEnd(DeadEnd),
    /// It needs this many batches, which is past the limit.
    NeedsBatches(usize),
    Halted(Halt),
}

/// The best split if dates and closures are ignored, or with `max_batches` the one with the fewest.
pub(super) struct RelaxedSplit {
    ends: Vec<u32>,
    pub lower_bound: i128,
    /// The fewest batches from each cut to the end, if those are limited.
    pub fewest_to_go: Vec<u32>,
    /// Whether there is a plan from each cut, if some batches need an extra shift.
    may_go_on: Vec<bool>,
}

fn relaxed_split(
    sequence: &Sequence<'_>,
    cost_range: CostRange,
    budget: &mut Budget<'_>,
) -> Result<RelaxedSplit, NoSplit> {
    let Sequence { tasks, machine, .. } = *sequence;
    let is_limited = machine.limits.max_batches.is_some();
    let price = if is_limited { cost_range.prohibitive_price() } else { 0 };
    by_width!(cost_range.width(price), C => {
        let price = C::narrow(machine.batch_cost + price);
        let bound = CostToGoBound::new(sequence, |_| 0, price, budget).map_err(NoSplit::Halted)?;
        let ends = bound.to_go.ends().ok_or_else(|| NoSplit::DeadEnd(sequence.dead_end()))?;
        let cuts = if machine.longest_safe_batch().is_some() { tasks.len() + 1 } else { 0 };
        let mut split = RelaxedSplit {
            ends: within_limit(ends, machine)?,
            lower_bound: 0,
            fewest_to_go: Vec::new(),
            may_go_on: (0..cuts).map(|cut| bound.to_go.has_plan(cut)).collect(),
        };
        if is_limited {
            split.fewest_to_go = bound.to_go.batch_counts();
        } else {
            split.lower_bound = bound.at(0, machine.start.free_at).to_i128();
        }
        Ok(split)
    })
}

/// `ends` are as few as any plan's.
fn within_limit(ends: Vec<u32>, machine: &Machine) -> Result<Vec<u32>, NoSplit> {
    if machine.limits.max_batches.is_some_and(|most| ends.len() > most) {
        return Err(NoSplit::NeedsBatches(ends.len()));
    }
    Ok(ends)
}

/// The relaxed split, and a plan with its cost. That plan is the same, unless extra shifts matter.
pub(super) fn first_plan(
    sequence: &Sequence<'_>,
    cost_range: CostRange,
    budget: &mut Budget<'_>,
) -> Result<(RelaxedSplit, i128, Vec<u32>), NoSplit> {
    let Sequence { tasks, machine, .. } = *sequence;
    let priced = |ends: Vec<u32>| Some((sequence.run(&ends, |_, _| ())?, ends));
    let mut relaxed = relaxed_split(sequence, cost_range, budget)?;
    let mut best = priced(std::mem::take(&mut relaxed.ends));
    if let Some(regular) = machine.longest_safe_batch() {
        let limits = machine.limits.lasting_at_most(Some(regular));
        let cautious = Machine { limits, ..machine.clone() };
        match relaxed_split(&Sequence::new(tasks, &cautious), cost_range, budget) {
            Ok(split) => best = best.into_iter().chain(priced(split.ends)).min(),
            Err(NoSplit::Halted(halt)) => return Err(NoSplit::Halted(halt)),
            Err(NoSplit::DeadEnd(_) | NoSplit::NeedsBatches(_)) => {}
        }
    }
    if best.is_none() {
        let ends = extra_shifts::earliest_plan(sequence, &relaxed.may_go_on, budget)
            .map_err(NoSplit::Halted)?
            .map_err(|task| NoSplit::DeadEnd(DeadEnd::MissesExtraShifts(task)))?;
        best = priced(within_limit(ends, machine)?);
    }
    let (cost, ends) = best.expect("each batch of the earliest plan has a place");
    Ok((relaxed, cost, ends))
}
