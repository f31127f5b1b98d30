//! How two jobs differ in spec and outcome.

use std::collections::BTreeMap;

use super::facts;
use super::value::Value;
use crate::job::Job;
use crate::problem::Decimal;

/// Each row has a field's name, its value in each job, and the change if those are numbers.
pub(crate) fn differences(jobs: &[Job; 2]) -> Vec<[Value; 4]> {
    let [first, second] = jobs.each_ref().map(|job| {
        let about = vec![("id", job.id.as_str().into()), ("task_count", job.task_count.into())];
        [about, facts::of_spec(&job.spec), facts::of_outcome(job)].concat()
    });
    let mut rows = Vec::new();
    for ((field, first), (_, second)) in first.into_iter().zip(second) {
        if field == "changeovers" {
            for ((from, to), [first, second]) in changeovers_of(jobs) {
                if first != second {
                    let field = format!("changeover {from} to {to}");
                    rows.push(difference(field, first.into(), second.into()));
                }
            }
        } else if !(first.is_json_only() && second.is_json_only()) {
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
        (Value::Number(old), Value::Number(new)) => new.checked_sub(*old).map(Value::Number),
        (Value::Cost(old), Value::Cost(new)) => new.checked_sub(*old).map(Value::Cost),
        _ => None,
    };
    [field.into(), first, second, change.into()]
}
