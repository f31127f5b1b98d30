//! Runs a plan on a clock: when each batch starts and ends, what it costs, which rules it breaks.

use std::ops::Range;

use super::{
    BatchTime, Chunk, CostUnit, Decimal, Edge, Invalid, Load, NumberColumn, Rule, Spec,
    limits::quoted,
};

const MAX_VIOLATIONS: usize = 10;

/// Consecutive tasks that finish together. Numbers are scaled as the job's
/// [`Decimals`](super::Decimals) say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// Its first task's position in the plan's order, from 0.
    pub first_task: u64,
    /// How many tasks it holds.
    pub task_count: u64,
    /// When its setup begins: as late as it can without delaying the work.
    pub start_time: i64,
    /// When all its tasks finish.
    pub finish_time: i64,
    /// The sum of its tasks' weights.
    pub weight: i64,
    /// How long its setup takes.
    pub setup_time: i64,
}

impl Batch {
    /// A batch that takes no time must not seem to start after it finishes.
    pub(crate) fn start_edge(&self) -> Edge {
        if self.start_time == self.finish_time { Edge::Finish } else { Edge::Start }
    }

    /// The position just past its last task.
    pub(crate) fn end(&self) -> u64 {
        self.first_task + self.task_count
    }
}

/// A plan given as the lengths of its batches.
#[derive(Clone, Debug)]
pub(crate) enum Split {
    /// These lengths, which add up to the task count.
    Lengths(Vec<u64>),
    /// This many tasks in each batch; the last takes what is left.
    Every(u64),
}

impl Split {
    /// Refuses lengths that do not cover the job.
    pub fn check(&self, task_count: u64) -> Result<(), Invalid> {
        let Self::Lengths(lengths) = self else { return Ok(()) };
        let total: u128 = lengths.iter().copied().map(u128::from).sum();
        if total == u128::from(task_count) {
            return Ok(());
        }
        let cause = format!("they add up to {total}, but the job has {task_count} tasks");
        Err(Invalid::new("batch_task_counts", cause))
    }

    /// How many lengths it has room for.
    pub fn listed(&self) -> usize {
        if let Self::Lengths(lengths) = self { lengths.capacity() } else { 0 }
    }

    pub fn longest(&self) -> u64 {
        match self {
            Self::Lengths(lengths) => lengths.iter().copied().max().unwrap_or(0),
            Self::Every(length) => *length,
        }
    }

    pub fn into_lengths(self, task_count: u64) -> Box<dyn Iterator<Item = u64> + Send> {
        match self {
            Self::Lengths(lengths) => Box::new(lengths.into_iter()),
            Self::Every(length) => Box::new(
                (0..task_count.div_ceil(length))
                    .map(move |batch| length.min(task_count - batch * length)),
            ),
        }
    }
}

/// What a plan comes to.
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

/// A batch that tasks are being added to.
pub(crate) struct Filling {
    pub load: Load,
    batch_time: BatchTime,
    weight: i64,
    release: i64,
    /// The due time and late weight of each task that can be late.
    dues: Vec<(i64, i64)>,
    /// Its first task's. Until a batch is opened, what the machine is set up for.
    family: Option<String>,
    other_family: Option<String>,
}

impl Filling {
    pub fn after(spec: &Spec, previous: Option<&str>) -> Self {
        Self {
            load: Load::default(),
            batch_time: spec.batch_time,
            weight: 0,
            release: i64::MIN,
            dues: Vec::new(),
            family: previous.map(str::to_owned),
            other_family: None,
        }
    }

    /// Starts the next batch, for a first task of `family`.
    #[inline(always)]
    pub fn open(&mut self, spec: &Spec, family: Option<&str>) {
        let earlier_batches = self.load.earlier_batches + i64::from(self.load.tasks > 0);
        let setup = spec.setup_for(self.family.as_deref(), family);
        self.load = Load { earlier_batches, setup, ..Load::default() };
        (self.weight, self.release) = (0, i64::MIN);
        self.dues.clear();
        self.other_family = None;
        if self.family.as_deref() != family {
            self.family = family.map(str::to_owned);
        }
    }

    #[inline(always)]
    pub fn add(&mut self, chunk: &Chunk, rows: Range<usize>) {
        self.load.tasks += rows.len() as i64;
        let work = match self.batch_time {
            BatchTime::Sum => chunk.durations().sum(rows.clone()),
            BatchTime::Longest => chunk.durations().max(rows.clone()),
        };
        self.load.work = self.batch_time.join(self.load.work, work);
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

/// Is fed a job's chunks in order, and holds no more than one batch's due times.
pub(crate) struct Evaluator<Lengths> {
    spec: Spec,
    rules: Vec<(Rule, i64)>,
    unit: CostUnit,
    lengths: Lengths,
    filling: Filling,
    /// How many more tasks the batch being filled takes.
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
    pub fn new(spec: Spec, unit: CostUnit, lengths: Lengths) -> Self {
        Self {
            rules: spec.rules.in_force().collect(),
            filling: Filling::after(&spec, spec.initial_family.as_deref()),
            spec,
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
                self.filling.open(&self.spec, chunk.family(next));
            }
            let taken = self.missing.min((len - next) as u64) as usize;
            self.filling.add(chunk, next..next + taken);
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
            + self.unit.batch_cost * i128::from(self.batch_count);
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
        let Filling { load, weight, release, .. } = self.filling;
        let start_time = (self.last.finish_time + load.setup).max(release) - load.setup;
        self.last = Batch {
            first_task: self.last.end(),
            task_count: load.tasks as u64,
            start_time,
            finish_time: start_time + load.setup + load.work,
            weight,
            setup_time: load.setup,
        };
        self.weighted_time += i128::from(self.last.finish_time) * i128::from(weight);
        for &(due, weight) in &self.filling.dues {
            if due < self.last.finish_time {
                self.weighted_lateness +=
                    i128::from(self.last.finish_time - due) * i128::from(weight);
                self.late_task_count += 1;
            }
        }
        let may_be_faulty = !self.rules.is_empty() || self.filling.other_family.is_some();
        if may_be_faulty && self.violations.len() < MAX_VIOLATIONS {
            self.check_rules();
        }
        self.batch_count += 1;
    }

    fn check_rules(&mut self) {
        let (load, decimals) = (&self.filling.load, self.spec.decimals);
        let broken = self.rules.iter().filter(|(rule, limit)| rule.is_broken(*limit, load));
        let faults = broken.map(|(rule, limit)| rule.violation(*limit, load, decimals));
        let mixture = self.filling.mixture().map(|families| format!("mixes {families}"));
        for fault in faults.chain(mixture).take(MAX_VIOLATIONS - self.violations.len()) {
            self.violations.push(format!("batch {} {fault}", self.batch_count));
        }
    }
}
