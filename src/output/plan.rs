//! Writes a plan as a table, CSV or JSON.

use std::io::Write;

use super::cells::{Heading, ValueWriter};
use super::encoder::{BufferWrite, RowEncoder};
use super::facts;
use super::listing::Listing;
use super::machines::Workloads;
use super::rows::{self, Format, Rows, TABLE_TEXT_CHARS};
use super::summary::summary;
use super::table::NOTE;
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
}

pub(crate) fn write_plan(
    solved: &Solved<'_>,
    view: PlanView,
    mut out: impl BufferWrite,
) -> anyhow::Result<()> {
    let listing = Listing::new(solved, view.by_task, view.format)?;
    let noun = if view.by_task { "tasks" } else { "batches" };
    let workloads = Workloads::new(solved.spec, solved.machines);
    match view.format {
        Format::Csv => encode(&listing, Format::Csv, &mut out)?,
        Format::Json => {
            let mut fields = facts::of_result(solved.spec, Some(solved.result), false);
            fields.push(("task_count", solved.task_count.into()));
            fields.push(workloads.field());
            write_unclosed_object(fields.iter().map(|(name, value)| (*name, value)), &mut out)?;
            write!(out, ",\"{noun}\":")?;
            encode(&listing, Format::Json, &mut out)?;
            writeln!(out, "}}")?;
        }
        Format::Table => {
            rows::record(Format::Table, &summary(solved, listing.has, &Flags)?, &mut out)?;
            workloads.write_table(view.in_full, &mut out)?;
            writeln!(out)?;
            let left_out = write_table(&listing, view.in_full, &mut out)?;
            if left_out > 0 {
                let advice = "--all or --format csv gives every one";
                writeln!(out, "\n{left_out} {noun} are not shown; {advice}.")?;
            }
            if solved.spec.has_own_order() && !view.by_task && !view.in_full {
                writeln!(out, "\n--by-task lists each task in its new place.")?;
            }
        }
    }
    Ok(())
}

/// Returns the number of rows that it left out.
fn write_table(listing: &Listing<'_>, in_full: bool, out: &mut dyn Write) -> anyhow::Result<u64> {
    let headings = listing.headings()?;
    let (names, shown): (Vec<_>, Vec<_>) = table_columns(&headings).unzip();
    let mut rows = Rows::new(Format::Table, &names, out)?;
    let mut push = |row: Vec<Value>| {
        let cells = shown.iter().map(|index| match &row[*index] {
            Value::Text(text) if !in_full && headings[*index].name() != NOTE => {
                shortened(text, TABLE_TEXT_CHARS).as_ref().into()
            }
            value => value.clone(),
        });
        rows.push(&cells.collect::<Vec<_>>())
    };
    let len = listing.len();
    let left_out = if in_full || len <= TABLE_ROWS { 0 } else { len - FIRST_ROWS - LAST_ROWS };
    if left_out == 0 {
        listing.write(0..len, &mut ValueWriter::new(push))?;
    } else {
        listing.write(0..FIRST_ROWS, &mut ValueWriter::new(&mut push))?;
        let mut gap = vec![Value::Missing; headings.len()];
        gap[0] = "...".into();
        push(gap)?;
        listing.write(len - LAST_ROWS..len, &mut ValueWriter::new(push))?;
    }
    rows.finish()?;
    Ok(left_out)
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
    let mut encoder = RowEncoder::new(format, &names, out);
    if let Err(error) = listing.write(0..listing.len(), &mut encoder) {
        let _ = encoder.abandon();
        return Err(error);
    }
    Ok(encoder.finish()?)
}
