//! Invented shops of four kinds, and the solver's time on them in their given order.

use std::time::Instant;

use anyhow::{Result, ensure};
use batchplan::{BatchTime, Control, Ending, Plan, Problem, Spec, Tasks, solve};
use fastrand::Rng;

use crate::rig::*;

#[derive(Clone)]
pub struct Shop {
    pub spec: Spec,
    pub tasks: Tasks,
}

impl Shop {
    /// `kind` is `plain`, `colours`, `oven` or `week`, as `docs/performance.md` describes them.
    pub fn invent(kind: &str, count: usize, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let column = |rng: &mut Rng, low: i64, high: i64| {
            (0..count).map(|_| rng.i64(low..=high)).collect::<Vec<_>>()
        };
        let (mut spec, mut tasks) =
            (Spec::default(), Tasks::new(column(rng, 1, 100), column(rng, 1, 10)));
        spec.setup_time = 50;
        if kind == "oven" {
            (spec.batch_time, spec.setup_time, spec.rules.max_batch_size) =
                (BatchTime::Longest, 10, Some(10));
            (tasks.weights, tasks.sizes) = (column(rng, 1, 50), column(rng, 1, 10));
        }
        if kind == "colours" || kind == "week" {
            let shares: Vec<_> = (0..6).flat_map(|colour| vec![colour; 6 - colour]).collect();
            tasks.families =
                (0..count).map(|_| shares[rng.usize(..shares.len())].to_string()).collect();
            (tasks.sizes, spec.rules.max_batch_size, spec.setup_time) =
                (column(rng, 10, 100), Some(300), 20);
            for from in 0..6 {
                let row =
                    (0..6).filter(|to| *to != from).map(|to| (to.to_string(), rng.i64(30..=120)));
                spec.changeovers.insert(from.to_string(), row.collect());
            }
        }
        if kind == "week" {
            let span = 70 * count as i64;
            tasks.release_times =
                column(rng, -span / 2, span / 2).into_iter().map(|time| time.max(0)).collect();
            tasks.due_times = tasks
                .release_times
                .iter()
                .map(|release| release + rng.i64(span / 8..=span * 3 / 4))
                .collect();
            tasks.late_weights = tasks.weights.iter().map(|weight| 10 * weight).collect();
        }
        Self { spec, tasks }
    }

    /// Its plan, and the milliseconds that the solver took.
    pub fn solve(&self) -> Result<(Plan, f64)> {
        let problem = Problem::new(self.spec.clone(), &self.tasks)?;
        let start = Instant::now();
        Ok((solve(&problem, &Control::default())?, ms(start)))
    }
}

pub fn given_order(rig: &Rig) -> Result<()> {
    let mut one_load = Shop::invent("oven", MILLION, 1);
    one_load.spec.rules.max_batch_size = None;
    one_load.tasks.durations = (1..=MILLION as i64).collect();
    let mut only_dates = Shop::invent("week", 2000, 1);
    (only_dates.spec, only_dates.tasks.families) = (Shop::invent("plain", 1, 1).spec, Vec::new());
    only_dates.tasks.release_times.sort_unstable();
    let input = rig.standard_file(MILLION)?;
    for (name, shop) in [
        ("`colours`, 1 million tasks", Shop::invent("colours", MILLION, 1)),
        ("`oven`, 1 million tasks", Shop::invent("oven", MILLION, 1)),
        ("the same, rising durations and no capacity", one_load),
        ("`week`, 100,000 tasks", Shop::invent("week", 100_000, 1)),
        ("2,000 tasks with dates and no rule", only_dates),
    ] {
        let pairs = rig.repeat(|| {
            let (plan, ms) = shop.solve()?;
            ensure!(plan.ending() == Ending::Optimal, "{name} is not proved");
            Ok((ms, rig.baseline(&input)?.1))
        })?;
        report(&format!("{name} / kernel at 1 million"), "ms", &pairs);
    }
    Ok(())
}
