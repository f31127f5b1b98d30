//! A plan's result in a few lines, for people.

use super::{
    facts,
    solved::Solved,
    text::saving,
    value::{Field, Value},
};
use crate::problem::Split;

/// The result, and what it saves over each naive plan that keeps the rules.
pub(super) fn summary(solved: &Solved<'_>) -> anyhow::Result<Vec<Field>> {
    let mut fields = facts::of_result(solved.spec, Some(solved.result));
    let mut savings = Vec::new();
    for (length, plan) in [(solved.task_count, "one batch"), (1, "one task per batch")] {
        let price = solved.source.price(Split::Every(length))?;
        let saved = saving(price.total_cost, solved.result.total_cost)
            .filter(|_| price.violations.is_empty());
        savings.extend(saved.map(|saved| format!("{saved} over {plan}")));
    }
    fields.push(("saves", Value::List(savings)));
    Ok(fields)
}
