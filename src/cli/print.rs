//! Prints a plan as the flags ask.

use std::{io::Write, path::Path};

use super::{
    args::OutputArgs,
    output_file::{self, FileKind},
    stderr::say,
};
use crate::{
    input::OwnRows,
    output::{self, PlanView, Solved, rows::Format},
    problem::{Decimal, Invalid},
};

/// So that an output that cannot be written is refused before any planning.
pub(super) fn check_fits(args: &OutputArgs, task_count: u64) -> Result<(), Invalid> {
    if args.wants_a_workbook() { output::check_fits_a_sheet(task_count) } else { Ok(()) }
}

pub(super) fn plan(
    solved: &Solved<'_>,
    own_rows: Option<&OwnRows>,
    args: &OutputArgs,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if let Some(path) = &args.report {
        report(solved, path, out)?;
    }
    if let Some(path) = &args.output {
        let rows = |format| PlanView { format, by_task: args.by_task, in_full: true };
        let content = |file: &mut dyn Write| match FileKind::of(path) {
            Some(FileKind::Csv) => output::write_plan(solved, rows(Format::Csv), file),
            Some(FileKind::Json) => output::write_plan(solved, rows(Format::Json), file),
            _ => Ok(file.write_all(&document(solved, own_rows, path)?)?),
        };
        output_file::write(path, &content, out)?;
    }
    let Some(format) = args.format.for_rows() else {
        return cost(solved.result.total_cost, solved.result.lower_bound, out);
    };
    if format == Format::Csv {
        note_if_unproved(solved.result.total_cost, solved.result.lower_bound);
    }
    output::write_plan(solved, PlanView { format, by_task: args.by_task, in_full: args.all }, out)
}

pub(super) fn cost(cost: Decimal, lower_bound: Decimal, out: &mut dyn Write) -> anyhow::Result<()> {
    note_if_unproved(cost, lower_bound);
    Ok(writeln!(out, "{cost}")?)
}

/// For the formats that have no place to say so.
fn note_if_unproved(cost: Decimal, lower_bound: Decimal) {
    if cost != lower_bound {
        say(format_args!("this plan is not proved optimal; no plan costs less than {lower_bound}"));
    }
}

pub(super) fn report(solved: &Solved<'_>, path: &Path, out: &mut dyn Write) -> anyhow::Result<()> {
    let bytes = document(solved, None, path)?;
    output_file::write(path, &|file| Ok(file.write_all(&bytes)?), out)
}

/// A workbook if the file's name asks for one, and else the page.
fn document(
    solved: &Solved<'_>,
    own_rows: Option<&OwnRows>,
    path: &Path,
) -> anyhow::Result<Vec<u8>> {
    match FileKind::of(path) {
        Some(FileKind::Workbook) => output::workbook(solved, own_rows),
        _ => output::report::standalone(solved).map(String::into_bytes),
    }
}
