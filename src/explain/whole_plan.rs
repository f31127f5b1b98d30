//! A job with all its tasks and its plan in memory.

use std::collections::HashSet;

use anyhow::{Context, ensure};

use crate::job::Solved;
use crate::problem::text::{letters, quoted};
use crate::problem::{Batch, Decimal, NumberColumn, PlannedBatch, Spec, Tasks, TextColumn};

/// A message lists no more of the rows that share a name.
const LISTED_ROWS: usize = 5;
/// The search for the nearest name looks at no more of each.
const COMPARED_CHARS: usize = 64;

pub(crate) struct WholePlan {
    pub spec: Spec,
    /// In their submitted order, without details.
    pub tasks: Tasks,
    pub total_cost: Decimal,
    pub(super) batches: Vec<Batch>,
    /// Each task's submitted position, in the plan's order.
    order: Vec<u32>,
    /// The index of each task's batch.
    batch_indices: Vec<u32>,
}

impl WholePlan {
    pub fn read(solved: &Solved<'_>) -> anyhow::Result<Self> {
        let count = solved.task_count as usize;
        let (mut tasks, mut order) = (Tasks::default(), Vec::with_capacity(count));
        for piece in solved.source.tasks(0) {
            let mut piece = piece?;
            let first = order.len();
            let position =
                |row: usize| piece.positions.get(row).map_or(first + row, |it| *it as usize);
            order.extend((0..piece.len()).map(|row| position(row) as u32));
            ensure!(order[first..].iter().all(|it| (*it as usize) < count), "a task is misplaced");
            for column in NumberColumn::all() {
                scatter(&mut piece[column], &order[first..], count, &mut tasks[column]);
            }
            for column in TextColumn::all() {
                scatter(&mut piece[column], &order[first..], count, &mut tasks[column]);
            }
        }
        let batches: Vec<_> = solved.batches(0).collect::<anyhow::Result<_>>()?;
        let mut batch_indices = vec![0; count];
        for (index, batch) in batches.iter().enumerate() {
            let members = order.get(batch.first_task as usize..batch.end() as usize);
            for task in members.context("the job's tasks ended early")? {
                batch_indices[*task as usize] = index as u32;
            }
        }
        let (spec, total_cost) = (solved.spec.clone(), solved.result.total_cost);
        Ok(Self { spec, tasks, total_cost, batches, order, batch_indices })
    }

    /// The position of the task that a person means: by its name, or else by its row from 1.
    /// A row is taken only if it has no name of its own, so a mistyped order number is never one.
    pub fn find(&self, typed: &str) -> Result<usize, String> {
        let (names, count) = (&self.tasks.names, self.tasks.len());
        let rows_named = |name: &str| {
            Vec::from_iter((0..names.len()).filter(|task| names[*task].trim() == name.trim()))
        };
        if let Some(task) = (0..names.len()).find(|task| names[*task] == typed)
            && !names[task + 1..].iter().any(|name| name == typed)
        {
            return Ok(task);
        }
        match rows_named(typed)[..] {
            [] => {}
            [task] => return Ok(task),
            ref tasks => {
                let rows = tasks.iter().take(LISTED_ROWS).map(|task| (task + 1).to_string());
                let more = if tasks.len() > LISTED_ROWS { " and others" } else { "" };
                let (name, rows) = (quoted(typed), Vec::from_iter(rows).join(", "));
                return Err(format!(
                    "{name} is the name of tasks {rows}{more}; give one of those numbers"
                ));
            }
        }
        let has_own_name =
            |task: &usize| self.name(*task).is_some_and(|name| rows_named(name).len() == 1);
        let row = typed.parse::<usize>().ok().filter(|row| (1..=count).contains(row));
        if let Some(task) = row.map(|row| row - 1).filter(|task| !has_own_name(task)) {
            return Ok(task);
        }
        let key = |name: &str| String::from_iter(letters(name).chars().take(COMPARED_CHARS));
        let wanted = key(typed);
        let named = (0..count).filter_map(|task| self.name(task));
        Err(match named.min_by_key(|name| strsim::osa_distance(&wanted, &key(name))) {
            Some(nearest) => {
                format!("no task is named {}; the nearest is {}", quoted(typed), quoted(nearest))
            }
            None => format!(
                "the tasks have no names, so give a number from 1 to {count}, not {}",
                quoted(typed)
            ),
        })
    }

    pub fn name(&self, task: usize) -> Option<&str> {
        self.tasks.names.get(task).map(String::as_str).filter(|name| !name.trim().is_empty())
    }

    /// `None` if it cannot be late.
    pub fn due_time(&self, task: usize) -> Option<i64> {
        self.tasks.due_times.get(task).copied().filter(|_| self.tasks.late_weights[task] > 0)
    }

    pub fn batch_of(&self, task: usize) -> &Batch {
        &self.batches[self.batch_indices[task] as usize]
    }

    /// How many batches run before a task's own on its machine.
    pub fn batches_before(&self, task: usize) -> u64 {
        let first = self.first_batch_on(self.batch_of(task).machine as usize);
        u64::from(self.batch_indices[task]) - first as u64
    }

    pub(super) fn first_batch_on(&self, machine: usize) -> usize {
        self.batches.partition_point(|batch| (batch.machine as usize) < machine)
    }

    pub(super) fn is_late(&self, task: usize) -> bool {
        self.due_time(task).is_some_and(|due| self.batch_of(task).finish_time > due)
    }

    pub(super) fn pinned_tasks(&self) -> HashSet<usize> {
        self.spec.pinned_tasks().collect()
    }

    /// The batches that are not pinned, for a search to start from.
    pub(super) fn free_batches(&self) -> Vec<PlannedBatch> {
        let pinned = self.pinned_tasks();
        let planned = self.batches.iter().map(|batch| {
            let members = &self.order[batch.first_task as usize..batch.end() as usize];
            PlannedBatch::new(batch.machine, members.iter().copied().map(i64::from).collect())
        });
        planned.filter(|batch| !pinned.contains(&(batch.tasks[0] as usize))).collect()
    }
}

/// Moves a piece of a column to its tasks' `positions` in the whole, which has `count` values.
fn scatter<T: Clone + Default>(
    piece: &mut Vec<T>,
    positions: &[u32],
    count: usize,
    whole: &mut Vec<T>,
) {
    if !piece.is_empty() {
        whole.resize(count, T::default());
    }
    for (value, position) in piece.drain(..).zip(positions) {
        whole[*position as usize] = value;
    }
}
