//! Large jobs on several machines: the search's time and memory, and the time to split a given order.

use std::collections::BTreeSet;
use std::process::{self, Command};

use anyhow::{Result, ensure};
use batchplan::Ending;
use fastrand::Rng;
use serde::{Deserialize, Serialize};

use crate::rig::*;
use crate::search::gap_percent;
use crate::shops::{Shop, identical_machines, timed_solve};

const SEARCHED_MACHINES: usize = 20;
const ASSIGNED_MACHINES: usize = 4;

/// What a child process reports about its one search.
#[derive(Serialize, Deserialize)]
struct Figures {
    seconds: f64,
    megabytes: f64,
    /// `None` if the bound is 0.
    gap_percent: Option<f64>,
}

pub fn measure(rig: &Rig) -> Result<()> {
    for kind in ["lines", "ovens"] {
        let small = search_in_child(kind, 100_000)?;
        let large = search_in_child(kind, MILLION)?;
        let name = format!("`{kind}`, 1 million / 100,000 tasks");
        report(&format!("{name}: time"), "s", &[(large.seconds, small.seconds)]);
        report(&format!("{name}: peak memory"), "MB", &[(large.megabytes, small.megabytes)]);
    }
    given_order(rig)
}

/// A process's peak memory never falls, so each search gets a process of its own.
fn search_in_child(kind: &str, count: usize) -> Result<Figures> {
    let mut command = Command::new(std::env::current_exe()?);
    let out = timed(command.args(["--solve-alone", kind, &count.to_string()]))?.out;
    let figures: Figures = serde_json::from_str(&out)?;
    let Figures { seconds, megabytes, gap_percent } = figures;
    let gap = gap_percent.unwrap_or(f64::INFINITY);
    println!(
        "| `{kind}`, {count} tasks on {SEARCHED_MACHINES} machines: cost / bound | {seconds:.1} s, {megabytes:.0} MB, {gap:.3}% over the bound | {:.3} |",
        1.0 + gap / 100.0
    );
    Ok(figures)
}

/// The child's side of [`search_in_child`].
pub fn solve_alone(kind: &str, count: usize) -> Result<()> {
    let mut shop = Shop::invent_on(SEARCHED_MACHINES, kind, count, 1);
    shop.spec.reorder = true;
    let problem = shop.problem()?;
    // The problem has its own packed copy of the tasks, and that is all that a server would hold.
    drop(shop);
    let (plan, ms) = timed_solve(&problem)?;
    let figures = Figures {
        seconds: ms / 1000.0,
        megabytes: peak_megabytes(process::id())?,
        gap_percent: Some(gap_percent(&plan)).filter(|gap| gap.is_finite()),
    };
    println!("{}", serde_json::to_string(&figures)?);
    Ok(())
}

fn given_order(rig: &Rig) -> Result<()> {
    let count = 10 * MILLION;
    let mut shop = Shop::invent("plain", count, 1);
    let on_one = shop.problem()?;
    let (machines, mut rng) = (identical_machines(ASSIGNED_MACHINES), Rng::with_seed(2));
    shop.tasks.machines =
        (0..count).map(|_| machines[rng.usize(..machines.len())].name.clone()).collect();
    shop.spec.machines = machines;
    let on_several = shop.problem()?;
    drop(shop);

    let pairs = rig.repeat(|| {
        let (plan, ms) = timed_solve(&on_several)?;
        ensure!(plan.ending() == Ending::Optimal, "the split on several machines is not proved");
        let used: BTreeSet<_> = plan.batches(&on_several).map(|batch| batch.machine).collect();
        ensure!(used.len() == ASSIGNED_MACHINES, "the plan uses only the machines {used:?}");
        Ok((ms, timed_solve(&on_one)?.1))
    })?;
    let name = format!("10 million tasks in a given order, {ASSIGNED_MACHINES} machines / one");
    report(&name, "ms", &pairs);
    Ok(())
}
