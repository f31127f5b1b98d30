//! What changed between two plans, task by task, for people and as JSON.

use std::io::{self, Write};

use super::rows::{Format, Rows, TABLE_TEXT_CHARS};
use super::table::{WIDTH, wrapped};
use super::text::{grouped, printable, shortened};
use super::times::{Times, object};
use super::value::{Field, Value};
use crate::explain::{Attribute, Change, Changes, Entry, PlanChanges};
use crate::problem::{Decimal, Edge, Spec};

/// Unless it is asked for in full, a table lists this many tasks for each kind of change.
const TABLE_TASKS: usize = 10;

/// A change's key in JSON, its words after a count, and its words in a row.
fn names(change: Change) -> (&'static str, &'static str, &'static str) {
    match change {
        Change::Added => ("added", "added", "added"),
        Change::Dropped => ("dropped", "dropped", "dropped"),
        Change::Updated => ("updated", "updated", "updated"),
        Change::OtherDay => ("moved_day", "moved to another day", "another day"),
        Change::OtherMachine => ("moved_machine", "moved to another machine", "another machine"),
        Change::NewlyLate => ("newly_late", "newly late", "newly late"),
        Change::NoLongerLate => ("no_longer_late", "no longer late", "no longer late"),
    }
}

/// The changes in words. The caller escapes them.
pub(crate) struct ChangeList {
    /// A sentence with the counts, or with why there is no list.
    pub summary: String,
    /// The change, the task, and how it stands in each plan. An updated task has a row for each
    /// thing that differs.
    pub rows: Vec<[String; 4]>,
    pub left_out: usize,
}

impl ChangeList {
    /// It has at most `most` tasks for each kind of change, and names of at most `name_chars`.
    pub fn new(changes: &PlanChanges, specs: [&Spec; 2], most: usize, name_chars: usize) -> Self {
        let (mut rows, mut left_out) = (Vec::new(), 0);
        let changes = match changes {
            Ok(changes) => changes,
            Err(why) => {
                let summary = format!("There is no list of what changed, because {why}.");
                return Self { summary, rows, left_out };
            }
        };
        let times = specs.map(Times::of);
        for change in Change::ALL {
            left_out += changes.list(change).len().saturating_sub(most);
            for entries in changes.list(change).take(most) {
                let mut push = |words: &dyn Fn(&Entry, &Times<'_>) -> String| {
                    let [was, now] = [0, 1].map(|side| {
                        entries[side].map(|entry| words(entry, &times[side])).unwrap_or_default()
                    });
                    let name = shortened(name_of(entries), name_chars).into_owned();
                    rows.push([names(change).2.to_owned(), name, was, now]);
                };
                if change == Change::Updated {
                    for attribute in changes.updates(entries) {
                        push(&|entry, times| stated(attribute, entry, times, name_chars));
                    }
                } else {
                    push(&|entry, times| standing(change, entry, times, name_chars));
                }
            }
        }
        Self { summary: summary(changes, specs), rows, left_out }
    }
}

fn name_of(entries: [Option<&Entry>; 2]) -> &str {
    entries[1].or(entries[0]).map_or("", |entry| &entry.name)
}

fn summary(changes: &Changes, specs: [&Spec; 2]) -> String {
    let counts = Change::ALL.map(|change| (changes.list(change).len() as u64, names(change).1));
    let counts = counts.into_iter().filter(|(count, _)| *count > 0);
    let counts = Vec::from_iter(counts.map(|(count, what)| format!("{} {what}", grouped(count))));
    if !counts.is_empty() {
        return format!("What changed: {}.", counts.join(", "));
    }
    let has_days = specs.iter().all(|spec| spec.calendar.is_some());
    let has_machines = specs.iter().all(|spec| !spec.machines.is_empty());
    let moved = match (has_days, has_machines) {
        (true, true) => ", moved to another day or machine",
        (true, false) => ", moved to another day",
        (false, true) => ", moved to another machine",
        (false, false) => "",
    };
    format!("No task is added, dropped{moved}, newly late or no longer late.")
}

/// An attribute's key in JSON.
fn key_of(attribute: Attribute) -> &'static str {
    match attribute {
        Attribute::Duration => "duration",
        Attribute::Weight => "weight",
        Attribute::Size => "size",
        Attribute::Family => "family",
        Attribute::Machines => "machines",
        Attribute::Release => "release",
        Attribute::Due => "due",
        Attribute::LateWeight => "late_weight",
    }
}

