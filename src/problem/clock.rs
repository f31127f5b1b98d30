//! Runs a plan on a clock: when each batch starts and ends, what it costs, which rules it breaks.

use std::ops::Range;

use super::{Chunk, CostUnit, Decimal, Spec, limits::quoted};

const MAX_VIOLATIONS: usize = 10;

/// Consecutive tasks that finish together. Numbers are scaled as the job's
/// [`Decimals`](super::Decimals) say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// Its first task's position in the job, from 0.
    pub first_task: u64,
    /// How many tasks it holds.
    pub task_count: u64,
    /// When its setup begins.
    pub start_time: i64,
    /// When all its tasks finish.
    pub finish_time: i64,
    /// The sum of its tasks' weights.
    pub weight: i64,
    /// How long its setup takes.
    pub setup_time: i64,
}

impl Batch {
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
    /// The first few rules that the plan breaks.
    pub violations: Vec<String>,
}

/// Is fed a job's chunks in order, so that a plan is priced in bounded memory.
pub(crate) struct Clock<Lengths> {
    spec: Spec,
    unit: CostUnit,
    lengths: Lengths,
    /// The batch being filled, or the last one if `missing` is 0.
    batch: Batch,
    missing: u64,
    size: i64,
    family: Option<String>,
    other_family: Option<String>,
    batch_count: u64,
    weighted_time: i128,
    violations: Vec<String>,
}

impl<Lengths: Iterator<Item = u64>> Clock<Lengths> {
    /// `lengths` are each at least 1 and add up to the task count.
    pub fn new(spec: Spec, unit: CostUnit, lengths: Lengths) -> Self {
        Self {
            spec,
            unit,
            lengths,
            batch: Batch::default(),
            missing: 0,
            size: 0,
            family: None,
            other_family: None,
            batch_count: 0,
            weighted_time: 0,
            violations: Vec::new(),
        }
    }

    /// Runs the next tasks, and hands each batch that ends among them to `finished`.
    pub fn run(&mut self, chunk: &Chunk, mut finished: impl FnMut(Batch)) {
        let mut next = 0;
        while next < chunk.len() {
            if self.missing == 0 {
                let Some(length) = self.lengths.next() else {
                    return;
                };
                self.open(length, chunk.family(next));
            }
            let taken = self.missing.min((chunk.len() - next) as u64) as usize;
            self.add(chunk, next..next + taken);
            next += taken;
            if self.missing == 0 {
                self.close();
                finished(self.batch);
            }
        }
    }

    pub fn price(self) -> Price {
        let cost = self.weighted_time * 10_i128.pow(self.unit.extra_places)
            + self.unit.batch_cost * i128::from(self.batch_count);
        Price {
            total_cost: Decimal::new(cost, self.unit.places),
            finish_time: self.batch.finish_time,
            violations: self.violations,
        }
    }

    fn open(&mut self, length: u64, family: Option<&str>) {
        let setup_time = self.spec.setup_for(family);
        self.batch = Batch {
            first_task: self.batch.end(),
            task_count: length,
            start_time: self.batch.finish_time,
            finish_time: self.batch.finish_time + setup_time,
            weight: 0,
            setup_time,
        };
        self.missing = length;
        self.size = 0;
        self.other_family = None;
        if self.family.as_deref() != family {
            self.family = family.map(str::to_owned);
        }
    }

    fn add(&mut self, chunk: &Chunk, rows: Range<usize>) {
        self.missing -= rows.len() as u64;
        self.batch.finish_time += chunk.durations.sum(rows.clone());
        self.batch.weight += chunk.weights.sum(rows.clone());
        self.size += chunk.sizes.as_ref().map_or(0, |sizes| sizes.sum(rows.clone()));
        if let (Some(family), None) = (&self.family, &self.other_family) {
            let mut families = rows.filter_map(|row| chunk.family(row));
            self.other_family = families.find(|other| other != family).map(str::to_owned);
        }
    }

    fn close(&mut self) {
        self.weighted_time += i128::from(self.batch.finish_time) * i128::from(self.batch.weight);
        if self.violations.len() < MAX_VIOLATIONS {
            self.check_rules();
            self.violations.truncate(MAX_VIOLATIONS);
        }
        self.batch_count += 1;
    }

    fn check_rules(&mut self) {
        let (spec, number) = (&self.spec, self.batch_count);
        let mut broke = |what: String| self.violations.push(format!("batch {number} {what}"));
        let tasks = self.batch.task_count as i64;
        let duration = self.batch.finish_time - self.batch.start_time;

        if let Some(fewest) = spec.rules.min_batch_tasks.filter(|fewest| tasks < *fewest) {
            broke(format!("has a task count of {tasks}; min_batch_tasks is {fewest}"));
        }
        if let Some(most) = spec.rules.max_batch_tasks.filter(|most| tasks > *most) {
            broke(format!("has a task count of {tasks}; max_batch_tasks is {most}"));
        }
        if let Some(most) = spec.rules.max_batch_size.filter(|most| self.size > *most) {
            let (size, most) = (spec.size(self.size), spec.size(most));
            broke(format!("has a size of {size}; max_batch_size is {most}"));
        }
        if let Some(most) = spec.rules.max_batch_duration.filter(|most| duration > *most) {
            let (duration, most) = (spec.time(duration), spec.time(most));
            broke(format!("takes {duration} with its setup; max_batch_duration is {most}"));
        }
        if let (Some(family), Some(other)) = (&self.family, &self.other_family) {
            broke(format!("mixes the families {} and {}", quoted(family), quoted(other)));
        }
        if spec.rules.max_batches == Some(number as i64) {
            broke(format!("is one too many; max_batches is {number}"));
        }
    }
}
