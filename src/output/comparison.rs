//! How two jobs differ in spec and outcome.

use std::collections::BTreeMap;

use super::{Value, facts};
use crate::{job::Job, problem::Decimal};

/// Each row has a field's name, its value in each job, and the change if those are numbers.
pub(crate) fn differences(jobs: &[Job; 2]) -> Vec<[Value; 4]> {
    let [first, second] = jobs.each_ref().map(|job| {
        let mut fields =
            vec![("id", job.id.as_str().into()), ("task_count", job.task_count.into())];
        fields.extend(facts::of_spec(&job.spec));
        fields.extend(facts::of_outcome(job));
        fields
    });
    let mut rows = Vec::new();
    for ((field, first), (_, second)) in first.into_iter().zip(second) {
        if field == "changeovers" {
            for (pair, [first, second]) in
                changeovers_of(jobs).into_iter().filter(|(_, [first, second])| first != second)
            {
                rows.push(difference(
                    format!("changeover {} to {}", pair.0, pair.1),
                    first.into(),
                    second.into(),
                ));
            }
        } else if !(first.is_usual() && second.is_usual()) {
            let (first, second) = (first.shown(), second.shown());
            // The cost is what people compare, so it shows even if it is the same.
            if first != second || field == "total_cost" {
                rows.push(difference(field.to_owned(), first, second));
            }
        }
    }
    rows
}

/// Each job's time for every pair of families that either gives.
fn changeovers_of(jobs: &[Job; 2]) -> BTreeMap<(&str, &str), [Option<Decimal>; 2]> {
    let mut pairs = BTreeMap::<_, [_; 2]>::new();
    for (side, Job { spec, .. }) in jobs.iter().enumerate() {
        for (from, to, time) in spec.each_changeover() {
            pairs.entry((from, to)).or_default()[side] = Some(spec.time(time));
        }
    }
    pairs
}

fn difference(field: String, first: Value, second: Value) -> [Value; 4] {
    let change = match (&first, &second) {
        (Value::Number(first), Value::Number(second)) => {
            second.checked_sub(*first).map(Value::Number)
        }
        (Value::Cost(first), Value::Cost(second)) => second.checked_sub(*first).map(Value::Cost),
        _ => None,
    };
    [field.into(), first, second, change.into()]
}
