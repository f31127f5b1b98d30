//! Prints a plan as the flags ask.

use std::{io::Write, path::Path};

use super::{args::OutputArgs, output_file};
use crate::output::{self, PlanView, Solved};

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
    output::write_plan(solved, PlanView { format, by_task: args.by_task, in_full: args.all }, out)
}

pub(super) fn report(solved: &Solved<'_>, path: &Path, out: &mut dyn Write) -> anyhow::Result<()> {
    output_file::write(path, output::report(solved)?.as_bytes(), out)
}
