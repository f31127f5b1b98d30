//! A plan's result in a few lines, for people.

use super::{
    facts, reordering,
    solved::{Has, Solved},
    text::{proof, saving},
    value::{Field, Value},
};
use crate::problem::{Ending, Split};

/// The result, and what it saves over each naive plan that keeps the rules.
pub(super) fn summary(solved: &Solved<'_>, has: Has) -> anyhow::Result<Vec<Field>> {
    let mut fields = Vec::new();
    for (name, value) in facts::of_result(solved.spec, Some(solved.result)) {
        match name {
            "late_task_count" | "late_cost" if has.dues => fields.push((name, value.shown())),
            "ending" | "submitted_order_cost" => {}
            _ => fields.push((name, value)),
        }
    }
    fields.push((
        "proved",
        Value::from(proof(&solved.result)).usual_if(
            !solved.spec.reorder
                && !has.dues
                && !has.releases
                && solved.result.ending == Ending::Optimal,
        ),
    ));
    if solved.spec.reorder {
        fields.push(("reordering_saves", reordering::saved(&solved.result).into()));
        return Ok(fields);
    }
    let mut savings = Vec::new();
    for (length, plan) in [(solved.task_count, "one batch"), (1, "one task per batch")] {
        let price = solved.source.price(Split::Every(length))?;
        let saved = saving(price.total_cost, solved.result.total_cost).filter(|_| {
            price.violations.is_empty() && !price.total_cost.is_below(solved.result.total_cost)
        });
        savings.extend(saved.map(|saved| format!("{saved} over {plan}")));
    }
    fields.push(("saves", Value::List(savings)));
    fields.extend(reordering::hint(solved)?.map(|hint| ("reordering", hint.into())));
    Ok(fields)
}
