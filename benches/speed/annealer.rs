//! Runs `benches/annealer.cpp`, and writes shops in the form that it reads.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;

use anyhow::{Context, Result};
use batchplan::{BatchTime, MachineSpec, ShiftEnd};

use crate::rig::{compile, timed};
use crate::shops::{SHIFT_MINUTES, Shop};

pub struct Annealer {
    program: PathBuf,
}

impl Annealer {
    pub fn build(folder: &Path) -> Result<Self> {
        Ok(Self { program: compile("annealer", folder)? })
    }

    /// Its cost for each shop. It has one thread, so two shops run side by side if each gets a core.
    pub fn costs(&self, shops: &[Shop], seconds: u64) -> Result<Vec<f64>> {
        let at_once = thread::available_parallelism()?.get().min(2);
        let mut costs = Vec::new();
        for together in shops.chunks(at_once) {
            thread::scope(|scope| {
                let start = |(slot, shop)| scope.spawn(move || self.cost(shop, seconds, slot));
                let runs: Vec<_> = together.iter().enumerate().map(start).collect();
                costs.extend(runs.into_iter().map(|run| run.join().expect("a run panicked")));
            });
        }
        costs.into_iter().collect()
    }

    /// Runs that overlap need different slots, since each slot has one input file.
    fn cost(&self, shop: &Shop, seconds: u64, slot: usize) -> Result<f64> {
        let input = self.program.with_file_name(format!("shop-{slot}.txt"));
        fs::write(&input, flat(shop))?;
        let mut command = Command::new(&self.program);
        let out = timed(command.arg(seconds.to_string()).stdin(File::open(input)?))?.out;
        Ok(out.split_whitespace().next().context("the annealer printed nothing")?.parse()?)
    }
}

/// Rows of integers: a heading, the machines, the setups and the tasks. A limit of 0 means none.
fn flat(shop: &Shop) -> String {
    let Shop { spec, tasks } = shop;
    let count = tasks.durations.len();
    let families = Vec::from_iter(BTreeSet::from_iter((0..count).map(|task| shop.family(task))));
    let unnamed = [MachineSpec::default()];
    let machines = if spec.machines.is_empty() { &unnamed[..] } else { &spec.machines };

    let mut heading = [count, families.len(), machines.len()].map(|count| count as i64).to_vec();
    heading.push(i64::from(spec.batch_time == BatchTime::Longest));
    // Every shop with shifts has the same hours.
    let closed = 24 * 60 - SHIFT_MINUTES;
    heading.extend(match spec.shifts.as_ref().map(|shifts| shifts.shift_end) {
        None => [0, 0, 0],
        Some(ShiftEnd::FinishBefore) => [1, SHIFT_MINUTES, closed],
        Some(ShiftEnd::RunOn) => [2, SHIFT_MINUTES, closed],
        Some(other) => panic!("the annealer does not know {other:?}"),
    });
    let mut rows = vec![heading];

    for machine in machines {
        let mut row = vec![
            machine.max_batch_tasks.or(spec.rules.max_batch_tasks).unwrap_or(0),
            machine.max_batch_size.or(spec.rules.max_batch_size).unwrap_or(0),
            if machine.speed_percent == 0 { 100 } else { machine.speed_percent.into() },
        ];
        for family in &families {
            let is_listed = machine.families.iter().any(|name| Some(name.as_str()) == *family);
            row.push(i64::from(is_listed || machine.families.is_empty()));
        }
        rows.push(row);
    }
    for before in families.iter().copied().chain([spec.initial_family.as_deref()]) {
        rows.push(families.iter().map(|family| shop.setup(before, *family)).collect());
    }
    for task in 0..count {
        let cell = |column: &[i64]| column.get(task).copied().unwrap_or(0);
        let family = families.partition_point(|family| *family < shop.family(task));
        rows.push(vec![
            cell(&tasks.durations),
            cell(&tasks.weights),
            cell(&tasks.sizes),
            family as i64,
            cell(&tasks.release_times),
            cell(&tasks.due_times),
            cell(&tasks.late_weights),
        ]);
    }
    let line = |row: &Vec<i64>| row.iter().map(i64::to_string).collect::<Vec<_>>().join(" ") + "\n";
    rows.iter().map(line).collect()
}
