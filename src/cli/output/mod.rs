//! What the commands print.

mod chart;
pub(super) mod facts;
mod listing;
mod report;
pub(super) mod rows;
pub(super) mod text;

use std::{io::Write, path::Path};

use anyhow::Context;
use listing::Listing;
use rows::{Field, Rows, Value};

use super::{
    args::{OutputArgs, RowsFormat},
    source::Solved,
};

const TABLE_ROWS: u64 = 40;
const TABLE_TEXT_CHARS: usize = 32;

pub(super) fn plan(
    solved: &Solved<'_>,
    args: &OutputArgs,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if let Some(path) = &args.report {
        report(solved, path, out)?;
    }
    let Some(format) = args.format.for_rows() else {
        return Ok(writeln!(out, "{}", solved.result.total_cost)?);
    };
    let listing = Listing::new(solved, args.by_task)?;
    match format {
        RowsFormat::Table => {
            rows::record(format, &summary(solved)?, out)?;
            writeln!(out)?;
        }
        RowsFormat::Json => {
            let mut fields = facts::of_result(solved.spec, Some(solved.result));
            fields.push(("task_count", solved.task_count.into()));
            write!(out, "{{")?;
            rows::write_members(fields.iter().map(|(name, value)| (*name, value)), out)?;
            write!(out, ",\"{}\":", listing.noun())?;
        }
        RowsFormat::Csv => {}
    }
    let mut rows = Rows::new(format, &listing.columns(), out)?;
    let left_out = match format == RowsFormat::Table && !args.all {
        true => abridge(&listing, TABLE_ROWS, |row| Ok(rows.push(&row)?))?,
        false => listing.for_each(0..listing.len(), |row| Ok(rows.push(&row)?)).map(|()| 0)?,
    };
    rows.finish()?;
    if format == RowsFormat::Json {
        writeln!(out, "}}")?;
    } else if left_out > 0 {
        writeln!(
            out,
            "\n{left_out} {} are not shown; --all or --format csv gives every one.",
            listing.noun()
        )?;
    }
    Ok(())
}

pub(super) fn report(solved: &Solved<'_>, path: &Path, out: &mut dyn Write) -> anyhow::Result<()> {
    let page = report::page(solved)?;
    match path.as_os_str() == "-" {
        true => Ok(out.write_all(page.as_bytes())?),
        false => {
            std::fs::write(path, page).with_context(|| format!("cannot write {}", path.display()))
        }
    }
}

/// The result, and what it saves over each naive plan that keeps the rules.
fn summary(solved: &Solved<'_>) -> anyhow::Result<Vec<Field>> {
    let mut fields = facts::of_result(solved.spec, Some(solved.result));
    let mut savings = Vec::new();
    for (length, plan) in [(solved.task_count, "one batch"), (1, "one task per batch")] {
        let price = solved.price_every(length)?;
        let saved = text::saving(price.total_cost, solved.result.total_cost)
            .filter(|_| price.violations.is_empty());
        savings.extend(saved.map(|saved| format!("{saved} over {plan}")));
    }
    fields.push(("saves", Value::List(savings)));
    Ok(fields)
}

/// Emits at most about `most` rows, from both ends, with long text cut. Says how many it left out.
fn abridge(
    listing: &Listing<'_>,
    most: u64,
    mut emit: impl FnMut(Vec<Value>) -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
    let mut emit_short = |mut row: Vec<Value>| {
        for value in &mut row {
            if let Value::Text(text) = value {
                *text = text::shortened(text, TABLE_TEXT_CHARS).into_owned();
            }
        }
        emit(row)
    };
    let (len, head, tail) = (listing.len(), most / 2, most / 8);
    if len <= most {
        return listing.for_each(0..len, emit_short).map(|()| 0);
    }
    listing.for_each(0..head, &mut emit_short)?;
    let mut gap = vec![Value::Missing; listing.columns().len()];
    gap[0] = "...".into();
    emit_short(gap)?;
    listing.for_each(len - tail..len, emit_short)?;
    Ok(len - head - tail)
}
