//! Checks tasks as they arrive and packs them into chunks.

use std::{mem, ops::Range};

use super::{
    Chunk, Invalid, TaskList, Tasks, Totals,
    column::{Column, Families, Texts},
    limits::{MAX_FAMILY_BYTES, MAX_NAME_BYTES},
};

/// Cuts a task list at places that depend on the tasks alone, not on the pieces they came in.
#[derive(Debug, Default)]
pub(crate) struct Chunker {
    max_tasks: u64,
    totals: Totals,
    has_names: bool,
    durations: Vec<i64>,
    weights: Vec<i64>,
    sizes: Vec<i64>,
    names: Texts,
    families: Texts,
}

impl Chunker {
    pub fn new(max_tasks: u64) -> Self {
        Self { max_tasks, ..Self::default() }
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    /// Takes the next tasks and returns the chunks that they fill.
    pub fn push(&mut self, tasks: &Tasks) -> Result<Vec<Chunk>, Invalid> {
        self.check_shape(tasks)?;
        self.check_texts(tasks)?;
        self.totals.add(&tasks.durations, &tasks.weights, &tasks.sizes)?;
        self.totals.has_families |= !tasks.families.is_empty();
        self.has_names |= !tasks.names.is_empty();

        let mut full = Vec::new();
        let (mut next, count) = (0, tasks.durations.len());
        while next < count {
            let has_text = self.has_names || self.totals.has_families;
            let step = if has_text { 1 } else { self.room().min(count - next) };
            self.buffer(tasks, next..next + step);
            next += step;
            if self.room() == 0 {
                full.push(self.seal());
            }
        }
        Ok(full)
    }

    /// The last, partly filled chunk, if there is one.
    pub fn flush(&mut self) -> Option<Chunk> {
        (!self.durations.is_empty()).then(|| self.seal())
    }

    /// The whole list, given the chunks returned so far.
    pub fn into_list(mut self, mut chunks: Vec<Chunk>) -> TaskList {
        chunks.extend(self.flush());
        let totals = self.totals;
        TaskList { chunks, totals }
    }

    fn check_shape(&self, tasks: &Tasks) -> Result<(), Invalid> {
        let (first, count) = (self.totals.count, tasks.durations.len());
        for (field, len, optional, seen) in [
            ("weights", tasks.weights.len(), false, true),
            ("names", tasks.names.len(), true, self.has_names),
            ("sizes", tasks.sizes.len(), true, self.totals.has_sizes),
            ("families", tasks.families.len(), true, self.totals.has_families),
        ] {
            if len != count && !(optional && len == 0) {
                let cause =
                    format!("the chunk from task {first} has {count} durations but {len} {field}");
                return Err(Invalid::new(field, cause));
            }
            if first > 0 && count > 0 && seen != (len > 0) {
                let change = if seen { "stop" } else { "start" };
                let cause =
                    format!("they {change} at task {first}; give them in every chunk or none");
                return Err(Invalid::new(field, cause));
            }
        }
        if first + count as u64 > self.max_tasks {
            let cause = format!("the job has more than the limit of {} tasks", self.max_tasks);
            return Err(Invalid::new("durations", cause));
        }
        Ok(())
    }

    fn check_texts(&self, tasks: &Tasks) -> Result<(), Invalid> {
        for (field, texts, limit) in [
            ("names", &tasks.names, MAX_NAME_BYTES),
            ("families", &tasks.families, MAX_FAMILY_BYTES),
        ] {
            if let Some(index) = texts.iter().position(|text| text.len() > limit) {
                let (task, len) = (self.totals.count + index as u64, texts[index].len());
                let cause = format!("task {task} has one of {len} bytes; the limit is {limit}");
                return Err(Invalid::new(field, cause));
            }
        }
        Ok(())
    }

    fn room(&self) -> usize {
        let text_bytes = self.names.joined.len() + self.families.joined.len();
        Chunk::room(self.durations.len(), text_bytes)
    }

    fn buffer(&mut self, tasks: &Tasks, rows: Range<usize>) {
        self.durations.extend_from_slice(&tasks.durations[rows.clone()]);
        self.weights.extend_from_slice(&tasks.weights[rows.clone()]);
        self.sizes.extend_from_slice(tasks.sizes.get(rows.clone()).unwrap_or_default());
        for name in tasks.names.get(rows.clone()).unwrap_or_default() {
            self.names.push(name);
        }
        for family in tasks.families.get(rows).unwrap_or_default() {
            self.families.push(family);
        }
    }

    fn seal(&mut self) -> Chunk {
        let families = mem::take(&mut self.families);
        let chunk = Chunk {
            durations: Column::pack(&self.durations),
            weights: Column::pack(&self.weights),
            sizes: self.totals.has_sizes.then(|| Column::pack(&self.sizes)),
            names: self.has_names.then(|| mem::take(&mut self.names)),
            families: self.totals.has_families.then(|| Families::pack(&families)),
        };
        self.durations.clear();
        self.weights.clear();
        self.sizes.clear();
        self.totals.solver_bytes += chunk.solver_bytes() as u64;
        chunk
    }
}
