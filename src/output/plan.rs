//! Writes a plan as a table, CSV or JSON.

use std::io::Write;

use super::cells::{Heading, ValueWriter};
use super::encoder::{BufferWrite, RowEncoder};
use super::facts;
use super::listing::Listing;
use super::machines::Workloads;
use super::replanned;
use super::rows::{self, Format, TABLE_TEXT_CHARS};
use super::summary::summary;
use super::table::{NOTE, Table};
use super::tasks::distinct_from;
use super::text::shortened;
use super::value::{Value, write_unclosed_object};
use crate::job::Solved;
use crate::message::Flags;

/// Unless it is asked for in full, a table with more rows shows only its first and last rows.
const TABLE_ROWS: u64 = 40;
const FIRST_ROWS: u64 = 20;
const LAST_ROWS: u64 = 5;

#[derive(Clone, Copy)]
pub(crate) struct PlanView {
    pub format: Format,
    pub by_task: bool,
    /// Whether a table keeps every row and all of each text, as CSV and JSON always do.
    pub in_full: bool,
    /// Whether a row for a task has all its details, as in JSON it always does. Otherwise CSV has
    /// none, and a table has those that fit.
    pub with_details: bool,
}

pub(crate) fn write_plan(
    solved: &Solved<'_>,
    view: PlanView,
    mut out: impl BufferWrite,
) -> anyhow::Result<()> {
    let listing = Listing::new(solved, view.by_task, view.format, view.with_details)?;
    let noun = if view.by_task { "tasks" } else { "batches" };
    let workloads = Workloads::new(solved.spec, solved.machines);
    match view.format {
        Format::Csv => encode(&listing, Format::Csv, &mut out)?,
        Format::Json => {
            let mut fields = facts::of_result(solved.spec, Some(solved.result), false);
            fields.push(("task_count", solved.task_count.into()));
            fields.push(workloads.field());
            fields.extend(replanned::costs(Some(solved.result.standing())));
            fields.extend(replanned::fields(solved.spec));
            write_unclosed_object(fields.iter().map(|(name, value)| (*name, value)), &mut out)?;
            write!(out, ",\"{noun}\":")?;
            encode(&listing, Format::Json, &mut out)?;
            writeln!(out, "}}")?;
        }
        Format::Table => {
            rows::record(Format::Table, &summary(solved, listing.has, &Flags)?, &mut out)?;
            workloads.write_table(view.in_full, &mut out)?;
            writeln!(out)?;
            write_table(&listing, view, noun, &mut out)?;
            if solved.spec.has_own_order() && !view.by_task && !view.in_full {
                writeln!(out, "\n--by-task lists each task in its new place.")?;
            }
        }
    }
    Ok(())
}

fn write_table(
    listing: &Listing<'_>,
    view: PlanView,
    noun: &str,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let in_full = view.in_full;
    let headings = listing.headings()?;
    let (names, mut shown): (Vec<_>, Vec<_>) = table_columns(&headings).unzip();
    let details = distinct_from(&names, &listing.detail_headers);
    let cell_count = headings.len() + details.len();
    shown.extend(headings.len()..cell_count);
    let mut table = Table::new(&names, out).with_details(&details, view.with_details);
    let is_note = |index: usize| headings.get(index).is_some_and(|it| it.name() == NOTE);
    let mut push = |row: Vec<Value>| {
        let cells = shown.iter().map(|index| match &row[*index] {
            Value::Text(text) if !in_full && !is_note(*index) => {
                shortened(text, TABLE_TEXT_CHARS).as_ref().into()
            }
            value => value.clone(),
        });
        table.push(cells.collect())
    };
    let len = listing.len();
    let left_out = if in_full || len <= TABLE_ROWS { 0 } else { len - FIRST_ROWS - LAST_ROWS };
    if left_out == 0 {
        listing.write(0..len, &mut ValueWriter::new(push))?;
    } else {
        listing.write(0..FIRST_ROWS, &mut ValueWriter::new(&mut push))?;
        let mut gap = vec![Value::Missing; cell_count];
        gap[0] = "...".into();
        push(gap)?;
        listing.write(len - LAST_ROWS..len, &mut ValueWriter::new(push))?;
    }
    let hides_details = table.finish()?;
    if left_out > 0 {
        writeln!(out, "\n{left_out} {noun} are not shown; --all or --format csv gives every one.")?;
    }
    if hides_details {
        writeln!(out, "\nSome details do not fit; --with-details shows them all.")?;
    }
    Ok(())
}

/// The name of each column of a table, and the index of the listing's cell that fills it.
fn table_columns(headings: &[Heading]) -> impl Iterator<Item = (&'static str, usize)> {
    headings.iter().enumerate().filter_map(|(index, heading)| {
        let (Heading::Always(name) | Heading::DroppedIf(name, false)) = *heading else {
            return None;
        };
        let replaces_it =
            |other: &Heading| matches!(*other, Heading::Replacing(_, it) if it == name);
        Some(match headings.iter().position(replaces_it) {
            Some(clock) => (name.trim_end_matches("_time"), clock),
            None => (name, index),
        })
    })
}

fn encode(listing: &Listing<'_>, format: Format, out: &mut dyn BufferWrite) -> anyhow::Result<()> {
    let names: Vec<_> = listing.headings()?.into_iter().map(Heading::name).collect();
    let details = distinct_from(&names, &listing.detail_headers);
    let mut encoder = RowEncoder::new(format, &names, &details, out);
    if let Err(error) = listing.write(0..listing.len(), &mut encoder) {
        let _ = encoder.abandon();
        return Err(error);
    }
    Ok(encoder.finish()?)
}
