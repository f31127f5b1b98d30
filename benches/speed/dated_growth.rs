//! How the CPU time for a given order grows with the tasks, if they have dates and no rule.

use anyhow::Result;
use batchplan::{Control, Ending, Problem, Tasks, solve};

use crate::rig::*;
use crate::shops::Shop;

/// CPU time is counted in steps of 10 ms, so a quick solve is repeated until it has taken this long.
const LEAST_CPU_MS: f64 = 500.0;

pub fn measure(rig: &Rig) -> Result<()> {
    for (order, is_sorted) in [("as generated", false), ("by release", true)] {
        let small = dated_tasks(20_000, is_sorted)?;
        let large = dated_tasks(200_000, is_sorted)?;
        let mut are_proved = true;
        let pairs = rig.repeat(|| {
            let (large_ms, large_ending) = cpu_per_solve(&large)?;
            let (small_ms, small_ending) = cpu_per_solve(&small)?;
            are_proved &= [large_ending, small_ending] == [Ending::Optimal; 2];
            Ok((large_ms, small_ms))
        })?;
        let proof = if are_proved { "both proved" } else { "not both proved" };
        let name = format!("dates and no rule, {order}, {proof}: 200,000 / 20,000 tasks");
        report(&name, "ms of CPU", &pairs);
    }
    Ok(())
}

/// The tasks of `week` without their families and sizes, under the spec of `plain`.
fn dated_tasks(count: usize, is_sorted: bool) -> Result<Problem> {
    let week = Shop::invent("week", count, 1).tasks;
    let mut order = Vec::from_iter(0..count);
    if is_sorted {
        order.sort_by_key(|task| week.release_times[*task]);
    }
    let in_order = |column: &[i64]| Vec::from_iter(order.iter().map(|task| column[*task]));
    let mut tasks = Tasks::new(in_order(&week.durations), in_order(&week.weights));
    tasks.release_times = in_order(&week.release_times);
    tasks.due_times = in_order(&week.due_times);
    tasks.late_weights = in_order(&week.late_weights);
    Shop { spec: Shop::invent("plain", 1, 1).spec, tasks }.problem()
}

fn cpu_per_solve(problem: &Problem) -> Result<(f64, Ending)> {
    let start = cpu_ms()?;
    let mut solves = 0.0;
    loop {
        let ending = solve(problem, &Control::default())?.ending();
        solves += 1.0;
        let spent = cpu_ms()? - start;
        if spent >= LEAST_CPU_MS {
            return Ok((spent / solves, ending));
        }
    }
}
