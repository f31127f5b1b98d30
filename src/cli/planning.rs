//! The commands that make a plan: solve, submit and rerun.

use std::{
    io::Write,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant, SystemTime},
};

use super::{
    args::{FileArgs, Format, OutputArgs},
    exit::NoPlan,
    interrupt::Interrupt,
    print,
    reading::{read_problem, read_spec},
    remote::Remote,
    stderr::{self, say},
};
use crate::{
    flags::{SpecFlags, offer_to_reorder},
    input::{InputOptions, Notation, OwnRows},
    job::{Job, JobFailure, JobResult},
    output::{InMemory, MAX_SHEET_TASKS, Solved, facts},
    problem::{Plan, Problem},
    solver::{self, Control, SolveError},
};

const POLL: Duration = Duration::from_millis(100);

pub(super) fn solve(args: &FileArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let (problem, own_rows) = read_to_plan(args)?;
    let may_search = problem.spec.reorder || problem.tasks.totals.has_dates();
    let (plan, solve_duration) =
        solve_here(&problem, may_search.then(Interrupt::catch).transpose()?)?;
    let OutputArgs { format, report, output, .. } = &args.output;
    if *format == Format::Cost && report.is_none() && output.is_none() {
        return print::cost(plan.total_cost(), plan.lower_bound(), out);
    }
    let solved = Solved {
        id: None,
        made: SystemTime::now(),
        spec: &problem.spec,
        task_count: problem.tasks.totals.count,
        result: JobResult::new(&plan, &plan.price(&problem), solve_duration),
        source: Box::new(InMemory { problem: &problem, plan: &plan }),
    };
    print::plan(&solved, own_rows.as_ref(), &args.output, out)
}

fn read_to_plan(args: &FileArgs) -> anyhow::Result<(Problem, Option<OwnRows>)> {
    let own_rows = args.output.wants_a_workbook().then_some(MAX_SHEET_TASKS);
    let read =
        read_problem(&args.file, &args.spec, &InputOptions { own_rows, ..args.input.clone() })?;
    print::check_fits(&args.output, read.0.tasks.totals.count)?;
    Ok(read)
}

/// The result alone, or why there is none.
pub(super) fn result_of(problem: &Problem) -> Result<JobResult, String> {
    let (plan, took) = solve_here(problem, None).map_err(|error| format!("{error:#}"))?;
    Ok(JobResult::new(&plan, &plan.price(problem), took))
}

fn solve_here(problem: &Problem, interrupt: Option<Interrupt>) -> anyhow::Result<(Plan, Duration)> {
    let start = Instant::now();
    let plan = solve_with_bar(problem, interrupt).map_err(|error| match error {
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
    Ok((plan, start.elapsed()))
}

pub(super) fn submit(
    remote: &Remote,
    args: &FileArgs,
    detach: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let (problem, own_rows) = read_to_plan(args)?;
    let bar = stderr::bar("uploading", Some(problem.tasks.totals.count));
    let shown = bar.clone();
    let job = remote.run(
        remote.client.submit_with_progress(problem, Arc::new(move |sent| shown.set_position(sent))),
    );
    bar.finish_and_clear();
    follow(remote, &job?, own_rows.as_ref(), detach, &args.output, out)
}

pub(super) fn rerun(
    remote: &Remote,
    source: &Job,
    flags: &SpecFlags,
    notation: &Notation,
) -> anyhow::Result<Job> {
    let mut spec = read_spec(flags, notation, &source.spec)?;
    spec.provenance.variation = facts::variation(&source.spec, &spec, None);
    remote.warn_of_unseen_families(&source.id, &spec)?;
    Ok(remote.run(remote.client.rerun(&source.id, spec))?)
}

/// Prints a new job's id, or waits for it and prints its plan.
pub(super) fn follow(
    remote: &Remote,
    job: &Job,
    own_rows: Option<&OwnRows>,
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
    print::plan(&remote.solved(&ended?)?, own_rows, args, out)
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
