//! Warnings about tasks that were read without fault, and may still not be what was meant.

use std::collections::{BTreeMap, HashMap};

use super::{
    Input, TimeUnit,
    layout::{Layout, key},
};
use crate::problem::{
    Column, Decimal, NumberColumn, TaskList,
    limits::{letters, quoted},
};

pub(super) fn on_mass(layout: &Layout) -> Option<String> {
    let column = layout.describe(layout.column(Column::Number(NumberColumn::Weight))?);
    Some(format!(
        "warning: {column} is a mass, but it is read as each task's priority: its cost per unit of waiting. \
         If it fills the batch instead, give it as --size-column, and --weight-column another column or none"
    ))
}

pub(super) fn on_time_of_day(
    input: &Input,
    layout: &Layout,
    are_clock_times: bool,
) -> Option<String> {
    const WORKING_DAY: std::ops::Range<f64> = 5.0 * 3600.0..24.0 * 3600.0;
    let durations = input.tasks.chunks[0].durations().unpack();
    let values =
        durations.iter().map(|units| Decimal::new(*units, input.decimals.time).approximate());
    let header = key(layout.header(Column::DURATION)?);
    let is_vague = header == "time"
        || ["start", "end", "finish", "uhrzeit"].iter().any(|word| header.contains(word));
    let rises = durations.len() >= 3
        && durations.is_sorted()
        && durations[0] < durations[durations.len() - 1];
    // As in 830 for half past eight.
    let is_hours_and_minutes =
        |value: f64| (500.0..2400.0).contains(&value) && value % 100.0 < 60.0;
    let is_likely = if are_clock_times {
        values.clone().all(|seconds| WORKING_DAY.contains(&seconds)) || (is_vague && rises)
    } else {
        is_vague
            && rises
            && input.time_unit.is_none_or(|unit| unit == TimeUnit::Hours)
            && values.clone().all(is_hours_and_minutes)
    };
    let column = layout.describe(layout.duration_column());
    is_likely.then(|| format!("warning: {column} looks like a time of day, but it is read as how long each task takes; --duration-column chooses another"))
}

/// On two families that may be one, typed in two ways.
pub(super) fn on_look_alikes(tasks: &TaskList) -> Option<String> {
    let mut seen = HashMap::new();
    tasks.families().find_map(|family| {
        let first = *seen.entry(letters(family)).or_insert(family);
        (first != family).then(|| {
            let (first, family) = (quoted(first), quoted(family));
            format!("{first} and {family} count as different families; --merge-families makes such names one")
        })
    })
}

/// On the spellings that `--merge-families` has replaced, each with what replaced it.
pub(super) fn on_merges(respelled: &BTreeMap<String, String>) -> Option<String> {
    const MOST_SHOWN: usize = 20;
    let shown = respelled.iter().take(MOST_SHOWN);
    let mut merges: Vec<_> =
        shown.map(|(other, first)| format!("{} as {}", quoted(other), quoted(first))).collect();
    let more = respelled.len() - merges.len();
    merges.extend((more > 0).then(|| format!("and {more} more")));
    (!merges.is_empty()).then(|| format!("--merge-families has read {}", merges.join(", ")))
}
