//! Writes a plan as a table, CSV or JSON.

use std::io::Write;

use super::{
    cells::AsValues,
    encoder::Encoder,
    facts,
    listing::{ByBatch, ByTask, Listing},
    rows::{self, Format, Rows},
    solved::{Has, Solved},
    summary::summary,
    value::{Value, write_members},
};

const TABLE_ROWS: u64 = 40;

#[derive(Clone, Copy)]
pub(crate) struct PlanView {
    pub format: Format,
    pub by_task: bool,
    /// Whether even a table has every row.
    pub in_full: bool,
}

pub(crate) fn write_plan(
    solved: &Solved<'_>,
    view: PlanView,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let has = Has::of(solved)?;
    if view.by_task {
        write_listing(solved, has, &ByTask::new(solved, has), view, out)
    } else {
        write_listing(solved, has, &ByBatch::new(solved, has), view, out)
    }
}

fn write_listing(
    solved: &Solved<'_>,
    has: Has,
    listing: &impl Listing,
    view: PlanView,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let noun = listing.noun();
    match view.format {
        Format::Csv => write_all(listing, Format::Csv, out),
        Format::Json => {
            let mut fields = facts::of_result(solved.spec, Some(solved.result));
            fields.push(("task_count", solved.task_count.into()));
            write!(out, "{{")?;
            write_members(fields.iter().map(|(name, value)| (*name, value)), out)?;
            write!(out, ",\"{noun}\":")?;
            write_all(listing, Format::Json, out)?;
            Ok(writeln!(out, "}}")?)
        }
        Format::Table => {
            rows::record(Format::Table, &summary(solved, has)?, out)?;
            writeln!(out)?;
            let columns = listing.columns();
            let shown = table_columns(&columns);
            let names: Vec<_> = shown.iter().map(|(name, _)| *name).collect();
            let mut rows = Rows::new(Format::Table, &names, out)?;
            let emit = |row: Vec<Value>| {
                rows.push(&shown.iter().map(|(_, column)| row[*column].clone()).collect::<Vec<_>>())
            };
            let left_out = if view.in_full {
                listing.emit(0..listing.len(), &mut AsValues::new(emit)).map(|()| 0)?
            } else {
                listing.emit_abridged(TABLE_ROWS, emit)?
            };
            rows.finish()?;
            if left_out > 0 {
                writeln!(
                    out,
                    "\n{left_out} {noun} are not shown; --all or --format csv gives every one."
                )?;
            }
            if solved.spec.reorder && !view.by_task && !view.in_full {
                writeln!(out, "\n--by-task lists each task in its new place.")?;
            }
            Ok(())
        }
    }
}

/// A table has less room than CSV: a clock time stands in for its number, and some columns go.
fn table_columns(columns: &[&'static str]) -> Vec<(&'static str, usize)> {
    let place = |name: &str| columns.iter().position(|column| *column == name);
    let has_clock = place("finish_clock").is_some();
    let shown = columns.iter().enumerate().filter_map(|(column, name)| match *name {
        "first_task" if has_clock || place("tasks").is_some() => None,
        "weight" | "late_weight" | "release_time" | "idle_before" if has_clock => None,
        _ if name.ends_with("_clock") => None,
        _ => {
            let stem = name.trim_end_matches("_time");
            Some(place(&format!("{stem}_clock")).map_or((*name, column), |clock| (stem, clock)))
        }
    });
    shown.collect()
}

fn write_all(listing: &impl Listing, format: Format, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut encoder = Encoder::new(format, &listing.columns(), out);
    if let Err(error) = listing.emit(0..listing.len(), &mut encoder) {
        let _ = encoder.break_off();
        return Err(error);
    }
    Ok(encoder.finish()?)
}
