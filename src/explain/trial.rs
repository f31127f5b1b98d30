//! Looks for a plan in which one task is on time, by making its lateness cost more than all else.
//! What it finds is priced by the evaluator under the job's real weights. It proves nothing.

use std::time::Duration;

use anyhow::ensure;

use super::whole_plan::WholePlan;
use crate::problem::limits::MAX_TOTAL;
use crate::problem::{Decimal, NumberColumn, Plan, Problem};
use crate::solver::{Control, solve};

/// A larger job is not searched, since a short search would barely start.
pub(crate) const MAX_SEARCHED_TASKS: usize = 100_000;
/// Up to this size, a job with no time limit gets the solver's fixed work, so its answer repeats.
const REPEATABLE_TASKS: usize = 1000;
const MAX_SEARCH_TIME: Duration = Duration::from_secs(2);
/// At first, a unit of the task's lateness costs as much as delaying all tasks by this many.
const FIRST_WEIGHT_FACTOR: u128 = 10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trial {
    /// Whether the search could change the order.
    pub reorders: bool,
    pub found: Option<Alternative>,
}

/// A plan in which the task is on time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alternative {
    pub finish_time: i64,
    pub machine: u32,
    pub total_cost: Decimal,
    /// Below 0 if it is cheaper than the job's own plan.
    pub extra_cost: Decimal,
    /// Each task that it makes late, with its lateness, the latest first.
    pub newly_late: Vec<(usize, i64)>,
    /// How many tasks were late already, and are later still.
    pub later_count: u64,
}

/// Searches as the job itself does. If that keeps the order and finds nothing, it tries reordering.
pub(super) fn trials(plan: &WholePlan, task: usize, due: i64) -> anyhow::Result<Vec<Trial>> {
    let mut trials = Vec::new();
    if plan.tasks.len() > MAX_SEARCHED_TASKS {
        return Ok(trials);
    }
    let real = Problem::new(plan.spec.clone(), &plan.tasks)?;
    for reorders in [false, true].into_iter().filter(|it| *it || !plan.spec.reorder) {
        let mut found = None;
        for weight in late_weights(plan, &real, task) {
            // A search that ends with no plan has found nothing, like any other.
            if let Ok(other) = solve(&favouring(plan, task, weight, reorders)?, &Control::default())
            {
                found = alternative(plan, &real, &other, task, due)?;
            }
            if found.is_some() {
                break;
            }
        }
        let is_found = found.is_some();
        trials.push(Trial { reorders, found });
        if is_found {
            break;
        }
    }
    Ok(trials)
}

/// The weights to try. The first still lets the search tell the other tasks' costs apart. With the
/// second, one unit of lateness outweighs any change to those, if the limit on weights allows.
fn late_weights(plan: &WholePlan, real: &Problem, task: usize) -> Vec<i64> {
    let (totals, own) = (&real.tasks.totals, plan.tasks.late_weights[task] as u128);
    let late_total = u128::from(totals.extent[NumberColumn::LateWeight]);
    let scale = 10_u128.pow(real.unit.extra_places);
    let most = u128::from(MAX_TOTAL) / scale - (late_total - own);
    let weight = u128::from(totals.weight()) + late_total;
    let batch_costs = (real.unit.batch_cost as u128 * u128::from(totals.count)).div_ceil(scale);
    let horizon = real.spec.horizon(totals).map_or(most, |it| it.span + u128::from(it.last_wait));
    let overwhelming = weight.saturating_mul(horizon + 1).saturating_add(batch_costs).min(most);
    let mut weights = vec![overwhelming.min(weight * FIRST_WEIGHT_FACTOR), overwhelming];
    weights.dedup();
    weights.into_iter().map(|weight| weight as i64).collect()
}

/// The job with another late weight for one task, and a short search from its present plan.
fn favouring(
    plan: &WholePlan,
    task: usize,
    late_weight: i64,
    reorder: bool,
) -> anyhow::Result<Problem> {
    let (mut spec, mut tasks) = (plan.spec.clone(), plan.tasks.clone());
    tasks.late_weights[task] = late_weight;
    spec.reorder = reorder;
    spec.search.time_limit = match spec.search.time_limit {
        None if tasks.len() <= REPEATABLE_TASKS => None,
        limit => Some(limit.map_or(MAX_SEARCH_TIME, |limit| limit.min(MAX_SEARCH_TIME))),
    };
    spec.start_from = if reorder { plan.free_batches() } else { Vec::new() };
    if spec.check().is_err() {
        // The plan does not fit the bytes that the job's changeovers and downtimes leave.
        spec.start_from.clear();
    }
    Ok(Problem::new(spec, &tasks)?)
}

/// `None` if the task is still late in the `other` plan.
fn alternative(
    plan: &WholePlan,
    real: &Problem,
    other: &Plan,
    task: usize,
    due: i64,
) -> anyhow::Result<Option<Alternative>> {
    let price = other.price(real);
    let extra_cost = price.total_cost.checked_sub(plan.total_cost);
    ensure!(
        price.violations.is_empty() && extra_cost.is_some(),
        "internal error: the plan that was found did not pass its check; please report this as a bug"
    );
    let (mut own_batch, mut newly_late, mut later_count) = (None, Vec::new(), 0);
    for batch in other.batches(real) {
        for place in batch.first_task as usize..batch.end() as usize {
            let member = other.order().map_or(place, |order| order[place] as usize);
            let lateness = plan.due_time(member).map_or(0, |due| batch.finish_time - due);
            if member == task {
                own_batch = Some(batch);
            } else if plan.is_late(member) {
                later_count += u64::from(batch.finish_time > plan.batch_of(member).finish_time);
            } else if lateness > 0 {
                newly_late.push((member, lateness));
            }
        }
    }
    newly_late.sort_unstable_by_key(|(task, lateness)| (-lateness, *task));
    Ok(own_batch.filter(|batch| batch.finish_time <= due).map(|batch| Alternative {
        finish_time: batch.finish_time,
        machine: batch.machine,
        total_cost: price.total_cost,
        extra_cost: extra_cost.unwrap_or_default(),
        newly_late,
        later_count,
    }))
}
