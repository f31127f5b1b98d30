//! The commands that make a plan: solve, submit and rerun.

use std::{
    io::Write,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    args::{FileArgs, Format, OutputArgs},
    exit::{NoPlan, offer_to_reorder},
    interrupt::Interrupt,
    print,
    reading::{read_problem, read_spec},
    remote::Remote,
    spec_flags::SpecFlags,
    stderr::{self, say},
};
use crate::{
    input::Notation,
    job::{Job, JobFailure, JobResult},
    output::{InMemory, Solved},
    problem::{Plan, Problem},
    solver::{self, Control, SolveError},
};

const POLL: Duration = Duration::from_millis(100);

pub(super) fn solve(args: &FileArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let problem = read_problem(args)?;
    let may_search = problem.spec.reorder || problem.tasks.totals.has_dates();
    let interrupt = may_search.then(Interrupt::catch).transpose()?;
    let start = Instant::now();
    let plan = solve_with_bar(&problem, interrupt).map_err(|error| match error {
        SolveError::Infeasible(why) => {
            let name = why
                .task()
                .and_then(|task| problem.tasks.locate(task))
                .and_then(|(chunk, row)| chunk.name(row));
            let (why, offer) = (why.with_task_name(name), offer_to_reorder(&problem.spec));
            anyhow::Error::new(NoPlan(format!("{}: {why}{offer}", JobFailure::INFEASIBLE)))
        }
        SolveError::NoPlanFound => anyhow::Error::new(error).context(JobFailure::NO_PLAN_FOUND),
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
        result: JobResult::new(&plan, &plan.price(&problem), solve_duration),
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
    let (id, interrupt) = (&job.id, Interrupt::catch()?);
    say(format_args!("job {id}"));
    let pressed = async {
        while !interrupt.was_pressed() {
            tokio::time::sleep(POLL).await;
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
        return Ok(interrupt.give_way()?);
    };
    drop(interrupt);
    print::plan(&remote.solved(&ended?)?, args, out)
}

fn solve_with_bar(problem: &Problem, mut interrupt: Option<Interrupt>) -> Result<Plan, SolveError> {
    let control = &Control::default();
    thread::scope(|scope| {
        let (_solving, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = stderr::bar("solving", Some(stderr::WHOLE));
            while ended.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
                stderr::set_standing(&bar, control.progress(), control.best_so_far());
                if interrupt.take_if(|interrupt| interrupt.was_pressed()).is_some() {
                    control.stop();
                    bar.suspend(|| {
                        say("stopping with the best plan so far; Ctrl-C again gives up")
                    });
                }
            }
        });
        solver::solve(problem, control)
    })
}
