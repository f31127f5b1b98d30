//! Stores a copy of a job's tasks in its plan's order, so that they stream as fast as any others.

use std::sync::Arc;

use super::error::{AttemptError, Result};
use crate::offload::offload_if_large;
use crate::problem::{Column, GATHERED_TASKS, Problem, TextColumn, pack_gathered};
use crate::solver::Control;
use crate::store::{Blob, Claim, FIRST_REORDERED_TASK, ListWriter, Store};

/// The memory that a name takes beyond its text.
const NAME_OVERHEAD: u64 = 48;

pub(super) struct ReorderedTasks<'a> {
    pub store: &'a Store,
    pub claim: &'a Claim,
    pub problem: &'a Arc<Problem>,
    pub control: &'a Control,
}

impl ReorderedTasks<'_> {
    /// The solver does not load the tasks' names, so they are read here, in groups that fit half of
    /// the memory reserved for the solve, which has ended.
    pub async fn write(&self, mut order: &[u32], writer: &mut ListWriter) -> Result<()> {
        let mut lengths = Vec::new();
        self.each_name(|name| lengths.push(name.len() as u16)).await?;
        let mut item = FIRST_REORDERED_TASK;
        while !order.is_empty() {
            let mut room = self.claim.stored.header.memory_bytes / 2;
            let fits = order.iter().take_while(|task| {
                let length = lengths.get(**task as usize);
                let bytes = length.map_or(0, |length| NAME_OVERHEAD + u64::from(*length));
                room.checked_sub(bytes).map(|left| room = left).is_some()
            });
            let window;
            (window, order) = order.split_at(fits.count().max(1));
            let mut names =
                if lengths.is_empty() { Vec::new() } else { self.names(window).await? }.into_iter();
            for positions in window.chunks(GATHERED_TASKS) {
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

    async fn names(&self, positions: &[u32]) -> Result<Vec<String>> {
        let mut wanted: Vec<_> = positions.iter().copied().zip(0_u32..).collect();
        let sorted = offload_if_large(wanted.len() * 4, move || {
            wanted.sort_unstable();
            wanted
        });
        let mut wanted = sorted.await.into_iter().peekable();
        let mut names = vec![String::new(); positions.len()];
        let mut task = 0;
        self.each_name(|name| {
            if let Some((_, place)) = wanted.next_if(|(position, _)| *position == task) {
                names[place as usize] = name.to_owned();
            }
            task += 1;
        })
        .await?;
        Ok(names)
    }

    /// Calls `visit` with each name in the submitted order, or never if the tasks have no names.
    async fn each_name(&self, mut visit: impl FnMut(&str)) -> Result<()> {
        let mut next = 0;
        while next < self.claim.stored.header.task_count {
            AttemptError::if_cancelled(self.control)?;
            let (chunk, _) = self.store.claimed_tasks(self.claim, next).await?;
            if !chunk.has(Column::Text(TextColumn::Name)) {
                break;
            }
            (0..chunk.len()).filter_map(|row| chunk.name(row)).for_each(&mut visit);
            next += chunk.len() as u64;
        }
        Ok(())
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
