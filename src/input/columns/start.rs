//! Finds where a table's header is, and refuses a file in which that is in doubt.

use std::cmp::Reverse;

use anyhow::bail;
use enum_map::EnumMap;

use super::headers::{ColumnChoice, is_usual};
use crate::input::options::InputOptions;
use crate::input::table::{Cell, HEAD_ROWS, Row, at_row, is_in};
use crate::message::{Message, Phrase, Setting};
use crate::problem::Column;
use crate::problem::text::quoted;

/// Where a table starts.
pub(crate) struct TableStart {
    /// How many of the head's rows come before the tasks; the last of them is the header.
    pub skipped: usize,
    /// How many roles its header names. The more there are, the likelier it is the true header.
    pub known: usize,
}

/// The durations' column, if `row` is a header that names one.
pub(crate) fn duration_header(row: &Row<'_>, options: &InputOptions) -> Option<usize> {
    let choice = match ColumnChoice::of(Column::DURATION, options) {
        ColumnChoice::Position(_) => ColumnChoice::Usual,
        named => named,
    };
    choice.candidates(Column::DURATION, &row.texts()).first().copied()
}

impl TableStart {
    pub fn find(head: &[Row<'_>], options: &InputOptions) -> Option<Self> {
        let choices = EnumMap::from_fn(|role| ColumnChoice::of(role, options));
        if let ColumnChoice::Position(column) = choices[Column::DURATION] {
            return Some(Self { skipped: first_task(head, column)?, known: 0 });
        }
        let known = |row: &Row<'_>| {
            let headers = row.texts();
            let found = choices.iter().map(|(role, choice)| choice.candidates(role, &headers));
            found.filter(|columns| !columns.is_empty()).count()
        };
        let starts = (0..head.len()).filter_map(|index| {
            let column = duration_header(&head[index], options)?;
            let is_followed_by_a_task =
                head.get(index + 1).is_some_and(|next| next.cell(column).looks_numeric());
            Some((Self { skipped: index + 1, known: known(&head[index]) }, is_followed_by_a_task))
        });
        let best = starts.min_by_key(|(start, is_followed)| Reverse((start.known, *is_followed)));
        best.map(|(start, _)| start)
    }

