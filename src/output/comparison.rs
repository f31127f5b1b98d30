//! How two jobs differ in spec and outcome.

use std::collections::BTreeMap;

use super::facts;
use super::machines::{self, Workloads};
use super::value::{Field, Value, details, label};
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
        } else if field == "machines" {
            rows.extend(machine_differences(jobs));
        } else if !(first.is_json_only() && second.is_json_only()) {
            let (first, second) = (first.shown(), second.shown());
            // The cost is what people compare, so it shows even if it is the same.
            if first != second || field == "total_cost" {
                rows.push(difference(field.to_owned(), first, second));
            }
        }
    }
    let workloads = jobs.each_ref().map(|job| Workloads::new(&job.spec, &job.machines).records());
    for (name, records) in paired_by_name(&workloads) {
        rows.extend(field_differences(&name, records));
    }
    rows
}

/// The machines that only one job has, and the settings that differ on those that both have.
fn machine_differences(jobs: &[Job; 2]) -> Vec<[Value; 4]> {
    let mut rows = Vec::new();
    let [first, second] = jobs.each_ref().map(|job| job.spec.machine_count() as u64);
    if first != second {
        rows.push(difference("machine_count".to_owned(), first.into(), second.into()));
    }
    let settings = jobs.each_ref().map(|Job { spec, .. }| {
        spec.machines.iter().map(|machine| machines::settings(spec, machine)).collect()
    });
    for (name, records) in paired_by_name(&settings) {
        if records.iter().all(Option::is_some) {
            rows.extend(field_differences(&name, records));
            continue;
        }
        let [first, second] = records.map(|record| match record.map(details) {
            None => Value::Missing,
            Some(details) if details.is_empty() => "listed".into(),
            Some(details) => details.into(),
        });
        rows.push(difference(format!("machine {name}"), first, second));
    }
    rows
}

/// One machine's fields in each job that has it.
type RecordPair<'a> = [Option<&'a [Field]>; 2];

/// In the first job's order, and then the second's.
fn paired_by_name(sides: &[Vec<Vec<Field>>; 2]) -> Vec<(String, RecordPair<'_>)> {
    let mut pairs: Vec<(String, RecordPair<'_>)> = Vec::new();
    for (side, records) in sides.iter().enumerate() {
        for record in records {
            let name = record[0].1.plain();
            let index = pairs.iter().position(|(known, _)| *known == name).unwrap_or(pairs.len());
            if index == pairs.len() {
                pairs.push((name.into_owned(), [None; 2]));
            }
            pairs[index].1[side] = Some(record);
        }
    }
    pairs
}

fn field_differences(machine: &str, records: RecordPair<'_>) -> Vec<[Value; 4]> {
    let fields = records[0].or(records[1]).unwrap_or_default();
    let mut rows = Vec::new();
    for (index, (field, _)) in fields.iter().enumerate().skip(1) {
        let value = |record: &[Field]| record[index].1.clone().shown();
        let [first, second] = records.map(|record| record.map_or(Value::Missing, value));
        if first != second {
            rows.push(difference(format!("machine {machine} {}", label(field)), first, second));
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
