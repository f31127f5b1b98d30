//! The commands that make a plan: solve, submit and rerun.

use std::{
    io::Write,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    args::{FileArgs, Format, OutputArgs},
    print,
    reading::{read_problem, read_spec},
    remote::Remote,
    spec_flags::SpecFlags,
    stderr::{self, say},
};
use crate::{
    input::Notation,
    job::{Job, JobResult},
    output::{InMemory, Solved},
    problem::{Plan, Problem},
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
        return print::cost(plan.total_cost(), plan.lower_bound(), out);
    }
    let solved = Solved {
        id: None,
        spec: &problem.spec,
        task_count: problem.tasks.totals.count,
        result: JobResult::new(&plan, &problem.price(plan.lengths()), solve_duration),
        source: Box::new(InMemory { problem: &problem, plan: &plan }),
    };
    print::plan(&solved, &args.output, out)
}

pub(super) fn submit(
    remote: &Remote,
    args: &FileArgs,
    detach: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let problem = read_problem(args)?;
    let bar = stderr::bar("uploading", Some(problem.tasks.totals.count));
    let shown = bar.clone();
    let job = remote.run(
        remote.client.submit_with_progress(problem, Arc::new(move |sent| shown.set_position(sent))),
    );
    bar.finish_and_clear();
    follow(remote, &job?, detach, &args.output, out)
}

pub(super) fn rerun(
    remote: &Remote,
    source: &Job,
    flags: &SpecFlags,
    notation: &Notation,
) -> anyhow::Result<Job> {
    let spec = read_spec(flags, notation, &source.spec)?;
    remote.warn_of_unseen_families(&source.id, &spec)?;
    Ok(remote.run(remote.client.rerun(&source.id, spec))?)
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
    say(format_args!("job {}", job.id));
    print::plan(&remote.solved(&remote.wait(&job.id, |_| ())?)?, args, out)
}

fn solve_with_bar(problem: &Problem) -> Result<Plan, SolveError> {
    let control = &Control::default();
    thread::scope(|scope| {
        let (_solving, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = stderr::bar("solving", Some(stderr::WHOLE));
            while ended.recv_timeout(Duration::from_millis(100))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                stderr::set_fraction(&bar, control.progress());
            }
        });
        solver::solve(problem, control)
    })
}
