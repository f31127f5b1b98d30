//! Tasks as callers give them, and packed as the solver and the store hold them.

use serde::{Deserialize, Serialize};

use super::{
    Decimals, Invalid,
    column::{Column, Families, Texts},
    limits::MAX_TOTAL,
};

/// Consecutive tasks as columns of equal length. An optional column may be empty instead.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tasks {
    /// How long each task takes; may be negative.
    pub durations: Vec<i64>,
    /// Cost per unit of time until each task finishes; at least 0.
    pub weights: Vec<i64>,
    /// Optional: a name for each task.
    pub names: Vec<String>,
    /// Optional: how much of a batch's capacity each task takes; at least 0.
    pub sizes: Vec<i64>,
    /// Optional: tasks of different families never share a batch.
    pub families: Vec<String>,
}

impl Tasks {
    /// Tasks with none of the optional columns.
    pub fn new(durations: Vec<i64>, weights: Vec<i64>) -> Self {
        Self { durations, weights, ..Self::default() }
    }
}

/// A run of checked tasks, small enough for one message or one database row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Chunk {
    pub durations: Column,
    pub weights: Column,
    pub sizes: Option<Column>,
    pub names: Option<Texts>,
    pub families: Option<Families>,
}

impl Chunk {
    const MAX_TASKS: usize = 65_536;
    const FULL_TEXT_BYTES: usize = 1 << 20;

    /// How many more tasks a chunk takes. The widest integers and the text stay under 4 MiB.
    pub fn room(tasks: usize, text_bytes: usize) -> usize {
        match text_bytes < Self::FULL_TEXT_BYTES {
            true => Self::MAX_TASKS - tasks,
            false => 0,
        }
    }

    pub fn len(&self) -> usize {
        self.durations.len()
    }

    pub fn name(&self, index: usize) -> Option<&str> {
        self.names.as_ref().map(|names| names.get(index))
    }

    pub fn family(&self, index: usize) -> Option<&str> {
        self.families.as_ref().map(|families| families.get(index))
    }

    /// The memory that the solver's columns take; it has no use for names.
    pub fn solver_bytes(&self) -> usize {
        self.durations.bytes()
            + self.weights.bytes()
            + self.sizes.as_ref().map_or(0, Column::bytes)
            + self.families.as_ref().map_or(0, Families::bytes)
    }

    /// The same tasks with more decimals. [`Totals::shifted`] checks that they fit.
    pub fn shifted(self, shift: Decimals) -> Self {
        Self {
            durations: self.durations.shifted(shift.time),
            weights: self.weights.shifted(shift.weight),
            sizes: self.sizes.map(|sizes| sizes.shifted(shift.size)),
            ..self
        }
    }

    /// The tasks from `first` on.
    pub fn unpack(&self, first: usize) -> Tasks {
        let numbers = |column: &Column| {
            let mut values = column.unpack();
            values.drain(..first);
            values
        };
        let rows = first..self.len();
        let names = self.names.iter().flat_map(|names| names.iter().skip(first));
        Tasks {
            durations: numbers(&self.durations),
            weights: numbers(&self.weights),
            sizes: self.sizes.as_ref().map(numbers).unwrap_or_default(),
            names: names.map(str::to_owned).collect(),
            families: rows.map_while(|row| self.family(row).map(str::to_owned)).collect(),
        }
    }
}

/// What is known of a task list without reading it. Stored as JSON.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub count: u64,
    /// The sum of the absolute durations.
    pub duration: u64,
    pub weight: u64,
    pub size: u64,
    /// The first task with a negative duration.
    pub first_negative: Option<u64>,
    pub has_sizes: bool,
    pub has_families: bool,
    /// The sum of [`Chunk::solver_bytes`], or a bound on it.
    pub solver_bytes: u64,
}

