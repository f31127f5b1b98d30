//! Compares what a release printed with what is printed now.

use serde_json::Value;

/// The JSON keys and CSV columns whose values differ between two runs of the same commands.
const VARYING_FIELDS: [&str; 5] =
    ["create_time", "start_time", "end_time", "solve_seconds", "request_id"];

/// JSON may gain keys. Any other output must be the same, byte for byte.
#[track_caller]
pub fn assert_compatible(old: &str, new: &str, context: &str) {
    if is_json(old) {
        let [old, new] = [old, new].map(|text| serde_json::from_str(text).expect(context));
        assert!(only_gains_keys(&old, &new), "{context}\nold: {old}\nnew: {new}");
    } else {
        assert_eq!(old, new, "{context}");
    }
}

fn is_json(output: &str) -> bool {
    output.starts_with(['{', '['])
}

fn only_gains_keys(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| only_gains_keys(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| only_gains_keys(old, new))
        }
        _ => old == new,
    }
}

/// Masks the timestamps and random request ids in the CSV or JSON of `show` or `list`.
pub fn without_varying_fields(output: &str) -> String {
    if is_json(output) {
        return json_without_varying_fields(output);
    }
    let mut reader = csv::Reader::from_reader(output.as_bytes());
    let headers = reader.headers().unwrap().clone();
    let mut lines = vec![format!("{headers:?}")];
    for row in reader.records() {
        let row = row.unwrap();
        let cells = headers.iter().zip(&row).map(|(header, cell)| {
            if VARYING_FIELDS.contains(&header) && !cell.is_empty() { "*" } else { cell }
        });
        lines.push(format!("row {:?}", Vec::from_iter(cells)));
    }
    lines.join("\n")
}

fn json_without_varying_fields(output: &str) -> String {
    let mut json = serde_json::from_str(output).unwrap();
    let jobs = match &mut json {
        Value::Array(jobs) => jobs.as_mut_slice(),
        job => std::slice::from_mut(job),
    };
    for job in jobs {
        for field in VARYING_FIELDS {
            match job.get_mut(field) {
                Some(Value::String(text)) => *text = "*".into(),
                Some(Value::Number(number)) => *number = 0.into(),
                _ => {}
            }
        }
    }
    json.to_string()
}

#[test]
fn json_may_gain_keys_and_nothing_else() {
    let allowed = |new: &str| {
        let old = serde_json::json!({"cost": "5", "batches": [{"count": 2}]});
        only_gains_keys(&old, &serde_json::from_str(new).unwrap())
    };
    assert!(allowed(r#"{"cost": "5", "batches": [{"count": 2, "more": 1}], "more": 1}"#));
    assert!(!allowed(r#"{"cost": 5, "batches": [{"count": 2}]}"#));
    assert!(!allowed(r#"{"cost": "5", "batches": [{}]}"#));
    assert!(!allowed(r#"{"cost": "5", "batches": [{"count": 2}, {"count": 2}]}"#));
}
