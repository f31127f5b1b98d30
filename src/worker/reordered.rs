//! Stores a copy of a job's tasks in its plan's order, so that they stream as fast as any others.

use std::sync::Arc;
use std::vec;

use super::error::{AttemptError, Result};
use crate::offload::offload_if_large;
use crate::problem::limits::{CHUNK_TEXT_BYTES, MAX_FAMILY_BYTES};
use crate::problem::packed::Texts;
use crate::problem::{
    Chunk, DetailColumn, GATHERED_DETAILS, GATHERED_TASKS, Problem, TaskList, Tasks, pack_gathered,
};
use crate::solver::Control;
use crate::store::{Blob, Claim, FIRST_REORDERED_TASK, ListWriter, Store};

/// The memory that a name takes beyond its text.
const NAME_OVERHEAD: usize = 48;
/// The same for a task's details, which take two allocations together.
const DETAILS_OVERHEAD: usize = 2 * NAME_OVERHEAD;
/// What is held for each task while the names are read: at most 14 bytes of the plan, and a length.
const HELD_BYTES_PER_TASK: u64 = 16;

/// How many tasks to gather at once. Each gets its own copy of its list of machines, which can be
/// far longer than a family's name, so long lists make for fewer, as many columns of details do.
fn gathered_at_once(tasks: &TaskList, detail_columns: usize) -> usize {
    let lists = tasks.chunks.iter().filter_map(Chunk::machines).flat_map(|it| it.distinct.iter());
    let longest = lists.map(str::len).fold(MAX_FAMILY_BYTES, usize::max);
    (GATHERED_TASKS * MAX_FAMILY_BYTES / longest).min(GATHERED_DETAILS / detail_columns.max(1))
}

pub(super) struct ReorderedTasks<'a> {
    pub store: &'a Store,
    pub claim: &'a Claim,
    pub problem: &'a Arc<Problem>,
    pub control: &'a Control,
}

/// The names and details of some tasks. A list is empty if the job has no such texts.
#[derive(Default)]
struct Descriptions {
    names: vec::IntoIter<String>,
    /// For each task, its value in each column.
    details: vec::IntoIter<Texts>,
    headers: Vec<String>,
}

impl Descriptions {
    /// Takes those of the first `count` tasks.
    fn take(&mut self, count: usize) -> Self {
        Self {
            names: Vec::from_iter(self.names.by_ref().take(count)).into_iter(),
            details: Vec::from_iter(self.details.by_ref().take(count)).into_iter(),
            headers: self.headers.clone(),
        }
    }

    fn put_into(self, tasks: &mut Tasks) {
        tasks.names = self.names.collect();
        let empty = |header| DetailColumn::new(header, Vec::with_capacity(self.details.len()));
        tasks.details = self.headers.into_iter().map(empty).collect();
        for values in self.details {
            for (column, value) in tasks.details.iter_mut().zip(values.iter()) {
                column.values.push(value.to_owned());
            }
        }
    }
}

fn detail_bytes(chunk: &Chunk, row: usize) -> usize {
    chunk.details.iter().map(|(_, values)| values.get(row).len()).sum()
}

fn details_of(chunk: &Chunk, row: usize) -> Texts {
    let mut details = Texts {
        joined: String::with_capacity(detail_bytes(chunk, row)),
        ends: Vec::with_capacity(chunk.details.len()),
    };
    chunk.details.iter().for_each(|(_, values)| details.push(values.get(row)));
    details
}

/// The memory that a task takes in [`Descriptions`]. The limits on texts keep it under 9 KiB.
fn described_bytes(chunk: &Chunk, row: usize) -> u16 {
    let mut bytes = chunk.name(row).map_or(0, |name| NAME_OVERHEAD + name.len());
    if !chunk.details.is_empty() {
        bytes += DETAILS_OVERHEAD + 4 * chunk.details.len() + detail_bytes(chunk, row);
    }
    bytes as u16
}

