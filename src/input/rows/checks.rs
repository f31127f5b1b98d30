//! The survey's refusals, for doubts about rows that only the user can settle.

use anyhow::bail;

use super::profile::{Appearance, RowProfile};
use super::verdict::Verdict;
use crate::input::columns::{Layout, choose_a_table};
use crate::input::table::{RowList, at_row};
use crate::message::{Message, Place, Setting};
use crate::problem::text::quoted;

pub(super) fn check_one_table(profiles: &[RowProfile]) -> anyhow::Result<()> {
    let is_header = |(index, profile): (usize, &RowProfile)| {
        let heads_rows = profile.follows_a_gap && index > 0 && index + 1 < profiles.len();
        profile.is_task()
            && (profile.appearance == Appearance::Header
                || (profile.appearance == Appearance::Task && profile.is_all_words && heads_rows))
    };
    let Some(header) = profiles.iter().enumerate().position(is_header) else { return Ok(()) };
    let row = profiles[header].number;
    let last =
        profiles[..header].iter().rfind(|it| it.is_task() && it.appearance == Appearance::Task);
    let after_first = last.map_or(row, |task| task.number + 1);
    bail!(choose_a_table(at_row(row, "it starts another table"), after_first, row))
}

/// Checks a few rows below a gap at the table's end, where people often put settings or remarks.
/// Below a total they are refused. Otherwise they are read, with a note.
pub(super) fn check_the_end(profiles: &[RowProfile]) -> anyhow::Result<Option<Message>> {
    let Some(gap) = profiles.iter().rposition(|profile| profile.follows_a_gap && profile.is_task())
    else {
        return Ok(None);
    };
    let (table, end) = profiles.split_at(gap);
    let tasks_above = table.iter().filter(|profile| profile.is_task()).count();
    if end[0].is_kept || end.iter().any(RowProfile::is_total) || tasks_above <= end.len() {
        return Ok(None);
    }
    let row = end[0].number;
    let onward = format!("{row}-");
    if table.last().is_some_and(RowProfile::is_total) {
        let doubt = at_row(row, "it is set off below the last total");
        bail!(doubt.remedy(Setting::SkipRows.to(onward)).remedy(Setting::KeepRows.to(row)));
    }
    let is_the_only_gap = !table[1..].iter().any(|profile| profile.follows_a_gap);
    let rows: RowList = end.iter().filter(|it| it.is_task()).map(|it| it.number).collect();
    Ok(rows.note_doubt("set off below the others", onward).filter(|_| is_the_only_gap))
}

pub(super) fn check_no_totals(profiles: &[RowProfile], layout: &Layout) -> anyhow::Result<()> {
    let mut totals = profiles.iter().filter(|profile| profile.is_total());
    let Some(first) = totals.next() else { return Ok(()) };
    let sum = first.sums.duration();
    let mut cause = match &first.label {
        Some(label) => format!("{} marks a totals row", quoted(&label.text)),
        None if first.verdict == Verdict::Summary => {
            "it has rows under it, so this looks like a summary or totals row".to_owned()
        }
        None => format!("{sum} is the sum of other rows, so this looks like a totals row"),
    };
    if let Some(others) = RowList::from_iter(totals.map(|profile| profile.number)).if_any() {
        cause += &format!(" (also {others})");
    }
    let column = first.label.as_ref().map_or(layout.duration_column(), |label| label.column);
    let error = Message::new(cause)
        .at(Place::Row(first.number, Some(layout.describe(column))))
        .remedy(Setting::TotalsRow.to("skip") + " to leave such rows out")
        .remedy(Setting::TotalsRow.to("keep") + " if they are tasks");
    Err(error.into())
}
