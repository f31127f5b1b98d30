//! Runs a plan: when each batch starts and ends, what it costs, and which rules it breaks.
//!
//! Every plan that is printed or stored goes through here, whichever solver made it.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Batch, Chunk, CostUnit, Decimal, Decimals, LoadedBatch, Rule, Spec};

const MAX_VIOLATIONS: usize = 10;

/// A plan's cost and other totals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Price {
    pub total_cost: Decimal,
    pub finish_time: i64,
    pub late_task_count: u64,
    /// The part of the total that lateness adds.
    pub late_cost: Decimal,
    /// The part of the total that comes from batches that had started.
    pub started_cost: Decimal,
    /// The first few rules that the plan breaks.
    pub violations: Vec<String>,
    /// One for each machine that the spec lists.
    pub machines: Vec<MachineResult>,
}

/// One machine's part of a plan. A plan lists its batches machine by machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MachineResult {
    /// The index of its first batch in the plan.
    pub first_batch: u64,
    /// How many batches it runs; may be 0.
    pub batch_count: u64,
    /// When its last batch finishes.
    pub finish_time: i64,
    /// How long it spends on setups and work.
    pub busy_time: i64,
}

/// Takes a job's tasks chunk by chunk, in the plan's order, so a plan of any length fits in memory.
pub(crate) struct Evaluator<Lengths> {
    /// For each machine.
    rules: Vec<Vec<(Rule, i64)>>,
    decimals: Decimals,
    unit: CostUnit,
    lengths: Lengths,
    /// Each batch's machine. Empty means the first for all.
    batch_machines: Arc<Vec<u8>>,
    machines: Vec<MachineResult>,
    batch: LoadedBatch,
    /// How many more tasks that batch takes.
    missing: u64,
    last: Batch,
    batch_count: u64,
    weighted_time: i128,
    weighted_lateness: i128,
    started_cost: i128,
    late_task_count: u64,
    /// The first few, each with its batch.
    faults: Vec<(u64, String)>,
}

impl<Lengths: Iterator<Item = u64>> Evaluator<Lengths> {
    /// `lengths` are each at least 1 and add up to the task count.
    pub fn new(spec: &Spec, unit: CostUnit, lengths: Lengths) -> Self {
        let rules = |index: usize| {
            spec.machines.get(index).map_or(spec.rules, |machine| machine.rules(spec.rules))
        };
        Self {
            rules: (0..spec.machine_count())
                .map(|index| rules(index).in_force().collect())
                .collect(),
            batch_machines: Arc::default(),
            machines: vec![MachineResult::default(); spec.machines.len()],
            batch: LoadedBatch::new(spec, unit),
            decimals: spec.decimals,
            unit,
            lengths,
            missing: 0,
            last: Batch::default(),
            batch_count: 0,
            weighted_time: 0,
            weighted_lateness: 0,
            started_cost: 0,
            late_task_count: 0,
            faults: Vec::new(),
        }
    }

    /// Gives each batch its machine. The machines' batches may come in any order.
    pub fn on_machines(self, batch_machines: Arc<Vec<u8>>) -> Self {
        Self { batch_machines, ..self }
    }

    /// Runs the next tasks, and hands each batch that ends among them to `finished`.
    pub fn run(&mut self, chunk: &Chunk, finished: impl FnMut(Batch)) {
        self.run_rows(chunk, 0..chunk.len(), finished);
    }

    pub fn run_rows(&mut self, chunk: &Chunk, rows: Range<usize>, mut finished: impl FnMut(Batch)) {
        let (mut next, len) = (rows.start, rows.end);
        while next < len {
            if self.missing == 0 {
                let Some(length) = self.lengths.next() else {
                    return;
                };
                self.missing = length;
                let machine = self.batch_machines.get(self.batch_count as usize);
                self.batch
                    .open(machine.map_or(0, |machine| usize::from(*machine)), chunk.family(next));
            }
            let taken = self.missing.min((len - next) as u64) as usize;
            self.batch.add(
                chunk,
                next..next + taken,
                self.last.end() + self.batch.load.tasks as u64,
            );
            self.missing -= taken as u64;
            next += taken;
            if self.missing == 0 {
                self.close();
                finished(self.last);
            }
        }
    }

    /// The first batch so far that breaks a rule, and how.
    pub fn first_fault(&self) -> Option<&(u64, String)> {
        self.faults.first()
    }

    pub fn price(mut self) -> Price {
        let faults = self.faults.iter().map(|(batch, fault)| format!("batch {batch} {fault}"));
        let missing = self
            .batch
            .missing_pins()
            .map(|entry| format!("entry {entry} of pinned_batches is not run"));
        let mut first_batch = 0;
        for machine in &mut self.machines {
            machine.first_batch = first_batch;
            first_batch += machine.batch_count;
        }
        let last_finish = self.machines.iter().map(|machine| machine.finish_time).max();
        let scale = 10_i128.pow(self.unit.extra_places);
        let cost = (self.weighted_time + self.weighted_lateness) * scale
            + self.unit.batch_cost * i128::from(self.batch_count);
        Price {
            total_cost: Decimal::new(cost, self.unit.places),
            finish_time: last_finish.unwrap_or(self.last.finish_time),
            late_task_count: self.late_task_count,
            late_cost: Decimal::new(self.weighted_lateness * scale, self.unit.places),
            started_cost: Decimal::new(self.started_cost, self.unit.places),
            violations: faults.chain(missing).take(MAX_VIOLATIONS).collect(),
            machines: self.machines,
        }
    }

    #[inline(always)]
    fn close(&mut self) {
        let placed = self.batch.run();
        let LoadedBatch { load, weight, machine, .. } = self.batch;
        let cost_before = self.weighted_time + self.weighted_lateness;
        self.last = Batch {
            first_task: self.last.end(),
            task_count: load.tasks as u64,
            start_time: placed.start,
            finish_time: placed.finish,
            weight,
            setup_time: load.setup,
            machine: machine as u32,
        };
        if let Some(result) = self.machines.get_mut(machine) {
            result.batch_count += 1;
            result.finish_time = placed.finish;
            result.busy_time += load.setup + load.work;
        }
        self.weighted_time += i128::from(placed.finish) * i128::from(weight);
        for &(due, weight) in &self.batch.dues {
            if due < placed.finish {
                self.weighted_lateness += i128::from(placed.finish - due) * i128::from(weight);
                self.late_task_count += 1;
            }
        }
        if self.batch.had_started() {
            let cost = self.weighted_time + self.weighted_lateness - cost_before;
            self.started_cost += cost * 10_i128.pow(self.unit.extra_places) + self.unit.batch_cost;
        }
        let may_be_faulty = !self.rules[machine].is_empty() || self.batch.may_have_faults();
        if may_be_faulty && self.faults.len() < MAX_VIOLATIONS {
            self.check_rules();
        }
        self.batch_count += 1;
    }

    fn check_rules(&mut self) {
        let (load, decimals) = (&self.batch.load, self.decimals);
        let is_judged = !self.batch.had_started();
        let broken = self.rules[self.batch.machine].iter().filter(|(rule, limit)| {
            (is_judged || *rule == Rule::MaxBatches) && rule.is_broken(*limit, load)
        });
        let faults = broken.map(|(rule, limit)| rule.violation(*limit, load, decimals));
        for fault in faults
            .chain(self.batch.faults().filter(|_| is_judged))
            .take(MAX_VIOLATIONS - self.faults.len())
        {
            self.faults.push((self.batch_count, fault));
        }
    }
}
