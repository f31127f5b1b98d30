//! A plan's result in a few lines, for people.

use super::facts;
use super::replanned;
use super::tasks::OptionalColumns;
use super::text::{proof, saving, scope};
use super::value::{Field, Value};
use crate::job::{JobResult, REORDERING_SAMPLE_TASKS, Solved};
use crate::message::{Setting, Vocabulary};
use crate::problem::{Decimal, Ending, Spec};

/// Reordering is suggested only if it would save more than this.
const WORTHWHILE_PERCENT: f64 = 5.0;

/// The result, and what it saves over each naive plan that keeps the rules.
pub(super) fn summary(
    solved: &Solved<'_>,
    has: OptionalColumns,
    vocabulary: &dyn Vocabulary,
) -> anyhow::Result<Vec<Field>> {
    let Solved { spec, result, .. } = solved;
    let mut fields = Vec::from(replanned::summary(spec));
    let standing = result.standing();
    let [_, cost_to_do, bound_to_do] = replanned::costs(Some(standing));
    for (name, value) in facts::of_result(spec, Some(*result), false) {
        match name {
            "late_task_count" | "late_cost" if has.dues => fields.push((name, value.shown())),
            "total_cost" => fields.extend([(name, value), cost_to_do.clone()]),
            "lower_bound" if standing.has_started_cost() => fields.push(bound_to_do.clone()),
            "ending" | "submitted_order_cost" | "submitted_order_bound" => {}
            _ => fields.push((name, value)),
        }
    }
    fields.extend(facts::of_working_time(spec, vocabulary));
    let may_be_unproved = spec.reorder || has.dues || has.releases || spec.has_closures();
    let proof = Value::from(proof(result).in_words(vocabulary));
    fields
        .push(("proved", proof.json_only_if(!may_be_unproved && result.ending == Ending::Optimal)));
    if spec.reorder {
        fields.push(("reordering_saves", saved_by_reordering(spec, result, has).into()));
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

/// `None` if the submitted order says nothing to compare with.
fn saved_by_reordering(spec: &Spec, result: &JobResult, has: OptionalColumns) -> Option<String> {
    let scope = scope(result.standing());
    let result = result.still_to_do();
    let total = result.total_cost;
    let over = |cost: Decimal, other: &str| {
        let saved = if total.is_below(cost) { saving(cost, total)? } else { "nothing".to_owned() };
        Some(format!("{saved} over {other}{scope}"))
    };
    // Where a job has no bound, only these tell whether the split of its order ran to a proof.
    let is_exact =
        !has.dues && !has.releases && !spec.has_closures() && spec.rules.max_batches.is_none();
    match (result.submitted_order_cost, result.submitted_order_bound) {
        (Some(cost), Some(bound)) if cost == bound => over(cost, "the submitted order"),
        (_, Some(bound)) if total.is_below(bound) => Some(format!(
            "at least {} over the submitted order{scope}",
            least_saving(bound, total)?
        )),
        (_, Some(_)) => Some("nothing that is proved, over the submitted order".to_owned()),
        // Release 0.2 gave the cost alone.
        (Some(cost), None) if is_exact => over(cost, "the submitted order"),
        (Some(cost), None) => over(cost, "the best plan found in the submitted order"),
        (None, None) if spec.machine_count() > 1 => None,
        (None, None) if is_exact && result.ending != Ending::Stopped => {
            Some("the job: in the submitted order, no plan keeps the rules".to_owned())
        }
        (None, None) => Some("the job: in the submitted order, no plan was found".to_owned()),
    }
}

/// Like [`saving`], but it rounds the percentage down, so that "at least" stays true.
fn least_saving(bound: Decimal, cost: Decimal) -> Option<String> {
    let saved = bound.checked_sub(cost)?;
    let percent = (1000.0 * saved.approximate() / bound.approximate()).floor() / 10.0;
    Some(if percent > 0.0 { format!("{saved} ({percent:.1}%)") } else { saved.to_string() })
}

#[test]
fn reordering_is_credited_only_with_what_is_known() {
    use crate::problem::MachineSpec;
    let words = |machines: usize, dues: bool, cost: Option<i64>, bound: Option<i64>| {
        let spec = Spec { machines: vec![MachineSpec::default(); machines], ..Spec::default() };
        let result = JobResult {
            total_cost: Decimal::new(100, 0),
            batch_count: 1,
            finish_time: 1,
            solve_duration: std::time::Duration::ZERO,
            lower_bound: Decimal::new(90, 0),
            ending: Ending::WorkDone,
            late_task_count: 0,
            started_cost: Decimal::default(),
            late_cost: Decimal::default(),
            submitted_order_cost: cost.map(|cost| Decimal::new(cost, 0)),
            submitted_order_bound: bound.map(|bound| Decimal::new(bound, 0)),
        };
        let has = OptionalColumns { dues, ..OptionalColumns::default() };
        saved_by_reordering(&spec, &result, has).unwrap_or_default()
    };
    let at_least = "at least 200 (66.6%) over the submitted order";
    for (said, expected) in [
        (words(0, true, Some(300), Some(300)), "200 (66.7%) over the submitted order"),
        (words(2, true, Some(100), Some(100)), "nothing over the submitted order"),
        (words(0, true, Some(302), Some(300)), at_least),
        (words(2, true, None, Some(300)), at_least),
        (words(0, true, None, Some(95)), "nothing that is proved, over the submitted order"),
        (words(0, false, Some(200), None), "100 (50.0%) over the submitted order"),
        (
            words(0, true, Some(200), None),
            "100 (50.0%) over the best plan found in the submitted order",
        ),
        (words(2, false, None, None), ""),
        (words(1, false, None, None), "the job: in the submitted order, no plan keeps the rules"),
        (words(0, true, None, None), "the job: in the submitted order, no plan was found"),
    ] {
        assert_eq!(said, expected);
    }
}

#[test]
fn the_gap_and_the_saving_leave_out_what_has_started() {
    let whole = |cost: i64| Decimal::new(cost, 0);
    let result = JobResult {
        total_cost: whole(1110),
        batch_count: 2,
        finish_time: 1,
        solve_duration: std::time::Duration::ZERO,
        lower_bound: whole(1088),
        ending: Ending::Stopped,
        late_task_count: 0,
        started_cost: whole(1000),
        late_cost: Decimal::default(),
        submitted_order_cost: None,
        submitted_order_bound: Some(whole(1220)),
    };
    assert_eq!(
        super::text::gap(result.standing()),
        "at most 25.1% above the best possible for what is still to do"
    );
    assert_eq!(
        saved_by_reordering(&Spec::default(), &result, OptionalColumns::default()).unwrap(),
        "at least 110 (50.0%) over the submitted order for what is still to do"
    );
}
