//! Quick proofs that no order has a plan, from one task or from counting, and what is said when only
//! the full proof shows it.

use crate::message::{Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{BatchLoad, Problem, ShiftEnd};
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;
use crate::solver::{SolveError, infeasible};

/// Checks conditions that every job with a plan meets.
pub(super) fn check(
    problem: &Problem,
    instance: &Instance,
    families: &[FamilyStats],
) -> Result<(), SolveError> {
    let Instance { tasks, machines, .. } = instance;
    let limits = instance.ideal.limits;
    for task in 0..tasks.len() {
        let setup = families[tasks.family(task) as usize].least_setup;
        let size = tasks.size(task);
        let work = |machine: usize| machines[machine].work_time(tasks.durations[task]);
        let fits = |index: usize| {
            let (machine, release) = (&machines[index], tasks.release(task));
            machine.limits.allow(1, size, setup + work(index))
                && machine
                    .earliest_finish(machine.start.free_at, setup, work(index), release)
                    .is_some()
        };
        if (0..machines.len()).any(|machine| tasks.may_run(task as u32, machine) && fits(machine)) {
            continue;
        }
        let obstacle = |machine| {
            let load = BatchLoad { earlier_batches: 0, tasks: 1, size, setup, work: work(machine) };
            infeasible::broken_limit(&problem.spec, machine, &load)
        };
        if problem.spec.machines.is_empty() {
            return Err(infeasible::fits_no_batch(problem.tasks.position(task), obstacle(0)));
        }
        return Err(infeasible::no_machine(problem, task, |machine| Some(obstacle(machine))));
    }
    for (number, family) in (0..).zip(families) {
        let needed = family.fewest_batches();
        if family.tasks / (limits.min_tasks as u64) < needed {
            let task = (0..tasks.len()).find(|task| tasks.family(*task) == number).unwrap_or(0);
            let name = problem.tasks.locate(task).and_then(|(chunk, row)| chunk.family(row));
            let task = problem.tasks.position(task);
            let fewest = problem.spec.rules.min_batch_tasks.unwrap_or(1);
            let group =
                name.map_or("the job".to_owned(), |name| format!("the family {}", quoted(name)));
            let cause = Phrase::from(Setting::MinBatchTasks)
                + format!(" is {fewest}, but {group}, whose first is ")
                + Phrase::task(task as u64)
                + format!(
                    ", has only {} for the {needed} batch(es) that the other rules need",
                    family.tasks
                );
            return Err(infeasible::because(cause, Some(task)));
        }
    }
    let needed: u64 = families.iter().map(FamilyStats::fewest_batches).sum();
    if let Some(most) = limits.max_batches.filter(|most| needed > *most as u64) {
        let cause =
            format!(" is {most}, but in any order the other rules need at least {needed} batches");
        return Err(infeasible::because(Phrase::from(Setting::MaxBatches) + cause, None));
    }
    Ok(())
}

/// Lists all that may be to blame, since no one thing is known to be.
pub(super) fn no_order(
    problem: &Problem,
    instance: &Instance,
    families: &[FamilyStats],
) -> SolveError {
    let Instance { tasks, ideal: machine, .. } = instance;
    let spec = &problem.spec;
    let (mut facts, mut first_task) = (Vec::new(), None);
    if let Some(regular) = machine.longest_safe_batch() {
        let overlong = Vec::from_iter((0..tasks.len()).filter(|task| {
            let setup = families[tasks.family(*task) as usize].least_setup;
            setup + machine.work_time(tasks.durations[*task]) > regular
        }));
        first_task = overlong.first().map(|task| problem.tasks.position(*task));
        facts.extend(first_task.map(|task| {
            Phrase::from(format!("{} task(s), of which ", overlong.len()))
                + Phrase::task(task as u64)
                + " is the first, fit only an extra shift, as the longest regular one is "
                + spec.time(regular).to_string()
        }));
    }
    if spec.shifts.as_ref().is_some_and(|shifts| shifts.shift_end == ShiftEnd::FinishBefore) {
        facts.push(Phrase::from(Setting::ShiftEnd) + " is finish-before");
    }
    facts.extend(spec.rules.in_force().map(|(rule, limit)| rule.stated(limit, spec.decimals)));
    let mut cause = Phrase::from("no order of the tasks keeps all the rules");
    for (index, fact) in facts.into_iter().enumerate() {
        cause = cause + if index == 0 { ": " } else { ", " } + fact;
    }
    if !spec.machines.is_empty() {
        cause = cause
            + ", on the machines that may run each task and within those machines' own limits";
    }
    infeasible::because(cause, first_task)
}
