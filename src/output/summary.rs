//! A plan's result in a few lines, for people.

use super::facts;
use super::tasks::OptionalColumns;
use super::text::{proof, saving};
use super::value::{Field, Value};
use crate::job::{JobResult, REORDERING_SAMPLE_TASKS, Solved};
use crate::message::{Setting, Vocabulary};
use crate::problem::{Decimal, Ending};

/// Reordering is suggested only if it would save more than this.
const WORTHWHILE_PERCENT: f64 = 5.0;

/// The result, and what it saves over each naive plan that keeps the rules.
pub(super) fn summary(
    solved: &Solved<'_>,
    has: OptionalColumns,
    vocabulary: &dyn Vocabulary,
) -> anyhow::Result<Vec<Field>> {
    let Solved { spec, result, .. } = solved;
    let mut fields = Vec::new();
    for (name, value) in facts::of_result(spec, Some(*result), false) {
        match name {
            "late_task_count" | "late_cost" if has.dues => fields.push((name, value.shown())),
            "ending" | "submitted_order_cost" => {}
            _ => fields.push((name, value)),
        }
    }
    let may_be_unproved = spec.reorder || has.dues || has.releases;
    let proof = Value::from(proof(result).in_words(vocabulary));
    fields
        .push(("proved", proof.json_only_if(!may_be_unproved && result.ending == Ending::Optimal)));
    if spec.reorder {
        fields.push(("reordering_saves", saved_by_reordering(result).into()));
        return Ok(fields);
    }
    let mut savings = Vec::new();
    for (size, name) in [(solved.task_count, "one batch"), (1, "one task per batch")] {
        let cost = solved.cost_at_fixed_size(size)?;
        savings.extend(cost.and_then(|cost| saving_over(name, cost, result)));
    }
    fields.push(("saves", Value::List(savings)));
    if let Some(percent) = solved.percent_saved_by_reordering()?
        && percent > WORTHWHILE_PERCENT
    {
        let mut hint = format!("would save at least {}%", percent.floor());
        if solved.task_count > REORDERING_SAMPLE_TASKS {
            hint += &format!(" on the first {REORDERING_SAMPLE_TASKS} tasks");
        }
        let remedy = Setting::Reorder.choose().in_words(vocabulary);
        fields.push(("reordering", format!("{hint}; if the order may change, {remedy}").into()));
    }
    Ok(fields)
}

/// Such as `47 (23.5%) over one batch`. `None` if the other plan is the cheaper one.
pub(super) fn saving_over(other: &str, other_cost: Decimal, result: &JobResult) -> Option<String> {
    if other_cost.is_below(result.total_cost) {
        return None;
    }
    Some(format!("{} over {other}", saving(other_cost, result.total_cost)?))
}

fn saved_by_reordering(result: &JobResult) -> String {
    match result.submitted_order_cost {
        None => "the job: in the submitted order, no plan keeps the rules".to_owned(),
        Some(cost) if cost == result.total_cost => "nothing over the submitted order".to_owned(),
        Some(cost) => {
            saving(cost, result.total_cost).unwrap_or_default() + " over the submitted order"
        }
    }
}
