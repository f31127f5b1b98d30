//! Runs a plan: when each batch starts and ends, what it costs, and which rules it breaks.
//!
//! Every plan that is printed or stored goes through here, whichever solver made it.

use std::collections::HashMap;
use std::ops::Range;

use super::limits::MAX_TASKS;
use super::text::quoted;
use super::{
    Batch, BatchLoad, BatchTime, Chunk, CostUnit, Decimal, Decimals, Machine, NumberColumn, Rule,
    Spec,
};

const MAX_VIOLATIONS: usize = 10;

/// A plan's cost and other totals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Price {
    pub total_cost: Decimal,
    pub finish_time: i64,
    pub late_task_count: u64,
    /// The part of the total that lateness adds.
    pub late_cost: Decimal,
    /// The first few rules that the plan breaks.
    pub violations: Vec<String>,
}

/// A machine, and the batch that is being loaded on it.
pub(crate) struct LoadedBatch {
    machine: Machine,
    /// The families that the spec names. Any other takes one of the next two numbers in turn,
    /// since its setup depends only on whether the family changes.
    family_numbers: HashMap<String, u32>,
    pub load: BatchLoad,
    weight: i64,
    release: i64,
    /// The due time and late weight of each task that can be late.
    dues: Vec<(i64, i64)>,
    /// The first task's family. Until a batch is opened, what the machine is set up for.
    family: Option<String>,
    family_number: u32,
    other_family: Option<String>,
}

impl LoadedBatch {
    pub fn new(spec: &Spec, unit: CostUnit) -> Self {
        let mut family_numbers = HashMap::new();
        for name in spec.named_families() {
            if !family_numbers.contains_key(name) {
                family_numbers.insert(name.to_owned(), family_numbers.len() as u32);
            }
        }
        let number_of = |name: &str| family_numbers.get(name).copied();
        let family_count = family_numbers.len() + 2;
        let machine =
            Machine::new(spec, unit.batch_cost, MAX_TASKS as usize, family_count, number_of);
        Self {
            family: spec.initial_family.clone(),
            family_number: machine.start.family,
            machine,
            family_numbers,
            load: BatchLoad::default(),
            weight: 0,
            release: Machine::NO_RELEASE,
            dues: Vec::new(),
            other_family: None,
        }
    }

    /// Starts the next batch, for a first task of `family`.
    #[inline(always)]
    pub fn open(&mut self, family: Option<&str>) {
        let previous = self.family_number;
        let unnamed = self.family_numbers.len() as u32;
        if family.is_none() {
            self.family_number = unnamed;
        } else if self.family.as_deref() != family {
            let named = family.and_then(|name| self.family_numbers.get(name).copied());
            self.family_number = named.unwrap_or(unnamed + u32::from(previous == unnamed));
            self.family = family.map(str::to_owned);
        }
        self.load = BatchLoad {
            earlier_batches: self.load.earlier_batches + i64::from(self.load.tasks > 0),
            setup: self.machine.setups.between(previous, self.family_number),
            ..BatchLoad::default()
        };
        self.weight = 0;
        self.release = Machine::NO_RELEASE;
        self.dues.clear();
        self.other_family = None;
    }

    #[inline(always)]
    pub fn add(&mut self, chunk: &Chunk, rows: Range<usize>) {
        self.load.tasks += rows.len() as i64;
        let work = match self.machine.batch_time {
            BatchTime::Sum => chunk.durations().sum(rows.clone()),
            BatchTime::Longest => chunk.durations().max(rows.clone()),
        };
        self.load.work = self.machine.batch_time.join(self.load.work, work);
        self.weight += chunk.weights().sum(rows.clone());
        if let Some(sizes) = &chunk.numbers[NumberColumn::Size] {
            self.load.size += sizes.sum(rows.clone());
        }
        if let Some(releases) = &chunk.numbers[NumberColumn::Release] {
            self.release = self.release.max(releases.max(rows.clone()));
        }
        if let (Some(dues), Some(weights)) =
            (&chunk.numbers[NumberColumn::Due], &chunk.numbers[NumberColumn::LateWeight])
        {
            let dues = rows.clone().map(|row| (dues.get(row), weights.get(row)));
            self.dues.extend(dues.filter(|(_, weight)| *weight > 0));
        }
        if let (Some(family), None) = (&self.family, &self.other_family) {
            let mut families = rows.filter_map(|row| chunk.family(row));
            self.other_family = families.find(|other| other != family).map(str::to_owned);
        }
    }

