//! Reads the machines and the changeovers that a shop's file holds itself.

use std::collections::BTreeMap;

use toml::de::DeValue;

use super::source::{Key, Source, Value};
use crate::input::{Changeovers, MachineRow, MachineTable, flag_value};
use crate::message::Message;
use crate::problem::limits::MAX_SPEED_PERCENT;
use crate::problem::{Decimal, MachineSpec};

const MACHINE_KEYS: [&str; 6] =
    ["name", "capacity", "most-tasks", "speed-percent", "families", "initial-family"];

pub(super) fn machines(source: Source<'_>, value: &Value<'_>) -> Result<MachineTable, Message> {
    let list = value.get_ref().as_array().filter(|list| !list.is_empty());
    let list = list.ok_or_else(|| no_machine(source, value))?;
    let machines = list.iter().map(|it| machine(source, it)).collect::<Result<_, _>>()?;
    Ok(MachineTable { machines, capacity_unit: None, sheet: None, notes: Vec::new() })
}

fn no_machine(source: Source<'_>, value: &Value<'_>) -> Message {
    source.fault(value.span(), "give each machine a [[machines]] section, with a name")
}

fn machine(source: Source<'_>, section: &Value<'_>) -> Result<MachineRow, Message> {
    let table = section.get_ref().as_table().ok_or_else(|| no_machine(source, section))?;
    let (mut spec, mut capacity) = (MachineSpec::default(), None);
    for (key, value) in table {
        match &**key.get_ref() {
            "name" => spec.name = source.text(value)?,
            "capacity" => capacity = Some(number(source, "capacity", value)?),
            "most-tasks" => spec.max_batch_tasks = Some(count(source, key, value, i64::MAX)?),
            "speed-percent" => {
                spec.speed_percent = count(source, key, value, MAX_SPEED_PERCENT.into())? as u32;
            }
            "families" => {
                let DeValue::Array(list) = value.get_ref() else {
                    let cause = r#"families takes a list, such as ["white", "red"]"#;
                    return Err(source.fault(key.span(), cause));
                };
                spec.families = list.iter().map(|it| source.text(it)).collect::<Result<_, _>>()?;
            }
            "initial-family" => spec.initial_family = Some(source.text(value)?),
            _ => {
                let error = source.unknown_key(key, MACHINE_KEYS.into_iter());
                return Err(error.remedy("a setting for the whole shop goes above [[machines]]"));
            }
        }
    }
    if spec.name.is_empty() {
        return Err(no_machine(source, section));
    }
    Ok(MachineRow { spec, capacity })
}

pub(super) fn changeovers(source: Source<'_>, value: &Value<'_>) -> Result<Changeovers, Message> {
    let misshapen = |value: &Value<'_>| {
        source
            .fault(value.span(), "expected changeovers such as black = { white = 25, red = 20 }")
            .remedy("any other setting goes above [changeovers]")
    };
    let mut times = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (from, row) in value.get_ref().as_table().ok_or_else(|| misshapen(value))? {
        for (to, time) in row.get_ref().as_table().ok_or_else(|| misshapen(row))? {
            let row = times.entry(from.get_ref().to_string()).or_default();
            row.insert(to.get_ref().to_string(), number(source, "a changeover", time)?);
        }
    }
    Ok(Changeovers { times, in_seconds: false, time_unit: None, notes: Vec::new() })
}

fn number(source: Source<'_>, what: &str, value: &Value<'_>) -> Result<Decimal, Message> {
    let text = source.text(value)?;
    let refuse = |cause: &str| source.bad_value(value.span(), what, &text, cause);
    match flag_value::number(&text) {
        Ok(number) if number.is_negative() => Err(refuse("it must be at least 0")),
        parsed => parsed.map_err(|cause| refuse(&cause)),
    }
}

fn count(source: Source<'_>, key: &Key<'_>, value: &Value<'_>, most: i64) -> Result<i64, Message> {
    let text = source.text(value)?;
    text.parse().ok().filter(|count| (1..=most).contains(count)).ok_or_else(|| {
        let range =
            if most == i64::MAX { "above 0".to_owned() } else { format!("from 1 to {most}") };
        let cause = format!("expected a whole number {range}");
        source.bad_value(key.span(), key.get_ref(), &text, &cause)
    })
}