    /// Refuses a transposed table, a first row that may be a header, and a second table above.
    pub(super) fn check(&self, head: &[Row<'_>], options: &InputOptions) -> anyhow::Result<()> {
        let (above, body) = head.split_at(self.skipped);
        if let ColumnChoice::Position(column) = ColumnChoice::of(Column::DURATION, options) {
            check_first_row(body, column, options)?;
        } else if let Some(header) = above.last() {
            check_not_transposed(header, body, duration_header(header, options))?;
        }
        let Some((header, above)) = above.split_last() else { return Ok(()) };
        let tasks = if head.len() < HEAD_ROWS { numeric_run(body) } else { usize::MAX };
        for (index, other) in above.iter().enumerate() {
            let rows = numeric_run(&above[index + 1..]);
            let is_rival = match duration_header(other, options) {
                Some(_) => rows > 0 && rows >= tasks.min(4),
                None => rows >= 3 && rows > tasks,
            };
            if is_rival && other.filled().count() >= 2 && !other.has_a_number() {
                let second = header.number;
                let doubt = at_row(other.number, format!("it and row {second} each start a table"));
                bail!(choose_a_table(doubt, second, second));
            }
        }
        Ok(())
    }
}

/// Adds the remedies for a file with two tables: skip from row `after_first` on, or skip all the
/// rows before `second_header`.
pub(crate) fn choose_a_table(doubt: Message, after_first: usize, second_header: usize) -> Message {
    let first = Setting::SkipRows.to(format!("{after_first}-")) + " to read the first";
    let second = Setting::SkipRows.to(format!("1-{}", second_header - 1)) + " to read the second";
    doubt.remedy(first).remedy(second)
}

/// The error for a row that may or may not be a task.
pub(crate) fn skip_or_keep(row: usize, doubt: impl Into<Phrase>) -> Message {
    at_row(row, doubt).remedy(Setting::SkipRows.to(row)).remedy(Setting::KeepRows.to(row))
}

/// How many rows with numbers follow each other at the start of `rows`.
fn numeric_run(rows: &[Row<'_>]) -> usize {
    rows.iter().take_while(|row| row.has_a_number()).count()
}

/// The index of the first task, if the durations are in `column`. Rows just above the first number
/// count too if they look like tasks with a faulty duration, which must not pass for a header.
fn first_task(head: &[Row<'_>], column: usize) -> Option<usize> {
    let first = head.iter().position(|row| row.cell(column).looks_numeric())?;
    let is_header = |row: &Row<'_>| row.cells.iter().any(|cell| is_usual(&cell.text()));
    let is_task = |index: &usize| {
        let (row, earlier) = (&head[*index], &head[..*index]);
        let is_as_wide = row.cells.len() == head[first].cells.len();
        let follows_a_header =
            earlier.iter().any(|it| !it.cell(column).is_empty() && it.filled().count() > 1);
        // A row with no duration and no header above it could just as well be a title.
        let is_task_sized = follows_a_header || (is_as_wide && !row.cell(column).is_empty());
        (is_as_wide && row.has_a_number())
            || (is_task_sized && is_failed_number(row.cell(column)) && !is_header(row))
    };
    Some(first - (0..first).rev().take_while(is_task).count())
}

/// Whether a cell looks like a mistyped or missing number, such as `1o5` or `tbd`, not a heading.
fn is_failed_number(cell: &Cell<'_>) -> bool {
    let text = cell.text().to_lowercase();
    let digits = text.chars().filter(char::is_ascii_digit).count();
    let is_a_placeholder = is_in("- ? ?? x n/a na nan null none tbd tba unknown", &text);
    cell.is_error() || 2 * digits >= text.chars().count() || is_a_placeholder
}

/// Refuses a first row whose numbers may be headers: years, or column numbers from 0.
fn check_first_row(body: &[Row<'_>], column: usize, options: &InputOptions) -> anyhow::Result<()> {
    let [first, rest @ ..] = body else { return Ok(()) };
    let is_kept = options.keep_rows.has_row(first.number);
    if rest.is_empty() || is_kept || !first.cell(column).looks_numeric() {
        return Ok(());
    }
    let mut numbered = first.filled().zip(0..);
    let counts_columns = first.filled().count() >= 2
        && numbered.all(|(column, place)| first.cell(column).text() == place.to_string());
    let is_heading = |column: usize| {
        let (cell, text) = (first.cell(column), first.cell(column).text());
        let heads_numbers = rest.iter().all(|row| row.cell(column).looks_numeric());
        !cell.looks_numeric()
            && ((is_usual(&text) && text.len() > 2 && !text.contains(' '))
                || (heads_numbers && rest.len() > 1 && !is_failed_number(cell)))
    };
    let duration = |row: &Row<'_>| row.cell(column).text().parse::<f64>().unwrap_or(f64::MAX);
    let is_a_year =
        (1990.0..2100.0).contains(&duration(first)) && rest.iter().all(|row| duration(row) < 500.0);
    if counts_columns || is_a_year || first.filled().any(is_heading) {
        bail!(skip_or_keep(first.number, "it could be a header or a task"));
    }
    Ok(())
}

fn check_not_transposed(
    header: &Row<'_>,
    body: &[Row<'_>],
    durations: Option<usize>,
) -> anyhow::Result<()> {
    let mut others = header.filled();
    if let Some(column) = durations
        && others.next() == Some(column)
        && others.clone().count() >= 2
        && others.all(|other| header.cell(other).looks_numeric())
        && !body.first().is_some_and(|row| row.cell(column).looks_numeric())
    {
        let label = quoted(&header.first_text());
        let cause = format!("it has {label} and then numbers, so the table is transposed");
        let remedy = "give each task a row of its own (Paste Special, Transpose)";
        bail!(at_row(header.number, cause).remedy(remedy));
    }
    Ok(())
}
