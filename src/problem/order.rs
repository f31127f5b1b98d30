//! Tasks in an order other than the submitted one.

use super::packed::{Packed, PackedTexts, Repeating};
use super::{Chunk, Chunker, DetailColumn, Invalid, NumberColumn, TaskList, Tasks, TextColumn};

/// How many tasks to gather at once: a few MiB at most, unless they have long names.
pub(crate) const GATHERED_TASKS: usize = 16_384;
/// How many values of details a server gathers at once, since each is a string of its own.
pub(crate) const GATHERED_DETAILS: usize = 65_536;

impl TaskList {
    /// The tasks at the given submitted `positions`, in that order. Each must be in the list.
    pub fn gather(&self, positions: &[u32]) -> Tasks {
        let places = self.places(positions);
        let mut tasks = Tasks::default();
        for column in NumberColumn::all() {
            let number =
                |&(chunk, row): &(&Chunk, _)| Some(chunk.numbers[column].as_ref()?.get(row));
            tasks[column] = places.iter().map_while(number).collect();
        }
        for column in TextColumn::all() {
            tasks[column] = places
                .iter()
                .map_while(|(chunk, row)| Some(chunk.texts[column].as_ref()?.get(*row).to_owned()))
                .collect();
        }
        for (index, header) in self.detail_headers().enumerate() {
            let values =
                places.iter().map(|(chunk, row)| chunk.details[index].1.get(*row).to_owned());
            tasks.details.push(DetailColumn::new(header, values.collect()));
        }
        tasks.positions = positions.iter().copied().map(i64::from).collect();
        tasks
    }

    /// The tasks in `order`, some thousands at a time, without their names.
    pub fn in_order<'a>(&'a self, order: &'a [u32]) -> impl Iterator<Item = Chunk> + 'a {
        order.chunks(GATHERED_TASKS).map(|positions| self.select(positions))
    }

    /// The tasks at some submitted `positions` as one chunk, without their names. If this list is
    /// itself a selection, the chunk has their positions in the whole job.
    pub fn select(&self, positions: &[u32]) -> Chunk {
        let places = self.places(positions);
        let Some((first, _)) = places.first() else { return Chunk::default() };
        let mut selected = Chunk::default();
        let mut values =
            Vec::from_iter(positions.iter().zip(&places).map(|(position, (chunk, row))| {
                chunk.position(*row).map_or(i64::from(*position), |it| it as i64)
            }));
        selected.positions = Some(Packed::pack(&values));
        for column in NumberColumn::all().filter(|column| first.numbers[*column].is_some()) {
            for (value, (chunk, row)) in values.iter_mut().zip(&places) {
                *value = chunk.numbers[column].as_ref().map_or(0, |values| values.get(*row));
            }
            selected.numbers[column] = Some(Packed::pack(&values));
        }
        for column in TextColumn::all().filter(|it| it.facts().groups && first.texts[*it].is_some())
        {
            let texts = places
                .iter()
                .filter_map(|(chunk, row)| Some(chunk.texts[column].as_ref()?.get(*row)));
            selected.texts[column] = Some(PackedTexts::Repeating(Repeating::pack(texts)));
        }
        selected
    }

    /// The chunk and the row of each of some submitted positions.
    fn places(&self, positions: &[u32]) -> Vec<(&Chunk, usize)> {
        let mut starts = vec![0];
        for chunk in &self.chunks {
            starts.push(starts[starts.len() - 1] + chunk.len());
        }
        let mut index = 0;
        let place = |&position: &u32| {
            let position = position as usize;
            if !(starts[index]..starts[index + 1]).contains(&position) {
                index = starts.partition_point(|start| *start <= position) - 1;
            }
            (&self.chunks[index], position - starts[index])
        };
        positions.iter().map(place).collect()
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
    let count = order.len();
    if count as u64 != task_count {
        return refuse(format!("has {count} positions, but the job has {task_count} tasks"));
    }
    let mut seen = vec![false; count];
    for (place, &task) in order.iter().enumerate() {
        let Some(was_seen) = usize::try_from(task).ok().and_then(|task| seen.get_mut(task)) else {
            let range = format!("tasks count from 0 to {}", count - 1);
            return refuse(format!("has task {task} at place {place}, but {range}"));
        };
        if *was_seen {
            return refuse(format!("has task {task} twice, the second time at place {place}"));
        }
        *was_seen = true;
    }
    Ok(order.iter().map(|position| *position as u32).collect())
}
