//! Checked tasks, packed as the solver and the store hold them.

use std::ops::Range;

use enum_map::EnumMap;

use super::packed::{Packed, PackedTexts, Repeating, Texts};
use super::{Column, Decimals, DetailColumn, Invalid, NumberColumn, Tasks, TextColumn, Totals};

/// A run of checked tasks, small enough for one message or one database row.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Chunk {
    pub numbers: EnumMap<NumberColumn, Option<Packed>>,
    pub texts: EnumMap<TextColumn, Option<PackedTexts>>,
    /// Where each task was submitted, if they have been reordered.
    pub positions: Option<Packed>,
    /// Each column of details, with its header.
    pub details: Vec<(String, Texts)>,
}

impl Chunk {
    pub fn len(&self) -> usize {
        self.durations().len()
    }

    pub fn has(&self, column: Column) -> bool {
        match column {
            Column::Number(column) => self.numbers[column].is_some(),
            Column::Text(column) => self.texts[column].is_some(),
        }
    }

    pub fn durations(&self) -> &Packed {
        self.numbers[NumberColumn::Duration].as_ref().expect("every chunk has durations")
    }

    pub fn weights(&self) -> &Packed {
        self.numbers[NumberColumn::Weight].as_ref().expect("every chunk has weights")
    }

    pub fn families(&self) -> Option<&Repeating> {
        self.repeating(TextColumn::Family)
    }

    pub fn machines(&self) -> Option<&Repeating> {
        self.repeating(TextColumn::Machine)
    }

    fn repeating(&self, column: TextColumn) -> Option<&Repeating> {
        match &self.texts[column] {
            Some(PackedTexts::Repeating(texts)) => Some(texts),
            _ => None,
        }
    }

    /// A task's submitted position, if the chunk is not in the submitted order.
    pub fn position(&self, row: usize) -> Option<u64> {
        self.positions.as_ref().map(|positions| positions.get(row) as u64)
    }

    pub fn name(&self, row: usize) -> Option<&str> {
        self.texts[TextColumn::Name].as_ref().map(|names| names.get(row))
    }

    pub fn family(&self, row: usize) -> Option<&str> {
        self.families().map(|families| families.get(row))
    }

    /// The same tasks without their names and details, which no plan depends on.
    pub fn for_solver(mut self) -> Self {
        self.details = Vec::new();
        for column in TextColumn::all().filter(|column| !column.facts().groups) {
            self.texts[column] = None;
        }
        self
    }

    /// The memory that [`Self::for_solver`] takes.
    pub fn solver_bytes(&self) -> usize {
        let groups = self.texts.values().flatten().map(|texts| match texts {
            PackedTexts::Repeating(groups) => groups.bytes(),
            PackedTexts::Each(_) => 0,
        });
        self.numbers.values().flatten().map(Packed::bytes).chain(groups).sum()
    }

    /// The same tasks with more decimals. [`Totals::shifted`] checks that they fit.
    pub fn shifted(self, shift: Decimals) -> Self {
        let numbers = self.numbers.map(|column, values| {
            values.map(|values| values.shifted(shift.of(column.facts().unit)))
        });
        Self { numbers, ..self }
    }

    /// The tasks from `first` on.
    pub fn unpack(&self, first: usize) -> Tasks {
        let mut tasks = Tasks::default();
        for (column, values) in &self.numbers {
            if let Some(values) = values {
                tasks[column] = values.unpack();
                tasks[column].drain(..first);
            }
        }
        for (column, texts) in &self.texts {
            if let Some(texts) = texts {
                tasks[column] = (first..self.len()).map(|row| texts.get(row).to_owned()).collect();
            }
        }
        for (header, texts) in &self.details {
            let values = (first..self.len()).map(|row| texts.get(row).to_owned());
            tasks.details.push(DetailColumn::new(header, values.collect()));
        }
        if let Some(positions) = &self.positions {
            tasks.positions = positions.unpack().split_off(first);
        }
        tasks
    }
}

/// All of a job's tasks, checked and packed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TaskList {
    pub chunks: Vec<Chunk>,
    pub totals: Totals,
}

impl TaskList {
    /// Checks and totals chunks that did not come from a [`Chunker`](super::Chunker).
    pub fn counted(chunks: Vec<Chunk>) -> Result<Self, Invalid> {
        let mut totals = Totals::default();
        for chunk in &chunks {
            for (column, values) in &chunk.numbers {
                if let Some(values) = values {
                    totals.add_packed(column, values)?;
                }
            }
            totals.has = EnumMap::from_fn(|column| chunk.has(column));
            totals.detail_columns = chunk.details.len() as u32;
            totals.count += chunk.len() as u64;
            totals.solver_bytes += chunk.solver_bytes() as u64;
        }
        Ok(Self { chunks, totals })
    }

    /// The same tasks with more decimals.
    pub fn shifted(self, shift: Decimals) -> Result<Self, Invalid> {
        let totals = self.totals.shifted(shift)?;
        let chunks = self.chunks.into_iter().map(|chunk| chunk.shifted(shift));
        Ok(Self { chunks: chunks.collect(), totals })
    }

    pub fn detail_headers(&self) -> impl Iterator<Item = &str> {
        self.chunks.iter().take(1).flat_map(|it| &it.details).map(|(header, _)| header.as_str())
    }

    pub fn drop_details(&mut self) {
        self.chunks.iter_mut().for_each(|chunk| chunk.details = Vec::new());
        self.totals.detail_columns = 0;
    }

    /// The chunks that hold some of `tasks`, each with those tasks' rows.
    pub fn slices(&self, tasks: Range<usize>) -> impl Iterator<Item = (&Chunk, Range<usize>)> {
        let mut next = 0;
        self.chunks.iter().filter_map(move |chunk| {
            let first = next;
            next += chunk.len();
            let rows = tasks.start.clamp(first, next) - first..tasks.end.clamp(first, next) - first;
            (!rows.is_empty()).then_some((chunk, rows))
        })
    }

    /// The chunk that holds `task`, and the task's row in it.
    pub fn locate(&self, task: usize) -> Option<(&Chunk, usize)> {
        self.slices(task..task + 1).next().map(|(chunk, rows)| (chunk, rows.start))
    }

    /// A task's submitted position, which differs if this list is only some of a job's tasks.
    pub fn position(&self, task: usize) -> usize {
        let position = self.locate(task).and_then(|(chunk, row)| chunk.position(row));
        position.map_or(task, |position| position as usize)
    }

    /// The inverse of [`Self::position`], for a list whose tasks are in their submitted order.
    pub fn index_of(&self, position: usize) -> usize {
        let positions =
            self.chunks.iter().flat_map(|chunk| (0..chunk.len()).map(|row| chunk.position(row)));
        let mut positions = positions.map_while(|known| known);
        positions.position(|known| known == position as u64).unwrap_or(position)
    }

    /// The name of each family, perhaps more than once.
    pub fn families(&self) -> impl Iterator<Item = &str> {
        self.chunks.iter().filter_map(Chunk::families).flat_map(|families| families.distinct.iter())
    }
}
