//! Prints a plan as the flags ask.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::output_file;
use super::stderr::say;
use super::stdout::Stdout;
use crate::input::OwnRows;
use crate::job::{JobResult, Solved};
use crate::output::{self, PlanView, rows};
use crate::problem::Invalid;

#[derive(Args)]
pub(super) struct OutputArgs {
    /// How to print the plan
    #[arg(long, default_value = "table")]
    pub format: Format,
    /// Give each task's batch and finish time, instead of the batches
    #[arg(long)]
    pub by_task: bool,
    /// With --by-task, give all of each task's details, such as its customer, even in CSV
    #[arg(long, requires = "by_task")]
    pub with_details: bool,
    /// Do not shorten a long table
    #[arg(long)]
    pub all: bool,
    /// Also write the plan as an HTML page
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Also write the plan to a file whose name ends in .xlsx, .csv, .json or .html
    #[arg(short, long, value_name = "FILE", value_parser = output_with_a_kind)]
    pub output: Option<PathBuf>,
}

impl OutputArgs {
    pub fn wants_a_workbook(&self) -> bool {
        self.output.as_deref().and_then(FileKind::of) == Some(FileKind::Workbook)
    }

    fn view(&self, format: rows::Format, in_full: bool) -> PlanView {
        PlanView { format, by_task: self.by_task, in_full, with_details: self.with_details }
    }

    /// Lets a command refuse a workbook that would be too long before it does any planning.
    pub fn check_fits(&self, task_count: u64) -> Result<(), Invalid> {
        if self.wants_a_workbook() { output::check_fits_a_sheet(task_count) } else { Ok(()) }
    }
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub(super) enum Format {
    Table,
    Json,
    Csv,
    Cost,
}

impl Format {
    /// `None` for the cost alone.
    pub fn for_rows(self) -> Option<rows::Format> {
        match self {
            Self::Table => Some(rows::Format::Table),
            Self::Json => Some(rows::Format::Json),
            Self::Csv => Some(rows::Format::Csv),
            Self::Cost => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum FileKind {
    Workbook,
    Rows(rows::Format),
    Html,
}

impl FileKind {
    fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "xlsx" => Some(Self::Workbook),
            "csv" => Some(Self::Rows(rows::Format::Csv)),
            "json" => Some(Self::Rows(rows::Format::Json)),
            "html" | "htm" => Some(Self::Html),
            _ => None,
        }
    }
}

fn output_with_a_kind(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    FileKind::of(&path).map(|_| path).ok_or("its name must end in .xlsx, .csv, .json or .html")
}

pub(super) fn plan(
    solved: &Solved<'_>,
    own_rows: Option<&OwnRows>,
    args: &OutputArgs,
    out: &mut Stdout,
) -> anyhow::Result<()> {
    if let Some(path) = &args.report {
        report(solved, None, path, out)?;
    }
    if let Some(path) = &args.output {
        if let Some(FileKind::Rows(format)) = FileKind::of(path) {
            let view = args.view(format, true);
            output_file::write(path, &|file| output::write_plan(solved, view, file), out)?;
        } else {
            report(solved, own_rows, path, out)?;
        }
    }
    let Some(format) = args.format.for_rows() else {
        return cost(&solved.result, out);
    };
    if format == rows::Format::Csv {
        note_if_unproved(&solved.result);
    }
    output::write_plan(solved, args.view(format, args.all), out)
}

pub(super) fn cost(result: &JobResult, out: &mut dyn Write) -> anyhow::Result<()> {
    note_if_unproved(result);
    Ok(writeln!(out, "{}", result.total_cost)?)
}

/// CSV and the bare cost have no place for the lower bound, so it goes to stderr.
fn note_if_unproved(result: &JobResult) {
    let JobResult { total_cost, lower_bound, .. } = result.still_to_do();
    if total_cost == lower_bound {
        return;
    }
    let bound = if result.standing().has_started_cost() {
        format!("what is still to do costs {total_cost}, and in no plan less than {lower_bound}")
    } else {
        format!("no plan costs less than {lower_bound}")
    };
    say(format_args!("this plan is not proved optimal; {bound}"));
}

/// Writes a workbook if the file's name asks for one, and otherwise the HTML page.
pub(super) fn report(
    solved: &Solved<'_>,
    own_rows: Option<&OwnRows>,
    path: &Path,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let bytes = match FileKind::of(path) {
        Some(FileKind::Workbook) => output::workbook(solved, own_rows)?,
        _ => output::report::standalone(solved)?.into_bytes(),
    };
    output_file::write(path, &|file| Ok(file.write_all(&bytes)?), out)
}