impl ReorderedTasks<'_> {
    /// The solver does not load the tasks' names and details, so they are read here, in groups
    /// that fit the memory reserved for the solve, which has ended.
    pub async fn write(&self, mut order: &[u32], writer: &mut ListWriter) -> Result<()> {
        let sizes = self.description_sizes().await?;
        let detail_columns = self.claim.stored.header.tasks.totals.detail_columns;
        let step = gathered_at_once(&self.problem.tasks, detail_columns as usize);
        let mut item = FIRST_REORDERED_TASK;
        while !order.is_empty() {
            let window;
            let mut descriptions = if sizes.is_empty() {
                window = std::mem::take(&mut order);
                Descriptions::default()
            } else {
                (window, order) = order.split_at(self.descriptions_that_fit(order, &sizes));
                self.descriptions(window).await?
            };
            for positions in window.chunks(step) {
                AttemptError::if_cancelled(self.control)?;
                let problem = self.problem.clone();
                let list = writer.list().to_owned();
                let count = positions.len();
                let positions = positions.to_vec();
                let descriptions = descriptions.take(count);
                let blobs =
                    offload_if_large(count * 16 * (1 + detail_columns as usize), move || {
                        encode(&problem, &positions, descriptions, &list, item)
                    });
                for blob in blobs.await {
                    writer.append(blob).await?;
                }
                item += count as u64;
            }
        }
        Ok(())
    }

    /// How many of the first tasks in `order` can have their descriptions in memory together.
    fn descriptions_that_fit(&self, order: &[u32], sizes: &[u16]) -> usize {
        let totals = &self.problem.tasks.totals;
        let held = totals.solver_bytes + HELD_BYTES_PER_TASK * totals.count;
        let free = self.claim.stored.header.memory_bytes.saturating_sub(held);
        // Reading any name takes a whole chunk of them, so less room than that would save nothing.
        let mut room = (free / 2).max(CHUNK_TEXT_BYTES as u64);
        let fitting = order.iter().take_while(|task| {
            room.checked_sub(sizes[**task as usize].into()).map(|left| room = left).is_some()
        });
        fitting.count()
    }

    /// Reads only the chunks that hold these tasks. Without `reorder`, each machine's tasks are in
    /// the submitted order, so all the groups together read the list about once for each machine.
    async fn descriptions(&self, positions: &[u32]) -> Result<Descriptions> {
        let mut wanted: Vec<_> = positions.iter().copied().zip(0_u32..).collect();
        let sorted = offload_if_large(wanted.len() * 4, move || {
            wanted.sort_unstable();
            wanted
        });
        let mut wanted = sorted.await.into_iter().peekable();
        let (mut names, mut details, mut headers) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(&(next, _)) = wanted.peek() {
            let (chunk, row) = self.chunk_with(next.into()).await?;
            if chunk.name(row).is_some() {
                names.resize(positions.len(), String::new());
            }
            if !chunk.details.is_empty() && headers.is_empty() {
                details.resize(positions.len(), Texts::default());
                headers.extend(chunk.details.iter().map(|(header, _)| header.clone()));
            }
            let first = next as usize - row;
            let end = first + chunk.len();
            while let Some((task, place)) = wanted.next_if(|(task, _)| (*task as usize) < end) {
                let (row, place) = (task as usize - first, place as usize);
                if let Some(name) = chunk.name(row) {
                    names[place] = name.to_owned();
                }
                if let Some(own) = details.get_mut(place) {
                    *own = details_of(&chunk, row);
                }
            }
        }
        Ok(Descriptions { names: names.into_iter(), details: details.into_iter(), headers })
    }

    /// Each task's [`described_bytes`] in the submitted order. It is empty if the tasks have
    /// neither names nor details.
    async fn description_sizes(&self) -> Result<Vec<u16>> {
        let count = self.problem.task_count();
        let mut sizes = Vec::new();
        while sizes.len() < count {
            let (chunk, first) = self.chunk_with(sizes.len() as u64).await?;
            if described_bytes(&chunk, first) == 0 {
                return Ok(Vec::new());
            }
            sizes.reserve_exact(count - sizes.len());
            sizes.extend((first..chunk.len()).map(|row| described_bytes(&chunk, row)));
        }
        Ok(sizes)
    }

    async fn chunk_with(&self, task: u64) -> Result<(Chunk, usize)> {
        AttemptError::if_cancelled(self.control)?;
        Ok(self.store.claimed_tasks(self.claim, task).await?)
    }
}

fn encode(
    problem: &Problem,
    positions: &[u32],
    descriptions: Descriptions,
    list: &str,
    mut item: u64,
) -> Vec<Blob> {
    let mut tasks = problem.tasks.gather(positions);
    descriptions.put_into(&mut tasks);
    let blobs = pack_gathered(&tasks).into_iter().map(|chunk| {
        let blob = Blob::of_tasks(list, item, &chunk);
        item += chunk.len() as u64;
        blob
    });
    blobs.collect()
}
