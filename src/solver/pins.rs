//! Plans a job that has pinned batches.
//!
//! They run first on their machines, so nothing that follows changes their times or their cost. All
//! that they leave to the other tasks is when each machine is free, what it is set up for, and how
//! many batches remain. Those tasks are then a problem of their own, for any of the solvers.

use std::sync::Arc;

use super::infeasible::because;
use super::selection::{part_totals, select};
use super::{Control, Infeasible, SolveError};
use crate::message::{Part, Phrase, Setting};
use crate::problem::{Decimal, Head, PinFault, Plan, Problem, Spec, Totals, run_pins};

/// `solve_rest` plans a problem that has no pins.
pub(super) fn solve(
    problem: &Problem,
    control: &Control,
    solve_rest: impl FnOnce(&Problem) -> Result<Plan, SolveError>,
) -> Result<Plan, SolveError> {
    let (spec, places) = (&problem.spec, problem.unit.places);
    let head = head_of(problem)?;
    let pinned_cost = head.cost;
    let free = free_tasks(problem);
    let rest = if free.is_empty() {
        let nothing = Decimal::new(0, places);
        let submitted = spec.reorder.then_some(nothing);
        Plan {
            submitted_order_cost: submitted,
            submitted_order_bound: submitted,
            ..Plan::optimal(nothing, Vec::new())
        }
    } else {
        let (spec, tasks) =
            (spec_after_pins(problem, &free)?, select(&problem.tasks, &free, control)?);
        let rest = solve_rest(&Problem { spec, tasks, unit: problem.unit, head });
        rest.map_err(|error| with_pins_counted(error, problem.spec.pinned_batches.len()))?
    };
    let with_pins = |cost: Decimal| {
        Decimal::new(cost.units_at(places).expect("it has these places") + pinned_cost, places)
    };
    let (order, ends, machines) = merged(spec, &rest, &free);
    Ok(Plan {
        total_cost: with_pins(rest.total_cost),
        lower_bound: with_pins(rest.lower_bound),
        ending: rest.ending,
        ends: ends.into(),
        order: Some(order.into()),
        machines: if spec.machine_count() > 1 { machines.into() } else { Arc::default() },
        submitted_order_cost: rest.submitted_order_cost.map(with_pins),
        submitted_order_bound: rest.submitted_order_bound.map(with_pins),
    })
}

/// Where the pinned batches leave off. Refuses one that breaks a rule.
fn head_of(problem: &Problem) -> Result<Head, SolveError> {
    let spec = &problem.spec;
    let mut free_at = vec![spec.now; spec.machine_count()];
    let run = run_pins(spec, problem.unit, &problem.tasks, |batch| {
        free_at[batch.machine as usize] = batch.finish_time.max(spec.now);
    });
    let price = run.map_err(|PinFault { entry, cause }| {
        let task = spec.pinned_batches[entry].tasks[0] as usize;
        let batch =
            Phrase::from("the pinned batch that begins with ") + Phrase::task(task as u64) + " ";
        because(batch + cause, Some(task))
    })?;
    let units = |cost: Decimal| cost.units_at(problem.unit.places).expect("it has these places");
    Ok(Head { free_at, cost: units(price.total_cost), started_cost: units(price.started_cost) })
}

/// The positions of the tasks that are not pinned, in rising order.
fn free_tasks(problem: &Problem) -> Vec<u32> {
    let mut pinned = Vec::from_iter(problem.spec.pinned_tasks().map(|task| task as u32));
    pinned.sort_unstable();
    let mut free = Vec::with_capacity(problem.task_count() - pinned.len());
    let mut pinned = pinned.into_iter().peekable();
    free.extend((0..problem.task_count() as u32).filter(|task| pinned.next_if_eq(task).is_none()));
    free
}

fn spec_after_pins(problem: &Problem, free: &[u32]) -> Result<Spec, SolveError> {
    let mut spec = problem.spec.clone();
    let pins = std::mem::take(&mut spec.pinned_batches);
    let mut last_tasks = vec![None; spec.machine_count()];
    pins.iter().for_each(|pin| last_tasks[pin.machine as usize] = Some(pin.tasks[0] as usize));
    for (index, task) in last_tasks.into_iter().enumerate() {
        let located = task.and_then(|task| problem.tasks.locate(task));
        if let Some(family) = located.and_then(|(chunk, row)| chunk.family(row)) {
            let machine = spec.machines.get_mut(index).map(|machine| &mut machine.initial_family);
            *machine.unwrap_or(&mut spec.initial_family) = Some(family.to_owned());
        }
    }
    if let Some(most) = &mut spec.rules.max_batches {
        if *most <= pins.len() as i64 {
            let cause = Phrase::from(format!(" is {most}, and the pinned batches leave none for "))
                + Phrase::task(free[0].into());
            return Err(because(Phrase::from(Setting::MaxBatches) + cause, Some(free[0] as usize)));
        }
        *most -= pins.len() as i64;
    }
    for task in spec.start_from.iter_mut().flat_map(|batch| &mut batch.tasks) {
        *task = free.partition_point(|other| i64::from(*other) < *task) as i64;
    }
    Ok(spec)
}

/// The solver has seen only what the pins leave of `max_batches`, so its message needs that said.
fn with_pins_counted(error: SolveError, pin_count: usize) -> SolveError {
    match error {
        SolveError::Infeasible(Infeasible { cause, task })
            if cause.0.contains(&Part::Name(Setting::MaxBatches)) =>
        {
            because(
                cause + format!("; those figures leave out the {pin_count} pinned batch(es)"),
                task,
            )
        }
        other => other,
    }
}

/// The whole plan's order, ends and machines: on each machine the pins, and then its part of `rest`.
fn merged(spec: &Spec, rest: &Plan, free: &[u32]) -> (Vec<u32>, Vec<u32>, Vec<u8>) {
    let mut pins = Vec::from_iter(&spec.pinned_batches);
    pins.sort_by_key(|pin| pin.machine);
    let batch_count = pins.len() + rest.ends.len();
    let mut order = Vec::with_capacity(spec.pinned_task_count() + free.len());
    let (mut ends, mut machines) =
        (Vec::with_capacity(batch_count), Vec::with_capacity(batch_count));
    let (mut pins, mut next, mut start) = (pins.into_iter().peekable(), 0, 0);
    for machine in 0..spec.machine_count() {
        while let Some(pin) = pins.next_if(|pin| pin.machine as usize == machine) {
            order.extend(pin.tasks.iter().map(|task| *task as u32));
            ends.push(order.len() as u32);
        }
        while next < rest.ends.len()
            && rest.machines.get(next).is_none_or(|it| usize::from(*it) == machine)
        {
            let places = start..rest.ends[next] as usize;
            start = places.end;
            order.extend(
                places.map(|place| free[rest.order().map_or(place, |it| it[place] as usize)]),
            );
            ends.push(order.len() as u32);
            next += 1;
        }
        machines.resize(ends.len(), machine as u8);
    }
    (order, ends, machines)
}

/// `rest_bound` is the memory for planning all the tasks without the pins.
pub(super) fn memory_bound(
    spec: &Spec,
    totals: &Totals,
    rest_bound: impl FnOnce(&Totals) -> u64,
) -> u64 {
    // The free tasks' positions, the merged plan, and a copy of the spec.
    let own = totals.count * (4 + 4 + 5) + spec.held_bytes() as u64;
    totals.solver_bytes + own + rest_bound(&part_totals(totals))
}
