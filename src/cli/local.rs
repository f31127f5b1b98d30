//! Solves in this process, with no server.

use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::ensure;
use clap::Args;

use super::exit::NoPlan;
use super::interrupt::{Interrupt, POLL_PERIOD};
use super::stderr::{self, say};
use crate::flags::{SpecFlags, reordering_remedy, with_task_names};
use crate::input::InputOptions;
use crate::job::{JobFailure, JobResult, is_id};
use crate::message::{Fields, Flags, Place};
use crate::problem::{MachineResult, Plan, Problem};
use crate::solver::{self, Control, SolveError};

/// A stored job, or a file with its flags.
#[derive(Args)]
pub(super) struct JobOrFile {
    /// A job's id, or a file of tasks, which needs no server
    #[arg(value_name = "JOB|FILE")]
    pub source: String,
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    pub input: InputOptions,
}

impl JobOrFile {
    pub fn is_file(&self) -> bool {
        is_file(&self.source)
    }
}

/// Whether `text` names a file, and not a job.
pub(super) fn is_file(text: &str) -> bool {
    text == "-" || text.contains(['.', '/']) || (Path::new(text).is_file() && !is_id(text))
}

/// A plan that the evaluator has confirmed, with its figures.
#[derive(Debug)]
pub(super) struct Confirmed {
    pub plan: Plan,
    pub result: JobResult,
    pub machines: Vec<MachineResult>,
}

/// `interrupt` lets Ctrl-C end a search early.
pub(super) fn solve(problem: &Problem, interrupt: Option<Interrupt>) -> anyhow::Result<Confirmed> {
    let start = Instant::now();
    let plan = solve_with_bar(problem, interrupt).map_err(|error| explain(error, problem))?;
    confirm(problem, plan, start.elapsed())
}

/// The inner error says why the problem has no plan. The outer one is a fault that ends the command.
pub(super) fn outcome(problem: &Problem) -> anyhow::Result<Result<JobResult, String>> {
    match solve(problem, None) {
        Ok(confirmed) => Ok(Ok(confirmed.result)),
        Err(error) if error.is::<SolveError>() => Ok(Err(format!("{error:#}"))),
        Err(error) => {
            // A sweep's CSV and JSON give the cause as a server stores it, in the contract's words.
            let NoPlan(mut message) = error.downcast()?;
            let remedy =
                message.remedies.pop().map(|remedy| format!("; {}", remedy.in_words(&Flags)));
            Ok(Err(message.phrase().in_words(&Fields) + &remedy.unwrap_or_default()))
        }
    }
}

fn confirm(problem: &Problem, plan: Plan, took: Duration) -> anyhow::Result<Confirmed> {
    let price = plan.price(problem);
    ensure!(
        plan.is_confirmed_by(&price),
        "internal error: the solver's plan did not pass its check, so it is not shown; please report this as a bug"
    );
    let result = JobResult::new(&plan, &price, took);
    Ok(Confirmed { plan, result, machines: price.machines })
}

fn explain(error: SolveError, problem: &Problem) -> anyhow::Error {
    match error {
        SolveError::Infeasible(why) => {
            let task = why.task().and_then(|task| problem.tasks.locate(task));
            let why = why.with_task_name(task.and_then(|(chunk, row)| chunk.name(row)));
            let mut message =
                with_task_names(SolveError::Infeasible(why).message(), &problem.tasks);
            message.remedies.extend(reordering_remedy(&problem.spec));
            NoPlan(message.at(Place::Named(JobFailure::INFEASIBLE.to_owned()))).into()
        }
        SolveError::NoPlanFound => anyhow::Error::new(error).context(JobFailure::NO_PLAN_FOUND),
        other => other.into(),
    }
}

fn solve_with_bar(problem: &Problem, mut interrupt: Option<Interrupt>) -> Result<Plan, SolveError> {
    let control = &Control::default();
    thread::scope(|scope| {
        // Dropping the sender when the solver returns wakes the bar's thread and ends it.
        let (_solving, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = stderr::bar("solving", Some(stderr::WHOLE));
            while ended.recv_timeout(POLL_PERIOD) == Err(mpsc::RecvTimeoutError::Timeout) {
                stderr::show_progress(&bar, control.progress(), control.best_so_far());
                if interrupt.take_if(|interrupt| interrupt.was_pressed()).is_some() {
                    control.stop();
                    let note = "stopping with the best plan so far; Ctrl-C again gives up";
                    bar.suspend(|| say(note));
                }
            }
        });
        solver::solve(problem, control)
    })
}

#[test]
fn a_plan_is_refused_unless_the_evaluator_agrees_with_it() {
    use crate::problem::{Decimal, Spec, Tasks};
    let mut spec = Spec { setup_time: 1, ..Spec::default() };
    let tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
    let problem = Problem::new(spec.clone(), &tasks).unwrap();
    let Confirmed { plan, result, .. } = solve(&problem, None).unwrap();
    assert_eq!(result.total_cost.to_string(), "153");

    let wrong_cost = Plan::optimal(Decimal::new(152, 0), plan.ends.to_vec());
    spec.rules.max_batch_tasks = Some(1);
    let stricter = Problem::new(spec, &tasks).unwrap();
    for (problem, plan) in [(&problem, wrong_cost), (&stricter, plan)] {
        let error = confirm(problem, plan, Duration::ZERO).unwrap_err();
        assert!(error.to_string().starts_with("internal error"), "{error}");
    }
}