/// Such as `size 80`, or `no size`.
fn stated(attribute: Attribute, entry: &Entry, times: &Times<'_>, name_chars: usize) -> String {
    let decimals = times.spec.decimals;
    let number = |units: i64, places| grouped(Decimal::new(units, places));
    let text = |text: &str| (!text.is_empty()).then(|| shortened(text, name_chars).into_owned());
    let value = match attribute {
        Attribute::Duration => Some(number(entry.duration, decimals.time)),
        Attribute::Weight => Some(number(entry.weight, decimals.weight)),
        Attribute::Size => entry.size.map(|size| number(size, decimals.size)),
        Attribute::Family => text(&entry.family),
        Attribute::Machines if entry.machines.is_empty() => return "any machine".to_owned(),
        Attribute::Machines => text(&entry.machines),
        Attribute::Release => Some(times.moment(entry.release_time, Edge::Start)),
        Attribute::Due if entry.due_time.is_none() => return "no due time".to_owned(),
        Attribute::Due => entry.due_time.map(|due| times.finish(due)),
        Attribute::LateWeight => Some(number(entry.late_weight, decimals.weight)),
    };
    let noun = key_of(attribute).replace('_', " ");
    value.map_or_else(|| format!("no {noun}"), |value| format!("{noun} {value}"))
}

/// What matters about a task in one plan, given how it has changed.
fn standing(change: Change, entry: &Entry, times: &Times<'_>, name_chars: usize) -> String {
    let machine = times.machine(entry.machine).map(|name| shortened(name, name_chars));
    match (change, machine) {
        (Change::NewlyLate | Change::NoLongerLate, _) => match entry.lateness() {
            _ if entry.due_time.is_none() => "no due time".to_owned(),
            0 => "on time".to_owned(),
            lateness => format!("{} late", times.length(lateness)),
        },
        (Change::OtherMachine, machine) => machine.unwrap_or_default().into_owned(),
        (Change::OtherDay, _) | (_, None) => times.finish(entry.finish_time),
        (_, Some(machine)) => format!("{} on {machine}", times.finish(entry.finish_time)),
    }
}

/// Writes a sentence and a table. `specs` are those of the earlier plan and the later.
pub(crate) fn write_changes(
    changes: &PlanChanges,
    specs: [&Spec; 2],
    in_full: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (most, name_chars) =
        if in_full { (usize::MAX, usize::MAX) } else { (TABLE_TASKS, TABLE_TEXT_CHARS) };
    let list = ChangeList::new(changes, specs, most, name_chars);
    for line in wrapped(&printable(&list.summary), WIDTH) {
        writeln!(out, "{line}")?;
    }
    if list.rows.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    let mut rows = Rows::new(Format::Table, &["change", "task", "was", "now"], out)?;
    list.rows.into_iter().try_for_each(|row| rows.push(&row.map(Value::from)))?;
    rows.finish()?;
    if list.left_out > 0 {
        writeln!(out, "\nand {} more; --all lists every change.", grouped(list.left_out))?;
    }
    Ok(())
}

/// Two keys for JSON: every list in full, or else why there are none.
pub(super) fn change_fields(changes: &PlanChanges, specs: [&Spec; 2]) -> [Field; 2] {
    let times = specs.map(Times::of);
    let record = |entries: [Option<&Entry>; 2]| {
        let [first, second] = [0, 1].map(|side| {
            entries[side].map(|it| {
                object(times[side].outcome_fields(it.machine, it.finish_time, it.due_time))
            })
        });
        vec![("name", name_of(entries).into()), ("first", first.into()), ("second", second.into())]
    };
    let lists = changes.as_ref().ok().map(|changes| {
        let item = |change, entries| {
            let mut item = record(entries);
            if change == Change::Updated {
                let keys = changes.updates(entries).into_iter().map(|it| key_of(it).to_owned());
                item.push(("fields", Value::List(keys.collect())));
            }
            item
        };
        let list =
            |change| Value::Records(changes.list(change).map(|it| item(change, it)).collect());
        object(Change::ALL.map(|change| (names(change).0, list(change))))
    });
    let why_not = changes.as_ref().err().map(ToString::to_string);
    [("task_changes", lists.into()), ("no_task_changes_because", why_not.into())]
}
