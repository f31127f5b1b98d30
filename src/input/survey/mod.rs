//! Decides what each row below the header is, so that only tasks are read.
//!
//! A row is left out without asking only if it cannot be a task. One that could be is refused, with
//! the flag that settles it, or is read, with a note.

mod depth;
mod entry;
mod figures;
mod label;
mod outline;
mod sums;
mod totals;
mod verdict;

use std::collections::BTreeMap;

use anyhow::{anyhow, bail, ensure};
use entry::{Entry, Reader, Wording};
pub(super) use label::{is_total_label, may_be_label, starts_a_footer};
use verdict::{Sign, Verdict};

use super::{
    InputOptions,
    grid::Grid,
    layout::Layout,
    options::TotalsRow,
    row::{Row, RowList},
    row_choice::RowKind,
};
use crate::problem::limits::quoted;

/// Past this many rows, plain ones are taken together, and an outline is not looked for.
const MOST_SINGLE_ROWS: usize = 100_000;

pub(super) struct Survey {
    /// In order.
    pub left_out: Vec<usize>,
    pub notes: Vec<String>,
}

pub(super) fn survey(
    grid: Grid<'_>,
    layout: &Layout,
    head: &[Row<'_>],
    options: &InputOptions,
) -> anyhow::Result<Survey> {
    let mut reader = Reader::new(layout, head, options);
    let (mut entries, mut kinds) = (Vec::<Entry>::new(), BTreeMap::<_, Vec<usize>>::new());
    let (mut previous, mut count, mut first_unit) = (0, 0, None);
    grid.each_row(|row| {
        let follows_a_gap =
            std::mem::replace(&mut previous, row.number + row.marks.lines.len().saturating_sub(1))
                + 1
                < row.number;
        if row.number <= layout.last_header_row {
            return Ok(());
        }
        let mut entry = reader.entry(row, follows_a_gap);
        let follows_a_task = entries
            .last()
            .is_none_or(|last| last.wording == Wording::Task || last.verdict == Verdict::Rule);
        if entry.verdict == Verdict::Task
            && entry.wording != Wording::Task
            && !follows_a_gap
            && follows_a_task
            && reader.repeats_the_header(row)
        {
            entry.verdict = Verdict::RepeatedHeader;
        }
        if entry.verdict == Verdict::Task && !entry.is_kept {
            Reader::kinds(row, &entry.figures)
                .for_each(|kind| kinds.entry(kind).or_default().push(row.number));
        }
        if let Some((column, unit)) = reader.separate_unit(row)
            && entry.verdict == Verdict::Task
            && entry.label.is_none()
        {
            let first = *first_unit.get_or_insert(unit);
            let cause = "write each unit in its duration's cell, as in 1.5 h";
            ensure!(
                unit == first,
                layout.refusal(
                    row.number,
                    column,
                    row.cell(column),
                    &format!("is not the {first} of the rows above; {cause}")
                )
            );
        }
        count += u64::from(
            entry.verdict == Verdict::Task
                && entry.wording == Wording::Task
                && entry.label.is_none(),
        );
        ensure!(
            count / 2 <= options.task_limit(),
            "by row {}: it has more than the limit of {} tasks",
            row.number,
            options.task_limit()
        );
        add(&mut entries, entry);
        Ok(())
    })?;

    mark_the_wordy(&mut entries, options);
    let mut notes = Vec::new();
    if options.totals_row != Some(TotalsRow::Keep) {
        if entries.len() < MOST_SINGLE_ROWS {
            outline::mark(&mut entries, reader.depths.codes_are_an_outline);
        }
        notes = mark_totals(&mut entries, options)?;
    }
    check_one_table(&entries)?;
    if options.totals_row.is_none() {
        check_no_totals(&entries, layout)?;
    }
    notes.extend(check_the_end(&entries)?);
    let left_out: Vec<_> = entries
        .iter()
        .filter(|entry| entry.verdict != Verdict::Task)
        .map(|entry| entry.number)
        .collect();
    kinds.values_mut().for_each(|rows| rows.retain(|row| left_out.binary_search(row).is_err()));
    Ok(Survey {
        notes: account(&entries).chain(notes).chain(warnings(&kinds, count)).collect(),
        left_out,
    })
}

fn add(entries: &mut Vec<Entry>, entry: Entry) {
    let is_plain = |entry: &Entry| {
        entry.verdict == Verdict::Task
            && entry.wording == Wording::Task
            && entry.label.is_none()
            && !entry.adds_by_formula
    };
    // The last rows stay apart, since one may be the sum of the rest.
    if let [.., run, next, _] = entries.get_mut(MOST_SINGLE_ROWS..).unwrap_or_default()
        && is_plain(run)
        && is_plain(next)
    {
        (run.run, run.lacks_a_role) = (run.run.and(next.run), false);
        entries.remove(entries.len() - 2);
    }
    entries.push(entry);
}

/// Decides on spare rows, headings and footers, which depend on whether tasks follow them.
fn mark_the_wordy(entries: &mut [Entry], options: &InputOptions) {
    let is_surely_task = |entry: &Entry| {
        entry.verdict == Verdict::Task && entry.wording == Wording::Task && entry.label.is_none()
    };
    let tail = entries.iter().rposition(is_surely_task).map_or(0, |last| last + 1);
    let mut is_set_off = false;
    for (index, entry) in entries.iter_mut().enumerate() {
        let is_in_tail = index >= tail;
        is_set_off |=
            is_in_tail && tail > 0 && (entry.follows_a_gap || entry.verdict == Verdict::Rule);
        if entry.verdict != Verdict::Task {
            continue;
        }
        entry.verdict = match entry.wording {
            Wording::Task => Verdict::Task,
            Wording::Spare { is_certain } if is_certain || is_in_tail => Verdict::Spare,
            Wording::Spare { .. } => Verdict::Task,
            Wording::FooterWithNumber
                if is_set_off
                    && entry.label.is_none()
                    && (entry.has_a_gap || entry.figures[1].is_none()) =>
            {
                Verdict::Footer
            }
            Wording::FooterWithNumber => Verdict::Task,
            Wording::Heading | Wording::Footer if is_in_tail => Verdict::Footer,
            Wording::Header | Wording::Words if is_set_off => Verdict::Footer,
            Wording::Heading => Verdict::Heading,
            Wording::Footer | Wording::Words if options.skip_rows.has_kind(RowKind::Headings) => {
                Verdict::Asked
            }
            Wording::Header | Wording::Footer | Wording::Words => Verdict::Task,
        };
        is_set_off |=
            is_in_tail && tail > 0 && (entry.verdict != Verdict::Task || entry.label.is_some());
    }
}

/// Returns notes on the rows that are in some doubt, and stay tasks.
fn mark_totals(entries: &mut [Entry], options: &InputOptions) -> anyhow::Result<Vec<String>> {
    let namesakes = RowList::from_iter(totals::mark(entries)?);
    let has_totals = entries.iter().any(|entry| matches!(entry.verdict, Verdict::Total(_)));
    let doubtful =
        RowList::from_iter(sums::mark(entries, options.totals_row.is_some() && !has_totals));
    let doubts = [(namesakes, "a total's label but no sum"), (doubtful, "the sum of other rows")];
    let notes = doubts.iter().filter_map(|(rows, doubt)| {
        Some(format!(
            "read as tasks, though with {doubt}: {}; --skip-rows leaves rows out",
            rows.if_any()?
        ))
    });
    Ok(notes.collect())
}

fn check_one_table(entries: &[Entry]) -> anyhow::Result<()> {
    let is_header = |(index, entry): (usize, &Entry)| {
        let heads_rows = entry.follows_a_gap && index > 0 && index + 1 < entries.len();
        entry.verdict == Verdict::Task
            && (entry.wording == Wording::Header
                || (entry.wording == Wording::Task && entry.is_all_words && heads_rows))
    };
    let Some(header) = entries.iter().enumerate().position(is_header) else { return Ok(()) };
    let is_task = |entry: &Entry| entry.verdict == Verdict::Task && entry.wording == Wording::Task;
    let end =
        entries[..header].iter().rfind(|entry| is_task(entry)).map_or(0, |entry| entry.number);
    let row = entries[header].number;
    bail!(
        "row {row} starts another table; give --skip-rows {}- to read the first alone, or --skip-rows 1-{} to read that one",
        if end == 0 { row } else { end + 1 },
        row - 1
    )
}

/// Settings and remarks are often put below a table, after a gap. Returns a note on such rows.
fn check_the_end(entries: &[Entry]) -> anyhow::Result<Option<String>> {
    let is_task = |entry: &&Entry| entry.verdict == Verdict::Task;
    let Some(gap) = entries.iter().rposition(|entry| entry.follows_a_gap && is_task(&entry)) else {
        return Ok(None);
    };
    let (table, end) = entries.split_at(gap);
    let is_total = |entry: &Entry| matches!(entry.verdict, Verdict::Total(_));
    if end[0].is_kept
        || end.iter().any(is_total)
        || table.iter().filter(is_task).count() <= end.len()
    {
        return Ok(None);
    }
    let row = end[0].number;
    ensure!(
        !table.last().is_some_and(is_total),
        "row {row} is set off below the last total; give --skip-rows {row}- or --keep-rows {row}"
    );
    let is_the_only_gap = !table[1..].iter().any(|entry| entry.follows_a_gap);
    let rows = RowList::from_iter(end.iter().filter(is_task).map(|entry| entry.number));
    Ok(is_the_only_gap.then(|| {
        format!("read as tasks, though set off below the others: {rows}; --skip-rows {row}- leaves them out")
    }))
}

fn check_no_totals(entries: &[Entry], layout: &Layout) -> anyhow::Result<()> {
    let mut totals = entries.iter().filter_map(|entry| match entry.verdict {
        Verdict::Total(sign) => Some((entry, sign)),
        _ => None,
    });
    let Some((first, sign)) = totals.next() else { return Ok(()) };
    let duration = (layout.duration_column(), first.run.duration());
    let (column, cause) = match (&first.label, sign) {
        (Some(label), _) => (label.column, format!("{} marks a totals row", quoted(&label.text))),
        (None, Sign::Outline) => (
            duration.0,
            "it has rows under it, so this looks like a summary or totals row".to_owned(),
        ),
        (None, _) => (
            duration.0,
            format!("{} is the sum of other rows, so this looks like a totals row", duration.1),
        ),
    };
    let others = RowList::from_iter(totals.map(|(entry, _)| entry.number));
    let others = others.if_any().map(|rows| format!(" (also {rows})")).unwrap_or_default();
    Err(anyhow!(
        "row {}, {}: {cause}{others}; give --totals-row skip to leave such rows out, or --totals-row keep if they are tasks",
        first.number,
        layout.describe(column)
    ))
}

fn account(entries: &[Entry]) -> impl Iterator<Item = String> + use<> {
    let mut by_reason = BTreeMap::<_, RowList>::new();
    for entry in entries {
        if let Some(reason) = entry.verdict.reason() {
            by_reason.entry(reason).or_default().push(entry.number);
        }
    }
    by_reason.into_iter().map(|(reason, rows)| format!("left out {reason}: {rows}"))
}

fn warnings(
    kinds: &BTreeMap<RowKind, Vec<usize>>,
    task_count: u64,
) -> impl Iterator<Item = String> {
    kinds.iter().filter(|(_, rows)| !rows.is_empty()).filter_map(move |(kind, rows)| {
        let what = match kind {
            RowKind::Hidden => "hidden or filtered out",
            RowKind::Struck => "struck through",
            // Then it is how the tasks are numbered.
            RowKind::Comments if rows.len() as u64 >= task_count => return None,
            RowKind::Comments => "starting with # or //",
            RowKind::Zeros => "with a duration of 0",
            // The reading notes these, with or without a survey.
            RowKind::Negative | RowKind::Headings => return None,
        };
        let (rows, name) = (RowList::from_iter(rows.iter().copied()), kind.name());
        Some(format!("read as tasks, though {what}: {rows}; --skip-rows {name} leaves them out"))
    })
}
