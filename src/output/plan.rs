//! Writes a plan as a table, CSV or JSON.

use std::io::Write;

use super::{
    facts,
    listing::{ByBatch, ByTask, Listing},
    rows::{self, Format, Rows},
    solved::{Has, Solved},
    summary::summary,
    value::write_members,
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
    let listing: &dyn Listing =
        if view.by_task { &ByTask::new(solved, has) } else { &ByBatch::new(solved, has) };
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
            if view.in_full {
                return write_all(listing, Format::Table, out);
            }
            let mut rows = Rows::new(Format::Table, &listing.columns(), out)?;
            let left_out = listing.emit_abridged(TABLE_ROWS, &mut |row| Ok(rows.push(&row)?))?;
            rows.finish()?;
            if left_out > 0 {
                writeln!(
                    out,
                    "\n{left_out} {noun} are not shown; --all or --format csv gives every one."
                )?;
            }
            if solved.spec.reorder && !view.by_task {
                writeln!(out, "\n--by-task lists each task in its new place.")?;
            }
            Ok(())
        }
    }
}

fn write_all(listing: &dyn Listing, format: Format, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut rows = Rows::new(format, &listing.columns(), out)?;
    listing.emit(0..listing.len(), &mut |row| Ok(rows.push(&row)?))?;
    Ok(rows.finish()?)
}
