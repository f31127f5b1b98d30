//! Tasks in another order than they were submitted in.

use super::{Chunk, Chunker, Invalid, NumberColumn, TaskList, Tasks, TextColumn, packed::Packed};

/// How many tasks to gather at once: a few MiB at most, unless they have long names.
pub(crate) const GATHERED_TASKS: usize = 16_384;

impl TaskList {
    /// The tasks at some submitted `positions`, in that order, each of which must be in the list.
    pub fn gather(&self, positions: &[u32]) -> Tasks {
        let mut next = 0;
        let ends = self.chunks.iter().map(|chunk| {
            next += chunk.len();
            next
        });
        let ends: Vec<_> = ends.collect();
        let places = positions.iter().map(|&position| {
            let index = ends.partition_point(|end| *end <= position as usize);
            let chunk = &self.chunks[index];
            (chunk, position as usize + chunk.len() - ends[index])
        });
        let places: Vec<_> = places.collect();
        let mut tasks = Tasks::default();
        for column in NumberColumn::all() {
            tasks[column] = places
                .iter()
                .map_while(|(chunk, row)| Some(chunk.numbers[column].as_ref()?.get(*row)))
                .collect();
        }
        for column in TextColumn::all() {
            tasks[column] = places
                .iter()
                .map_while(|(chunk, row)| Some(chunk.texts[column].as_ref()?.get(*row).to_owned()))
                .collect();
        }
        tasks.positions = positions.iter().copied().map(i64::from).collect();
        tasks
    }

    /// The tasks in `order`, some thousands at a time.
    pub fn in_order<'a>(&'a self, order: &'a [u32]) -> impl Iterator<Item = Chunk> + 'a {
        order.chunks(GATHERED_TASKS).flat_map(|positions| pack_gathered(&self.gather(positions)))
    }
}

/// Packs some of a checked list's tasks, with their positions.
pub(crate) fn pack_gathered(tasks: &Tasks) -> Vec<Chunk> {
    let mut chunker = Chunker::new(u64::MAX);
    let mut chunks = chunker.push(tasks).expect("part of a checked list is within the limits");
    chunks.extend(chunker.flush());
    let mut positions = tasks.positions.as_slice();
    for chunk in &mut chunks {
        chunk.positions = positions.split_off(..chunk.len()).map(Packed::pack);
    }
    chunks
}

/// Checks that a caller's order has each of a job's tasks once.
pub(crate) fn checked_order(order: &[i64], task_count: u64) -> Result<Vec<u32>, Invalid> {
    let refuse = |cause: String| Err(Invalid::new("order", cause));
    if order.len() as u64 != task_count {
        return refuse(format!(
            "has {} positions, but the job has {task_count} tasks",
            order.len()
        ));
    }
    let mut seen = vec![false; order.len()];
    for (place, &position) in order.iter().enumerate() {
        match usize::try_from(position).ok().and_then(|position| seen.get_mut(position)) {
            None => {
                return refuse(format!(
                    "has task {position} at place {place}, but tasks count from 0 to {}",
                    task_count - 1
                ));
            }
            Some(true) => {
                return refuse(format!(
                    "has task {position} twice, the second time at place {place}"
                ));
            }
            Some(seen) => *seen = true,
        }
    }
    Ok(order.iter().map(|position| *position as u32).collect())
}