    /// Two of its families in words, if it has more than one.
    pub fn mixture(&self) -> Option<String> {
        let (family, other) = self.family.as_ref().zip(self.other_family.as_ref())?;
        Some(format!("the families {} and {}", quoted(family), quoted(other)))
    }
}

/// Takes a job's tasks chunk by chunk, in the plan's order, so a plan of any length fits in memory.
pub(crate) struct Evaluator<Lengths> {
    rules: Vec<(Rule, i64)>,
    decimals: Decimals,
    unit: CostUnit,
    lengths: Lengths,
    batch: LoadedBatch,
    /// How many more tasks that batch takes.
    missing: u64,
    last: Batch,
    batch_count: u64,
    weighted_time: i128,
    weighted_lateness: i128,
    late_task_count: u64,
    violations: Vec<String>,
}

impl<Lengths: Iterator<Item = u64>> Evaluator<Lengths> {
    /// `lengths` are each at least 1 and add up to the task count.
    pub fn new(spec: &Spec, unit: CostUnit, lengths: Lengths) -> Self {
        Self {
            rules: spec.rules.in_force().collect(),
            batch: LoadedBatch::new(spec, unit),
            decimals: spec.decimals,
            unit,
            lengths,
            missing: 0,
            last: Batch::default(),
            batch_count: 0,
            weighted_time: 0,
            weighted_lateness: 0,
            late_task_count: 0,
            violations: Vec::new(),
        }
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
                self.batch.open(chunk.family(next));
            }
            let taken = self.missing.min((len - next) as u64) as usize;
            self.batch.add(chunk, next..next + taken);
            self.missing -= taken as u64;
            next += taken;
            if self.missing == 0 {
                self.close();
                finished(self.last);
            }
        }
    }

    pub fn price(self) -> Price {
        let scale = 10_i128.pow(self.unit.extra_places);
        let cost = (self.weighted_time + self.weighted_lateness) * scale
            + self.batch.machine.batch_cost * i128::from(self.batch_count);
        Price {
            total_cost: Decimal::new(cost, self.unit.places),
            finish_time: self.last.finish_time,
            late_task_count: self.late_task_count,
            late_cost: Decimal::new(self.weighted_lateness * scale, self.unit.places),
            violations: self.violations,
        }
    }

    #[inline(always)]
    fn close(&mut self) {
        let LoadedBatch { load, weight, release, .. } = self.batch;
        let placed =
            self.batch.machine.place(self.last.finish_time, load.setup, load.work, release);
        self.last = Batch {
            first_task: self.last.end(),
            task_count: load.tasks as u64,
            start_time: placed.start,
            finish_time: placed.finish,
            weight,
            setup_time: load.setup,
        };
        self.weighted_time += i128::from(placed.finish) * i128::from(weight);
        for &(due, weight) in &self.batch.dues {
            if due < placed.finish {
                self.weighted_lateness += i128::from(placed.finish - due) * i128::from(weight);
                self.late_task_count += 1;
            }
        }
        let may_be_faulty = !self.rules.is_empty() || self.batch.other_family.is_some();
        if may_be_faulty && self.violations.len() < MAX_VIOLATIONS {
            self.check_rules();
        }
        self.batch_count += 1;
    }

    fn check_rules(&mut self) {
        let (load, decimals) = (&self.batch.load, self.decimals);
        let broken = self.rules.iter().filter(|(rule, limit)| rule.is_broken(*limit, load));
        let faults = broken.map(|(rule, limit)| rule.violation(*limit, load, decimals));
        let mixture = self.batch.mixture().map(|families| format!("mixes {families}"));
        for fault in faults.chain(mixture).take(MAX_VIOLATIONS - self.violations.len()) {
            self.violations.push(format!("batch {} {fault}", self.batch_count));
        }
    }
}
