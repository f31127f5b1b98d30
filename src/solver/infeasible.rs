//! Says why a job has no plan, in the user's units.

use std::ops::Range;

use super::{Infeasible, SolveError};
use crate::message::{Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{BatchLoad, Eligibility, LoadedBatch, Problem, Spec};

/// A message names at most this many reasons, and this many machines for each.
const MAX_LISTED: usize = 8;

pub(super) fn because(cause: Phrase, task: Option<usize>) -> SolveError {
    SolveError::Infeasible(Infeasible { cause, task })
}

pub(super) fn too_few_batches(limit: usize, needed: usize) -> SolveError {
    let cause = format!(" is {limit}, but the other rules need at least {needed} batches");
    because(Phrase::from(Setting::MaxBatches) + cause, None)
}

/// `obstacle` is what is wrong with a batch of that task alone.
pub(super) fn fits_no_batch(task: usize, obstacle: Phrase) -> SolveError {
    because(Phrase::task(task as u64) + " fits no batch: alone it " + obstacle, Some(task))
}

/// Says which upper limit a batch passes, or else that no shift holds it. The caller knows that one
/// of those is so.
pub(super) fn broken_limit(spec: &Spec, machine: usize, load: &BatchLoad) -> Phrase {
    let rules = spec.machines.get(machine).map_or(spec.rules, |it| it.rules(spec.rules)).in_force();
    let obstacles = rules.filter_map(|(rule, limit)| rule.obstacle(limit, load, spec.decimals));
    obstacles.last().unwrap_or_else(|| fits_no_shift(spec, load))
}

fn fits_no_shift(spec: &Spec, load: &BatchLoad) -> Phrase {
    let time = load.setup + load.work;
    let (longest, regular) = longest_shifts(spec);
    let shifts = if time > longest {
        format!("the longest shift is {}", spec.time(longest))
    } else {
        format!(
            "the longest regular shift is {}, and it is too late for any longer one",
            spec.time(regular)
        )
    };
    let (time, setup) = (spec.time(time), spec.time(load.setup));
    Phrase::from(format!("takes {time} with its setup of {setup}, but {shifts}, and "))
        + Setting::ShiftEnd
        + " is finish-before"
}

/// The longest shift of all, and the longest regular one.
fn longest_shifts(spec: &Spec) -> (i64, i64) {
    let longest = spec.shift_table().and_then(|table| table.longest().zip(table.longest_regular()));
    longest.expect("the solver forbids only batches that break a rule or fit no shift")
}

/// Says why each machine refuses a task. `obstacle` gives the limit that the task alone passes on a
/// machine that would otherwise take it.
pub(super) fn no_machine(
    problem: &Problem,
    task: usize,
    obstacle: impl Fn(usize) -> Option<Phrase>,
) -> SolveError {
    let position = problem.tasks.position(task);
    let cause = Phrase::from("no machine can take ") + Phrase::task(position as u64) + ": ";
    because(cause + refusals(problem, task, obstacle), Some(position))
}

/// Adds the machine's name to the error from splitting its tasks.
pub(super) fn on_machine(error: SolveError, problem: &Problem, machine: usize) -> SolveError {
    let SolveError::Infeasible(Infeasible { cause, task }) = error else { return error };
    let name = quoted(&problem.spec.machines[machine].name);
    let cause = problem.spec.machines[machine].with_own_limits(cause);
    let mut cause = Phrase::from(format!("on the machine {name}, ")) + cause;
    if let Some(position) = task.filter(|_| problem.spec.machines.len() > 1) {
        let task = problem.tasks.index_of(position);
        cause = cause + "; the task has no other machine: " + refusals(problem, task, |_| None);
    }
    because(cause, task)
}

/// The machines that refuse a task, grouped by their reason.
fn refusals(problem: &Problem, task: usize, obstacle: impl Fn(usize) -> Option<Phrase>) -> Phrase {
    let eligibility = Eligibility::new(&problem.spec);
    let (chunk, row) = problem.tasks.locate(task).expect("it is one of the job's tasks");
    let entry = chunk.machines().map_or("", |entries| entries.get(row));
    let family = chunk.family(row).unwrap_or_default();
    let mut groups: Vec<(Phrase, Vec<String>)> = Vec::new();
    for (index, machine) in problem.spec.machines.iter().enumerate() {
        let reason = if !eligibility.listed(entry).contains(index) {
            format!("the task may run only on {}", quoted(entry)).into()
        } else if !eligibility.accepting(family).contains(index) {
            format!("its family, {}, is not accepted", quoted(family)).into()
        } else if let Some(obstacle) = obstacle(index) {
            Phrase::from("alone it ") + machine.with_own_limits(obstacle)
        } else {
            continue;
        };
        match groups.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(quoted(&machine.name)),
            None => groups.push((reason, vec![quoted(&machine.name)])),
        }
    }
    let more_reasons = if groups.len() > MAX_LISTED { "; and so on" } else { "" };
    let mut all = Phrase::default();
    for (index, (reason, mut names)) in groups.into_iter().take(MAX_LISTED).enumerate() {
        if names.len() > MAX_LISTED {
            let others = names.split_off(MAX_LISTED - 1).len();
            names.push(format!("and {others} more"));
        }
        let separator = if index == 0 { "" } else { "; " };
        all = all + format!("{separator}on {}, ", names.join(", ")) + reason;
    }
    let is_unknown = eligibility.listed(entry).len() == 0;
    all + more_reasons
        + if is_unknown { "; add a machine of that name, or change the task's entry" } else { "" }
}

