//! A job's tasks unpacked into plain arrays, with their families numbered.

use std::collections::HashMap;
use std::sync::Arc;

use super::batch::{BatchTotals, Task};
use super::{Control, SolveError};
use crate::problem::{BatchTime, Decimals, Eligibility, MachineSet, NumberColumn, Problem};

/// Weights are scaled so that time x weight counts in the cost's smallest unit. A column that the
/// job lacks is empty, and reads as 0.
#[derive(Default)]
pub(super) struct TaskTable {
    pub durations: Vec<i64>,
    pub weights: Vec<i64>,
    pub sizes: Vec<i64>,
    pub releases: Vec<i64>,
    pub dues: Vec<i64>,
    pub late_weights: Vec<i64>,
    pub families: Vec<u32>,
    /// For each task, an index into `machine_sets`. Empty if every machine accepts every task.
    eligibility: Vec<u32>,
    pub machine_sets: Arc<Vec<MachineSet>>,
}

impl TaskTable {
    /// Also returns the number that each family was given.
    pub fn new<'a>(
        problem: &'a Problem,
        control: &Control,
    ) -> Result<(Self, HashMap<&'a str, u32>), SolveError> {
        let chunks = &problem.tasks.chunks;
        let shift = Decimals { weight: problem.unit.extra_places, ..Decimals::default() };
        let mut table = Self::default();
        for column in NumberColumn::all() {
            let values = match column {
                NumberColumn::Duration => &mut table.durations,
                NumberColumn::Weight => &mut table.weights,
                NumberColumn::Size => &mut table.sizes,
                NumberColumn::Release => &mut table.releases,
                NumberColumn::Due => &mut table.dues,
                NumberColumn::LateWeight => &mut table.late_weights,
            };
            let scale = 10_i64.pow(shift.of(column.facts().unit));
            for packed in chunks.iter().filter_map(|chunk| chunk.numbers[column].as_ref()) {
                control.check()?;
                values.reserve_exact(problem.task_count() - values.len());
                values.extend(packed.unpack().into_iter().map(|value| value * scale));
            }
        }
        let mut numbers = HashMap::new();
        let families = &mut table.families;
        for packed in chunks.iter().filter_map(|chunk| chunk.families()) {
            control.check()?;
            let number = |name| {
                let next = numbers.len() as u32;
                *numbers.entry(name).or_insert(next)
            };
            let known: Vec<_> = packed.distinct.iter().map(number).collect();
            families.reserve_exact(problem.task_count() - families.len());
            families.extend(packed.indices.unpack().into_iter().map(|index| known[index as usize]));
        }
        if !problem.spec.machines.is_empty() {
            table.find_eligibility(problem, control)?;
        }
        Ok((table, numbers))
    }

    fn find_eligibility(&mut self, problem: &Problem, control: &Control) -> Result<(), SolveError> {
        let eligibility = Eligibility::new(&problem.spec);
        let mut sets = vec![eligibility.all];
        let mut numbers = HashMap::from([(eligibility.all, 0)]);
        self.eligibility.reserve_exact(problem.task_count());
        for chunk in &problem.tasks.chunks {
            control.check()?;
            self.eligibility.extend(eligibility.of_tasks(chunk).map(|set| {
                *numbers.entry(set).or_insert_with(|| {
                    sets.push(set);
                    sets.len() as u32 - 1
                })
            }));
        }
        if sets.len() == 1 {
            self.eligibility = Vec::new();
        }
        self.machine_sets = sets.into();
        Ok(())
    }

    pub fn restricts_machines(&self) -> bool {
        !self.eligibility.is_empty()
    }

    /// The machines that accept a task, unless all machines accept all tasks.
    #[inline(always)]
    pub fn machines_for(&self, task: u32) -> Option<&MachineSet> {
        self.eligibility.get(task as usize).map(|set| &self.machine_sets[*set as usize])
    }

    #[inline(always)]
    pub fn may_run(&self, task: u32, machine: usize) -> bool {
        self.machines_for(task).is_none_or(|machines| machines.contains(machine))
    }

    /// The table of these tasks alone, in this order.
    pub fn select(&self, order: &[u32]) -> Self {
        fn pick<T: Copy>(column: &[T], order: &[u32]) -> Vec<T> {
            if column.is_empty() {
                return Vec::new();
            }
            order.iter().map(|task| column[*task as usize]).collect()
        }
        Self {
            durations: pick(&self.durations, order),
            weights: pick(&self.weights, order),
            sizes: pick(&self.sizes, order),
            releases: pick(&self.releases, order),
            dues: pick(&self.dues, order),
            late_weights: pick(&self.late_weights, order),
            families: pick(&self.families, order),
            eligibility: pick(&self.eligibility, order),
            machine_sets: self.machine_sets.clone(),
        }
    }

    #[inline(always)]
    pub fn get(&self, position: u32) -> Task {
        let task = position as usize;
        Task {
            duration: self.durations[task],
            weight: self.weights[task],
            size: self.size(task),
            release: self.release(task),
            due: self.due(task),
            late_weight: self.late_weight(task),
            family: self.family(task),
            position,
        }
    }

    #[inline(always)]
    pub fn totals(&self, batch: &[u32], batch_time: BatchTime) -> BatchTotals {
        BatchTotals::of(batch.iter().map(|task| self.get(*task)), batch_time)
    }

    pub fn len(&self) -> usize {
        self.durations.len()
    }

    pub fn has_dates(&self) -> bool {
        !self.releases.is_empty() || !self.dues.is_empty()
    }

    #[inline(always)]
    pub fn size(&self, task: usize) -> i64 {
        self.sizes.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn release(&self, task: usize) -> i64 {
        self.releases.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn due(&self, task: usize) -> i64 {
        self.dues.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn late_weight(&self, task: usize) -> i64 {
        self.late_weights.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn family(&self, task: usize) -> u32 {
        self.families.get(task).copied().unwrap_or(0)
    }

    /// What a task costs if it finishes at `finish`.
    pub fn cost_at(&self, task: usize, finish: i64) -> i128 {
        let lateness = (finish - self.due(task)).max(0);
        i128::from(finish) * i128::from(self.weights[task])
            + i128::from(lateness) * i128::from(self.late_weight(task))
    }
}
