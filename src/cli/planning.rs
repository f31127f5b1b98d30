//! The commands that make a plan: solve, submit and rerun.

use std::{
    fs::File,
    io::{self, Write},
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use anyhow::Context;

use super::{
    args::{FileArgs, Format, OutputArgs},
    exit::BadInput,
    output::{self, text::printable},
    progress,
    remote::Remote,
    say,
    source::{Place, Solved},
    spec_flags::SpecFlags,
};
use crate::{
    input::{self, Input},
    job::{Job, JobResult},
    problem::{Plan, Problem, Spec, limits::quoted},
    solver::{self, Control, SolveError},
};

pub(super) fn solve(args: &FileArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let problem = read_problem(args)?;
    let start = Instant::now();
    let plan = solve_with_bar(&problem).map_err(|error| match error {
        SolveError::Infeasible(why) => {
            let name = why
                .task()
                .and_then(|task| problem.tasks.locate(task))
                .and_then(|(chunk, row)| chunk.name(row));
            anyhow::Error::new(SolveError::Infeasible(why.with_task_name(name)))
                .context("INFEASIBLE")
        }
        other => other.into(),
    })?;
    let solve_duration = start.elapsed();
    if args.output.format == Format::Cost && args.output.report.is_none() {
        return Ok(writeln!(out, "{}", plan.total_cost())?);
    }
    let result = JobResult {
        total_cost: plan.total_cost(),
        batch_count: plan.batch_count() as u64,
        finish_time: problem.price(plan.lengths()).finish_time,
        solve_duration,
    };
    let place = Place::Local { problem: &problem, plan: &plan };
    output::plan(
        &Solved { spec: &problem.spec, task_count: problem.tasks.totals.count, result, place },
        &args.output,
        out,
    )
}

pub(super) fn submit(
    remote: &Remote,
    args: &FileArgs,
    detach: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let problem = read_problem(args)?;
    let bar = progress::bar("uploading", Some(problem.tasks.totals.count));
    let shown = bar.clone();
    let job = remote.run(
        remote.client.submit_with_progress(problem, Arc::new(move |sent| shown.set_position(sent))),
    );
    bar.finish_and_clear();
    follow(remote, &job?, detach, &args.output, out)
}

pub(super) fn rerun(remote: &Remote, source: &Job, flags: &SpecFlags) -> anyhow::Result<Job> {
    Ok(remote.run(remote.client.rerun(&source.id, flags.apply(&source.spec)?))?)
}

/// Prints a new job's id, or waits for it and prints its plan.
pub(super) fn follow(
    remote: &Remote,
    job: &Job,
    detach: bool,
    args: &OutputArgs,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if detach {
        return Ok(writeln!(out, "{}", job.id)?);
    }
    say(format_args!("job {}", printable(&job.id)));
    output::plan(&remote.solved(&remote.wait(&job.id, |_| ())?)?, args, out)
}

fn read_problem(args: &FileArgs) -> anyhow::Result<Problem> {
    let is_stdin = args.file.as_os_str() == "-";
    let name = if is_stdin { "stdin".to_owned() } else { args.file.display().to_string() };
    let read = || match is_stdin {
        true => {
            input::read(progress::bar("reading", None).wrap_read(io::stdin().lock()), &args.input)
        }
        false => {
            let file = File::open(&args.file)?;
            input::read(
                progress::bar("reading", Some(file.metadata()?.len())).wrap_read(file),
                &args.input,
            )
        }
    };
    let Input { tasks, decimals, setup, notes } = read().context(BadInput(name.clone()))?;
    for note in notes {
        say(format_args!("{}: {}", printable(&name), printable(&note)));
    }
    if setup.or(args.spec.setup).is_none() {
        return Err(
            BadInput(format!("{name}: a table has no setup time; give one with --setup")).into()
        );
    }
    let setup_time = setup.and_then(|setup| setup.units_at(0)).unwrap_or(0) as i64;
    let spec = args.spec.apply(&Spec { setup_time, decimals, ..Spec::default() })?;
    for family in spec.family_setup_times.keys().filter(|_| tasks.totals.has_families) {
        let mut known = tasks
            .chunks
            .iter()
            .flat_map(|chunk| &chunk.families)
            .flat_map(|families| families.distinct.iter());
        if !known.any(|known| known == family) {
            say(format_args!(
                "{}: no task has the family {} of --family-setup",
                printable(&name),
                quoted(family)
            ));
        }
    }
    let tasks = tasks.shifted(decimals.shift_to(spec.decimals)?)?;
    Ok(Problem::from_list(spec, tasks)?)
}

fn solve_with_bar(problem: &Problem) -> Result<Plan, SolveError> {
    let control = &Control::default();
    thread::scope(|scope| {
        let (_solving, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = progress::bar("solving", Some(progress::WHOLE));
            while ended.recv_timeout(Duration::from_millis(100))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                progress::set_fraction(&bar, control.progress());
            }
        });
        solver::solve(problem, control)
    })
}
