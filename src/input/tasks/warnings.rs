//! Warnings and notes about tasks that were read without fault, but may not be what was meant.

use std::collections::{BTreeMap, HashMap};

use super::input::Input;
use crate::input::columns::{Layout, header_key};
use crate::input::syntax::TimeUnit;
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::{letters, quoted};
use crate::problem::{Column, Decimal, NumberColumn, TaskList};

pub(super) fn on_default_late_factor(factor: Decimal) -> Message {
    Message::new(format!("each unit of time late costs {factor} times the task's weight"))
        .remedy(Phrase::from(Setting::LateFactor) + " changes that")
}

pub(super) fn on_seconds() -> Message {
    let start = Phrase::from("the durations are times, so they, ");
    Message::new(start + Setting::Setup + " and all other times are in seconds")
}

/// For a column such as `Weight (kg)`, which is more likely a size than a priority.
pub(super) fn on_mass(layout: &Layout) -> Option<Message> {
    let column = layout.describe(layout.column(Column::Number(NumberColumn::Weight))?);
    let cause = " is a mass, but it is read as each task's priority: its cost per unit of waiting";
    let as_size = Phrase::from("if it fills the batch instead, give it as ") + Setting::SizeColumn;
    let remedy = as_size + ", and " + Setting::WeightColumn + " another column or none";
    Some(Message::warning(column + cause).remedy(remedy))
}

pub(super) fn on_time_of_day(input: &Input, layout: &Layout, is_clock: bool) -> Option<Message> {
    const WORKING_DAY: std::ops::Range<f64> = 5.0 * 3600.0..24.0 * 3600.0;
    let durations = input.tasks.chunks[0].durations().unpack();
    let values =
        durations.iter().map(|units| Decimal::new(*units, input.decimals.time).approximate());
    let header = header_key(layout.header(Column::DURATION)?);
    let is_vague = header == "time"
        || ["start", "end", "finish", "uhrzeit"].iter().any(|word| header.contains(word));
    let rises =
        durations.len() >= 3 && durations.is_sorted() && durations.first() < durations.last();
    // As in 830 for half past eight.
    let is_hours_and_minutes =
        |value: f64| (500.0..2400.0).contains(&value) && value % 100.0 < 60.0;
    let may_be_hours = input.time_unit.is_none_or(|unit| unit == TimeUnit::Hours);
    let is_likely = if is_clock {
        values.clone().all(|seconds| WORKING_DAY.contains(&seconds)) || (is_vague && rises)
    } else {
        is_vague && rises && may_be_hours && values.clone().all(is_hours_and_minutes)
    };
    let column = layout.describe(layout.duration_column());
    let cause = " looks like a time of day, but it is read as how long each task takes";
    let remedy = Phrase::from(Setting::DurationColumn) + " chooses another";
    is_likely.then(|| Message::warning(column + cause).remedy(remedy))
}

/// For two families that may be one, typed in two ways.
pub(super) fn on_look_alikes(tasks: &TaskList) -> Option<Message> {
    let mut seen = HashMap::new();
    tasks.families().find_map(|family| {
        let first = *seen.entry(letters(family)).or_insert(family);
        (first != family).then(|| on_two_spellings(first, family))
    })
}

pub(crate) fn on_two_spellings(first: &str, other: &str) -> Message {
    Message::new(format!("{} and {} count as different families", quoted(first), quoted(other)))
        .remedy(Phrase::from(Setting::MergeFamilies) + " makes such names one")
}

/// Lists the spellings of families that merging has replaced, each with its replacement.
pub(crate) fn on_merges(respelled: &BTreeMap<String, String>) -> Option<Message> {
    const MOST_SHOWN: usize = 20;
    let shown = respelled.iter().take(MOST_SHOWN);
    let mut merges: Vec<_> =
        shown.map(|(other, first)| format!("{} as {}", quoted(other), quoted(first))).collect();
    let more = respelled.len() - merges.len();
    merges.extend((more > 0).then(|| format!("and {more} more")));
    let note = Phrase::from(Setting::MergeFamilies) + " has read " + merges.join(", ");
    (!merges.is_empty()).then(|| Message::new(note))
}
