//! Prints a plan as the flags ask.

use std::{io::Write, path::Path};

use super::{args::OutputArgs, output_file, stderr::say};
use crate::{
    output::{self, PlanView, Solved, rows::Format},
    problem::Decimal,
};

pub(super) fn plan(
    solved: &Solved<'_>,
    args: &OutputArgs,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if let Some(path) = &args.report {
        report(solved, path, out)?;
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
    output_file::write(path, output::report(solved)?.as_bytes(), out)
}
