//! Stores a copy of a job's tasks in its plan's order, so that they stream as fast as any others.

use std::sync::Arc;

use super::error::{AttemptError, Result};
use crate::offload::offload_if_large;
use crate::problem::limits::{CHUNK_TEXT_BYTES, MAX_FAMILY_BYTES};
use crate::problem::{Chunk, GATHERED_TASKS, Problem, TaskList, pack_gathered};
use crate::solver::Control;
use crate::store::{Blob, Claim, FIRST_REORDERED_TASK, ListWriter, Store};

/// The memory that a name takes beyond its text.
const NAME_OVERHEAD: u64 = 48;
/// What is held for each task while the names are read: at most 14 bytes of the plan, and a length.
const HELD_BYTES_PER_TASK: u64 = 16;

/// How many tasks to gather at once. Each gets its own copy of its list of machines, which can be
/// far longer than a family's name, so long lists make for fewer.
fn gathered_at_once(tasks: &TaskList) -> usize {
    let lists = tasks.chunks.iter().filter_map(Chunk::machines).flat_map(|it| it.distinct.iter());
    let longest = lists.map(str::len).fold(MAX_FAMILY_BYTES, usize::max);
    GATHERED_TASKS * MAX_FAMILY_BYTES / longest
}

pub(super) struct ReorderedTasks<'a> {
    pub store: &'a Store,
    pub claim: &'a Claim,
    pub problem: &'a Arc<Problem>,
    pub control: &'a Control,
}

impl ReorderedTasks<'_> {
    /// The solver does not load the tasks' names, so they are read here, in groups that fit the
    /// memory reserved for the solve, which has ended.
    pub async fn write(&self, mut order: &[u32], writer: &mut ListWriter) -> Result<()> {
        let lengths = self.name_lengths().await?;
        let step = gathered_at_once(&self.problem.tasks);
        let mut item = FIRST_REORDERED_TASK;
        while !order.is_empty() {
            let window;
            let mut names = if lengths.is_empty() {
                window = std::mem::take(&mut order);
                Vec::new().into_iter()
            } else {
                (window, order) = order.split_at(self.names_that_fit(order, &lengths));
                self.names(window).await?.into_iter()
            };
            for positions in window.chunks(step) {
                AttemptError::if_cancelled(self.control)?;
                let problem = self.problem.clone();
                let list = writer.list().to_owned();
                let count = positions.len();
                let positions = positions.to_vec();
                let names = names.by_ref().take(count).collect();
                let blobs = offload_if_large(count * 16, move || {
                    encode(&problem, &positions, names, &list, item)
                });
                for blob in blobs.await {
                    writer.append(blob).await?;
                }
                item += count as u64;
            }
        }
        Ok(())
    }

    /// How many of the first tasks in `order` can have their names in memory together.
    fn names_that_fit(&self, order: &[u32], lengths: &[u16]) -> usize {
        let totals = &self.problem.tasks.totals;
        let held = totals.solver_bytes + HELD_BYTES_PER_TASK * totals.count;
        let free = self.claim.stored.header.memory_bytes.saturating_sub(held);
        // Reading any name takes a whole chunk of them, so less room than that would save nothing.
        let mut room = (free / 2).max(CHUNK_TEXT_BYTES as u64);
        let fitting = order.iter().take_while(|task| {
            let bytes = NAME_OVERHEAD + u64::from(lengths[**task as usize]);
            room.checked_sub(bytes).map(|left| room = left).is_some()
        });
        fitting.count()
    }

    /// Reads only the chunks that hold these tasks. Without `reorder`, each machine's tasks are in
    /// the submitted order, so all the groups together read the list about once for each machine.
    async fn names(&self, positions: &[u32]) -> Result<Vec<String>> {
        let mut wanted: Vec<_> = positions.iter().copied().zip(0_u32..).collect();
        let sorted = offload_if_large(wanted.len() * 4, move || {
            wanted.sort_unstable();
            wanted
        });
        let mut wanted = sorted.await.into_iter().peekable();
        let mut names = vec![String::new(); positions.len()];
        while let Some(&(next, _)) = wanted.peek() {
            let (chunk, row) = self.chunk_with(next.into()).await?;
            let first = next as usize - row;
            let end = first + chunk.len();
            while let Some((task, place)) = wanted.next_if(|(task, _)| (*task as usize) < end) {
                let name = chunk.name(task as usize - first);
                names[place as usize] = name.unwrap_or_default().to_owned();
            }
        }
        Ok(names)
    }

    /// Each name's length in the submitted order. It is empty if the tasks have no names.
    async fn name_lengths(&self) -> Result<Vec<u16>> {
        let count = self.problem.task_count();
        let mut lengths = Vec::new();
        while lengths.len() < count {
            let (chunk, first) = self.chunk_with(lengths.len() as u64).await?;
            if chunk.name(first).is_none() {
                return Ok(Vec::new());
            }
            lengths.reserve_exact(count - lengths.len());
            let names = (first..chunk.len()).filter_map(|row| chunk.name(row));
            lengths.extend(names.map(|name| name.len() as u16));
        }
        Ok(lengths)
    }

    async fn chunk_with(&self, task: u64) -> Result<(Chunk, usize)> {
        AttemptError::if_cancelled(self.control)?;
        Ok(self.store.claimed_tasks(self.claim, task).await?)
    }
}

fn encode(
    problem: &Problem,
    positions: &[u32],
    names: Vec<String>,
    list: &str,
    mut item: u64,
) -> Vec<Blob> {
    let mut tasks = problem.tasks.gather(positions);
    tasks.names = names;
    let blobs = pack_gathered(&tasks).into_iter().map(|chunk| {
        let blob = Blob::of_tasks(list, item, &chunk);
        item += chunk.len() as u64;
        blob
    });
    blobs.collect()
}
