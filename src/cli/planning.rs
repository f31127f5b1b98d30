//! The commands that make a plan: solve, submit and rerun.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use clap::Args;

use super::exit::with_rows;
use super::interrupt::{Interrupt, POLL_PERIOD};
use super::local::{self, Confirmed};
use super::print::{self, OutputArgs};
use super::reading::{Reading, read_file, read_spec};
use super::remote::Remote;
use super::stderr::{self, say};
use super::stdout::Stdout;
use crate::flags::{SpecFlags, machine_effects};
use crate::input::{InputOptions, Notation, OwnRows};
use crate::job::{InMemory, Job, Solved};
use crate::output::{MAX_SHEET_TASKS, facts};

#[derive(Args)]
pub(super) struct FileArgs {
    /// Tasks as a spreadsheet, a table in text or HTML, or the judge format, perhaps gzipped or zipped; - is stdin
    pub file: PathBuf,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    pub input: InputOptions,
}

pub(super) fn solve(args: &FileArgs, out: &mut Stdout) -> anyhow::Result<()> {
    let Reading { problem, own_rows, rows, .. } = read_to_plan(args)?;
    let may_search = problem.spec.reorder || problem.spec.depends_on_clock(&problem.tasks.totals);
    let Confirmed { plan, result, machines } =
        local::solve(&problem, may_search.then(Interrupt::catch).transpose()?)
            .map_err(|error| with_rows(error, &rows))?;
    let solved = Solved {
        id: None,
        plan_time: SystemTime::now(),
        spec: &problem.spec,
        task_count: problem.tasks.totals.count,
        result,
        machines: &machines,
        source: Box::new(InMemory { problem: &problem, plan: &plan }),
    };
    print::plan(&solved, own_rows.as_ref(), &args.output, out)
}

/// Keeps the file's own rows, if a workbook is to repeat them.
fn read_to_plan(args: &FileArgs) -> anyhow::Result<Reading> {
    let own_rows = args.output.wants_a_workbook().then_some(MAX_SHEET_TASKS);
    let options = InputOptions { own_rows, ..args.input.clone() };
    let reading = read_file(&args.file, &args.spec, &options)?;
    args.output.check_fits(reading.problem.tasks.totals.count)?;
    Ok(reading)
}

pub(super) fn submit(
    remote: &Remote,
    args: &FileArgs,
    detach: bool,
    out: &mut Stdout,
) -> anyhow::Result<()> {
    let Reading { problem, own_rows, rows, .. } = read_to_plan(args)?;
    let bar = stderr::bar("uploading", Some(problem.tasks.totals.count));
    let shown = bar.clone();
    let on_progress = Arc::new(move |sent| shown.set_position(sent));
    let note = |note| bar.suspend(|| say(note));
    let job = remote.run(remote.client.submit_with_optional_details(problem, on_progress, note));
    bar.finish_and_clear();
    follow(remote, &job?, own_rows.as_ref(), detach, &args.output, out)
        .map_err(|error| with_rows(error, &rows))
}

pub(super) fn rerun(
    remote: &Remote,
    source: &Job,
    flags: &SpecFlags,
    notation: &Notation,
) -> anyhow::Result<Job> {
    let mut spec = read_spec(flags, notation, &source.spec)?;
    machine_effects(&spec, None).iter().for_each(say);
    spec.provenance.variation = facts::variation(&source.spec, &spec, None);
    remote.warn_of_unseen_families(&source.id, &spec)?;
    match remote.kept_dates(source, &spec)? {
        Some(dates) => remote.resubmit(&source.id, &dates, dates.fitted(spec)),
        None => Ok(remote.run(remote.client.rerun(&source.id, spec))?),
    }
}

/// Prints a new job's id, or waits for it and prints its plan.
pub(super) fn follow(
    remote: &Remote,
    job: &Job,
    own_rows: Option<&OwnRows>,
    detach: bool,
    args: &OutputArgs,
    out: &mut Stdout,
) -> anyhow::Result<()> {
    if detach {
        return Ok(writeln!(out, "{}", job.id)?);
    }
    let id = &job.id;
    let interrupt = Interrupt::catch()?;
    say(format_args!("job {id}"));
    let pressed = async {
        while !interrupt.was_pressed() {
            tokio::time::sleep(POLL_PERIOD).await;
        }
    };
    let ended = remote.run(async {
        tokio::select! {
            ended = remote.watch(id, |_| ()) => Some(ended),
            () = pressed => None,
        }
    });
    let Some(ended) = ended else {
        say(format_args!(
            "job {id} goes on. `batchplan watch {id}` follows it, `batchplan stop {id}` keeps its best plan so far, and `batchplan cancel {id}` gives it up."
        ));
        return Ok(interrupt.end_process()?);
    };
    drop(interrupt);
    print::plan(&remote.solved(&ended?)?, own_rows, args, out)
}
