//! Tells whether a repeated request has the same content, whichever release stored the first.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value, json};
use twox_hash::XxHash3_128;

use crate::problem::{Decimals, Downtime, MachineSpec, PlannedBatch, Shifts, Spec};

/// A spec as release 0.1 hashed it. The fields and their order must never change.
#[derive(Serialize)]
struct Format1Spec<'a> {
    setup_time: i64,
    name: &'a str,
    labels: &'a BTreeMap<String, String>,
    request_id: &'a str,
    decimals: Format1Decimals,
    rules: Format1Rules,
    batch_cost: &'a str,
    family_setup_times: &'a BTreeMap<String, i64>,
}

#[derive(Serialize)]
struct Format1Decimals {
    time: u32,
    weight: u32,
    size: u32,
}

#[derive(Serialize)]
struct Format1Rules {
    min_batch_tasks: Option<i64>,
    max_batch_tasks: Option<i64>,
    max_batch_size: Option<i64>,
    max_batch_duration: Option<i64>,
    max_batches: Option<i64>,
}

/// Hashes a spec and `content`, which identifies the tasks. Fields added after 0.1 count only when
/// they are set, so adding one changes no existing fingerprint.
pub(super) fn of(spec: &Spec, content: &str) -> String {
    if spec.pinned_batches.is_empty() && spec.start_from.is_empty() {
        return of_settings(spec, content);
    }
    // As a tree of JSON values, 200,000 batches would take hundreds of megabytes.
    let [pinned, earlier] = [&spec.pinned_batches, &spec.start_from].map(|it| of_batches(it));
    let rest = Spec { pinned_batches: Vec::new(), start_from: Vec::new(), ..spec.clone() };
    of_settings(&rest, &format!("{content} {pinned} {earlier}"))
}

fn of_batches(batches: &[PlannedBatch]) -> u128 {
    let mut hash = XxHash3_128::new();
    for PlannedBatch { machine, tasks, started } in batches {
        let head = [i64::from(*machine), tasks.len() as i64, i64::from(started.is_some())];
        let times = started.iter().flat_map(|started| [started.start_time, started.finish_time]);
        for number in head.into_iter().chain(times).chain(tasks.iter().copied()) {
            hash.write(&number.to_le_bytes());
        }
    }
    hash.finish_128()
}

fn of_settings(spec: &Spec, content: &str) -> String {
    let Decimals { time, weight, size } = spec.decimals;
    let rules = &spec.rules;
    let first = Format1Spec {
        setup_time: spec.setup_time,
        name: &spec.name,
        labels: &spec.labels,
        request_id: &spec.request_id,
        decimals: Format1Decimals { time, weight, size },
        rules: Format1Rules {
            min_batch_tasks: rules.min_batch_tasks,
            max_batch_tasks: rules.max_batch_tasks,
            max_batch_size: rules.max_batch_size,
            max_batch_duration: rules.max_batch_duration,
            max_batches: rules.max_batches,
        },
        batch_cost: &spec.batch_cost,
        family_setup_times: &spec.family_setup_times,
    };
    let first = serde_json::to_string(&first).expect("a spec is plain data");
    let mut as_first_known: Spec = serde_json::from_str(&first).expect("a 0.1 spec is a spec");
    let mut text = first + content;
    // A renamed file is still the same request.
    as_first_known.provenance.clone_from(&spec.provenance);
    if *spec != as_first_known {
        let [mut whole, known] = [spec, &as_first_known].map(|spec| json!(spec));
        drop_unset(whole.get_mut("machines"), &json!(MachineSpec::default()));
        drop_unset(whole.get_mut("shifts"), &json!(Shifts::default()));
        drop_unset(whole.get_mut("downtimes"), &json!(Downtime::default()));
        text += &difference(whole, &known).to_string();
    }
    format!("{:032x}", XxHash3_128::oneshot(text.as_bytes()))
}

/// Leaves an object, or each object in a list, with only the members that differ from `unset`.
fn drop_unset(value: Option<&mut Value>, unset: &Value) {
    match value {
        Some(Value::Array(items)) => {
            items.iter_mut().for_each(|item| drop_unset(Some(item), unset));
        }
        Some(object) => *object = difference(object.take(), unset),
        None => {}
    }
}

/// `value` without the members, at any depth, that are the same in `base`.
fn difference(value: Value, base: &Value) -> Value {
    let Value::Object(members) = value else { return value };
    let mut changed = Map::new();
    for (key, value) in members.into_iter().filter(|(key, value)| *value != base[key]) {
        changed.insert(key.clone(), difference(value, &base[&key]));
    }
    Value::Object(changed)
}