impl Totals {
    /// The totals of the same tasks with more decimals.
    pub fn shifted(mut self, shift: Decimals) -> Result<Self, Invalid> {
        for (field, what, total, places) in [
            ("time", "absolute durations", &mut self.duration, shift.time),
            ("weight", "weights", &mut self.weight, shift.weight),
            ("size", "sizes", &mut self.size, shift.size),
        ] {
            *total = total.saturating_mul(10_u64.pow(places));
            if *total > MAX_TOTAL {
                let cause = format!(
                    "with {places} more decimals, the {what} add up to more than the limit of 10^18"
                );
                return Err(Invalid::new(format!("spec.decimals.{field}"), cause));
            }
            if places > 0 {
                self.solver_bytes += 8 * self.count;
            }
        }
        Ok(self)
    }

    /// Counts in more tasks, and refuses the first that is negative or passes a limit.
    pub fn add(
        &mut self,
        durations: &[i64],
        weights: &[i64],
        sizes: &[i64],
    ) -> Result<(), Invalid> {
        let first = self.count;
        let (duration, negative) = add_column("durations", first, self.duration, durations)?;
        self.duration = duration;
        self.first_negative = self.first_negative.or(negative);
        for (field, total, values) in
            [("weights", &mut self.weight, weights), ("sizes", &mut self.size, sizes)]
        {
            let negative;
            (*total, negative) = add_column(field, first, *total, values)?;
            if let Some(task) = negative {
                let value = values[(task - first) as usize];
                let cause = format!("task {task} has {value}; it must be at least 0");
                return Err(Invalid::new(field, cause));
            }
        }
        self.has_sizes |= !sizes.is_empty();
        self.count += durations.len() as u64;
        Ok(())
    }
}

/// The new total of absolute values, and the first task with a negative one.
fn add_column(
    field: &str,
    first: u64,
    mut total: u64,
    values: &[i64],
) -> Result<(u64, Option<u64>), Invalid> {
    // Small values that are not negative cannot wrap, and this loop is vectorised.
    let (sum, bits) = values.iter().fold((total, 0), |(sum, bits), &value| {
        (sum.wrapping_add(value as u64), bits | value as u64)
    });
    if bits.saturating_mul(values.len() as u64) <= MAX_TOTAL && sum <= MAX_TOTAL {
        return Ok((sum, None));
    }
    for (task, value) in (first..).zip(values) {
        total += value.unsigned_abs();
        if total > MAX_TOTAL {
            let cause = format!(
                "task {task} has {value}, which takes the absolute total to {total}; \
                 the limit is 10^18"
            );
            return Err(Invalid::new(field, cause));
        }
    }
    let negative = values.iter().position(|value| *value < 0);
    Ok((total, negative.map(|index| first + index as u64)))
}

/// All of a job's tasks, checked and packed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TaskList {
    pub chunks: Vec<Chunk>,
    pub totals: Totals,
}

impl TaskList {
    /// Appends a chunk that did not come from a [`Chunker`](super::Chunker), checking its numbers.
    pub fn push(&mut self, chunk: Chunk) -> Result<(), Invalid> {
        let sizes = chunk.sizes.as_ref().map(Column::unpack).unwrap_or_default();
        let totals = &mut self.totals;
        totals.add(&chunk.durations.unpack(), &chunk.weights.unpack(), &sizes)?;
        totals.has_families |= chunk.families.is_some();
        totals.solver_bytes += chunk.solver_bytes() as u64;
        self.chunks.push(chunk);
        Ok(())
    }

    /// The same tasks with more decimals.
    pub fn shifted(self, shift: Decimals) -> Result<Self, Invalid> {
        let totals = self.totals.shifted(shift)?;
        let chunks = self.chunks.into_iter().map(|chunk| chunk.shifted(shift));
        Ok(Self { chunks: chunks.collect(), totals })
    }

    /// The chunk that holds `task`, and the task's place in it.
    pub fn locate(&self, mut task: usize) -> Option<(&Chunk, usize)> {
        for chunk in &self.chunks {
            match task.checked_sub(chunk.len()) {
                Some(rest) => task = rest,
                None => return Some((chunk, task)),
            }
        }
        None
    }
}
