//! Splits a given order on machines that are given too.
//!
//! The machines do not affect each other, so each one's tasks are a problem of their own. The sum
//! of their optimal costs is optimal, and the sum of their bounds is a bound.

use super::method::{Method, SplitMethod};
use super::selection::{part_totals, select};
use super::{Control, SolveError, general_split, infeasible, linear_split};
use crate::problem::limits::CHUNK_TASKS;
use crate::problem::{
    CostUnit, Decimal, Downtime, Eligibility, Ending, MachineSpec, Plan, Problem, Spec, TaskList,
    TextColumn, Totals,
};

pub(super) fn solve(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    let (order, counts) = group_by_machine(problem, control)?;
    let places = problem.unit.places;
    let mut budget = general_split::budget(problem, control);
    let mut part = Problem {
        spec: problem.spec.clone(),
        tasks: TaskList::default(),
        unit: problem.unit,
        head: problem.head.clone(),
    };
    let (mut ends, mut machines, mut ending) = (Vec::new(), Vec::new(), Ending::Optimal);
    let (mut cost, mut lower_bound, mut done) = (0, 0, 0);
    for (index, count) in counts.into_iter().enumerate().filter(|(_, count)| *count > 0) {
        part.tasks = TaskList::default();
        part.tasks = select(&problem.tasks, &order[done..done + count], control)?;
        part.tasks.chunks.iter_mut().for_each(|chunk| chunk.texts[TextColumn::Machine] = None);
        part.head.free_at = vec![problem.free_at(index)];
        let is_linear = narrow_to(&mut part.spec, &problem.spec, index, &part.tasks.totals);
        let share = count as f64 / (order.len() - done) as f64;
        let plan = if is_linear {
            linear_split::solve(&part, control, share)
        } else {
            // Only the whole job's cost may be shown as the best so far.
            let is_whole = count == order.len();
            budget.on_share(share, |budget| {
                general_split::solve_within(&part, control, is_whole, budget)
            })
        };
        let plan = plan.map_err(|error| infeasible::on_machine(error, problem, index))?;
        let units = |cost: Decimal| cost.units_at(places).expect("it was made with these places");
        cost += units(plan.total_cost);
        lower_bound += units(plan.lower_bound);
        if plan.ending != Ending::Optimal {
            ending = plan.ending;
        }
        ends.extend(plan.ends.iter().map(|end| done as u32 + end));
        machines.resize(ends.len(), index as u8);
        done += count;
    }
    Ok(Plan {
        lower_bound: Decimal::new(lower_bound, places),
        ending,
        order: problem.spec.has_own_order().then(|| order.into()),
        machines: machines.into(),
        ..Plan::optimal(Decimal::new(cost, places), ends)
    })
}

/// The tasks' positions machine by machine, and how many each machine has.
fn group_by_machine(
    problem: &Problem,
    control: &Control,
) -> Result<(Vec<u32>, Vec<usize>), SolveError> {
    let eligibility = Eligibility::new(&problem.spec);
    let mut machines = Vec::with_capacity(problem.task_count());
    let mut counts = vec![0; problem.spec.machines.len()];
    for chunk in &problem.tasks.chunks {
        control.check()?;
        for set in eligibility.of_tasks(chunk) {
            let Some(machine) = set.first() else {
                return Err(infeasible::no_machine(problem, machines.len(), |_| None));
            };
            machines.push(machine as u8);
            counts[machine] += 1;
        }
    }
    let mut next =
        Vec::from_iter((0..counts.len()).map(|machine| counts[..machine].iter().sum::<usize>()));
    let mut order = vec![0; machines.len()];
    for (task, machine) in machines.into_iter().map(usize::from).enumerate() {
        order[next[machine]] = task as u32;
        next[machine] += 1;
    }
    Ok((order, counts))
}

/// Makes `part` the spec of one of `whole`'s machines, and says whether the linear split solves it.
fn narrow_to(part: &mut Spec, whole: &Spec, index: usize, totals: &Totals) -> bool {
    let machine = &whole.machines[index];
    part.rules = machine.rules(whole.rules);
    part.initial_family = machine.initial_family.clone().or_else(|| whole.initial_family.clone());
    part.machines.clear();
    let downtimes = whole.downtimes.iter().filter(|downtime| downtime.applies_to(&machine.name));
    part.downtimes = downtimes.map(|it| Downtime::new(it.start_time, it.end_time)).collect();
    if machine.speed() != 100 {
        part.machines
            .push(MachineSpec { speed_percent: machine.speed(), ..MachineSpec::default() });
    }
    Method::choose(part, totals) == Method::Split(SplitMethod::Linear)
}

pub(super) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    let part_totals = part_totals(totals);
    // This runs for every uploaded chunk, so long lists must not be copied for each machine.
    let largest_part = if spec.has_closures() {
        let general = general_split::memory_bound(spec, &part_totals, unit);
        general.max(linear_split::memory_bound(spec, &part_totals, unit))
    } else if spec.changeovers.is_empty() {
        let mut part = spec.clone();
        let of_machine = |index| {
            if narrow_to(&mut part, spec, index, &part_totals) {
                linear_split::memory_bound(&part, &part_totals, unit)
            } else {
                general_split::memory_bound(&part, &part_totals, unit)
            }
        };
        (0..spec.machines.len()).map(of_machine).max().unwrap_or(0)
    } else {
        general_split::memory_bound(spec, &part_totals, unit)
    };
    // The order, and each batch's end and machine in lists that double as they grow.
    let plan = totals.count * (4 + 2 * 5);
    totals.solver_bytes
        + spec.held_bytes() as u64
        + plan
        + largest_part
        + 100 * totals.count.min(CHUNK_TASKS as u64)
}