/// The place in a given order that no plan gets past.
#[derive(Debug)]
pub(super) enum DeadEnd {
    /// No batch can hold this task.
    Task(usize),
    /// These tasks are the longest batch from the last cut that any plan reaches, and too few.
    TooFewTasks(Range<usize>),
    /// Each batch that starts with this task needs an extra shift, and none is left by then.
    MissesExtraShifts(usize),
}

impl DeadEnd {
    pub fn explain(self, problem: &Problem) -> SolveError {
        let position = |task: usize| problem.tasks.position(task);
        let mention = |task: usize| Phrase::task(position(task) as u64);
        let stuck_at = |task: usize| Phrase::from("no plan gets past ") + mention(task);
        let Range { start, end } = match self {
            Self::Task(task) => {
                return fits_no_batch(position(task), obstacle(problem, task..task + 1));
            }
            Self::MissesExtraShifts(task) => {
                let regular = problem.spec.time(longest_shifts(&problem.spec).1);
                let cause = format!(
                    ": a batch that starts with it takes longer than the \
                     longest regular shift, {regular}, and comes too late for any longer one, and "
                );
                let cause = stuck_at(task) + cause + Setting::ShiftEnd + " is finish-before";
                return because(cause, Some(position(task)));
            }
            Self::TooFewTasks(tasks) => tasks,
        };
        let reason = if end == problem.task_count() {
            Phrase::from("the job ends there")
        } else {
            Phrase::from("with ") + mention(end) + " it " + obstacle(problem, start..end + 1)
        };
        let fewest = problem.spec.rules.min_batch_tasks.unwrap_or(1);
        let cause = Phrase::from(format!(" is {fewest}, but "))
            + stuck_at(start)
            + format!(": a batch that starts there holds at most {}, because ", end - start);
        because(Phrase::from(Setting::MinBatchTasks) + cause + reason, Some(position(start)))
    }
}

/// What forbids a batch of `tasks`, whose last is the one too many.
fn obstacle(problem: &Problem, tasks: Range<usize>) -> Phrase {
    let family = |task| problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
    let mut batch = LoadedBatch::new(&problem.spec, problem.unit);
    // Opening the batch before it sets the machine up for that one's family.
    for first_task in tasks.start.saturating_sub(1)..=tasks.start {
        batch.open(0, family(first_task));
    }
    for (chunk, rows) in problem.tasks.slices(tasks) {
        batch.add(chunk, rows, 0);
    }
    match batch.mixture() {
        Some(families) => format!("would mix {families}").into(),
        None => broken_limit(&problem.spec, 0, &batch.load),
    }
}
