//! Finds where a table's header is, and refuses a file in which that is in doubt.

use std::cmp::Reverse;

use anyhow::{bail, ensure};
use enum_map::EnumMap;

use super::names::{Choice, is_usual};
use crate::{
    input::{
        InputOptions,
        cell::Cell,
        row::{HEAD_ROWS, Row},
    },
    problem::{Column, limits::quoted},
};

/// Where a table starts.
pub(in crate::input) struct Start {
    /// How many of the head's rows come before the tasks; the last of them is the header.
    pub skipped: usize,
    /// How many columns its header gives a role, which says how likely it is to be the header.
    pub known: usize,
}

/// The column that `row` would give the durations, if it were a header that names them.
pub(in crate::input) fn duration_header(row: &Row<'_>, options: &InputOptions) -> Option<usize> {
    let choice = match Choice::of(Column::DURATION, options) {
        Choice::Position(_) => Choice::Usual,
        named => named,
    };
    choice.candidates(Column::DURATION, &row.texts()).first().copied()
}

impl Start {
    pub fn find(head: &[Row<'_>], options: &InputOptions) -> Option<Self> {
        let choices = EnumMap::from_fn(|role| Choice::of(role, options));
        if let Choice::Position(column) = choices[Column::DURATION] {
            return Some(Self { skipped: first_task(head, column)?, known: 0 });
        }
        let known = |row: &Row<'_>| {
            let headers = row.texts();
            choices
                .iter()
                .filter(|(role, choice)| !choice.candidates(*role, &headers).is_empty())
                .count()
        };
        let starts = (0..head.len()).filter_map(|index| {
            let column = duration_header(&head[index], options)?;
            let is_followed_by_a_task =
                head.get(index + 1).is_some_and(|next| next.cell(column).looks_numeric());
            Some((Self { skipped: index + 1, known: known(&head[index]) }, is_followed_by_a_task))
        });
        starts
            .min_by_key(|(start, is_followed)| Reverse((start.known, *is_followed)))
            .map(|(start, _)| start)
    }

    pub(super) fn check(&self, head: &[Row<'_>], options: &InputOptions) -> anyhow::Result<()> {
        let (above, body) = head.split_at(self.skipped);
        if let Choice::Position(column) = Choice::of(Column::DURATION, options) {
            check_first_is_a_task(body, column, options)?;
        } else if let Some(header) = above.last() {
            check_not_transposed(header, body, options)?;
        }
        let Some((header, above)) = above.split_last() else { return Ok(()) };
        let tasks = if head.len() < HEAD_ROWS { numeric_run(body) } else { usize::MAX };
        for (index, other) in above.iter().enumerate() {
            let rows = numeric_run(&above[index + 1..]);
            let is_rival = match duration_header(other, options) {
                Some(_) => rows > 0 && rows >= tasks.min(4),
                None => rows >= 3 && rows > tasks,
            };
            let (first, second) = (other.number, header.number);
            ensure!(
                !(is_rival && other.filled().count() >= 2 && !other.has_a_number()),
                "row {first} and row {second} each start a table; give --skip-rows {second}- to read the first, or --skip-rows 1-{} to read the second",
                second - 1
            );
        }
        Ok(())
    }
}

/// How many rows with numbers follow each other at the start of `rows`.
fn numeric_run(rows: &[Row<'_>]) -> usize {
    rows.iter().take_while(|row| row.has_a_number()).count()
}

/// A task with a bad duration is still a task, and must not pass for the header.
fn first_task(head: &[Row<'_>], column: usize) -> Option<usize> {
    let first = head.iter().position(|row| row.cell(column).looks_numeric())?;
    let is_header = |row: &Row<'_>| row.cells.iter().any(|cell| is_usual(&cell.text()));
    let is_task = |index: &usize| {
        let (row, earlier) = (&head[*index], &head[..*index]);
        let is_as_wide = row.cells.len() == head[first].cells.len();
        let follows_a_header =
            earlier.iter().any(|it| !it.cell(column).is_empty() && it.filled().count() > 1);
        // With an empty cell there, it could as well be a title.
        let is_task_sized = follows_a_header || (is_as_wide && !row.cell(column).is_empty());
        (is_as_wide && row.has_a_number())
            || (is_task_sized && is_failed_number(row.cell(column)) && !is_header(row))
    };
    Some(first - (0..first).rev().take_while(is_task).count())
}

fn is_failed_number(cell: &Cell<'_>) -> bool {
    let text = cell.text().to_lowercase();
    let digits = text.chars().filter(char::is_ascii_digit).count();
    cell.is_error()
        || 2 * digits >= text.chars().count()
        || ["-", "?", "??", "x", "n/a", "na", "nan", "null", "none", "tbd", "tba", "unknown"]
            .contains(&&*text)
}

/// A header may hold numbers, such as years or the columns' own.
fn check_first_is_a_task(
    body: &[Row<'_>],
    column: usize,
    options: &InputOptions,
) -> anyhow::Result<()> {
    let [first, rest @ ..] = body else { return Ok(()) };
    if rest.is_empty()
        || !first.cell(column).looks_numeric()
        || options.keep_rows.has_row(first.number)
    {
        return Ok(());
    }
    let counts_columns = first.filled().count() >= 2
        && first
            .filled()
            .zip(0..)
            .all(|(column, place)| first.cell(column).text() == place.to_string());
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
    let number = first.number;
    ensure!(
        !(counts_columns || is_a_year || first.filled().any(is_heading)),
        "row {number} could be a header or a task; give --skip-rows {number} or --keep-rows {number}"
    );
    Ok(())
}

fn check_not_transposed(
    header: &Row<'_>,
    body: &[Row<'_>],
    options: &InputOptions,
) -> anyhow::Result<()> {
    let Some(column) =
        duration_header(header, options).filter(|column| header.filled().next() == Some(*column))
    else {
        return Ok(());
    };
    let mut others = header.filled().skip(1);
    if others.clone().count() >= 2
        && others.all(|other| header.cell(other).looks_numeric())
        && !body.first().is_some_and(|row| row.cell(column).looks_numeric())
    {
        bail!(
            "row {} has {} and then numbers, so the table is transposed; give each task a row of its own (Paste Special, Transpose)",
            header.number,
            quoted(&header.first_text())
        );
    }
    Ok(())
}
