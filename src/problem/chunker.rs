//! Checks tasks as they arrive and packs them into chunks.

use std::mem;
use std::ops::Range;

use enum_map::EnumMap;

use super::details::check_details;
use super::limits::{CHUNK_TASKS, CHUNK_TEXT_BYTES, DATED_CHUNK_TASKS};
use super::packed::{Packed, PackedTexts, Repeating, Texts};
use super::{Chunk, Column, Invalid, NumberColumn, TaskList, Tasks, TextColumn, Totals};
use crate::message::{Phrase, Setting};

/// Cuts a task list at places that depend on the tasks alone, not on the pieces that they came in,
/// so that the same tasks always give the same chunks and the same hash.
#[derive(Debug, Default)]
pub(crate) struct Chunker {
    max_tasks: u64,
    chunk_tasks: usize,
    totals: Totals,
    numbers: EnumMap<NumberColumn, Vec<i64>>,
    texts: EnumMap<TextColumn, Texts>,
    details: Vec<(String, Texts)>,
}

impl Chunker {
    pub fn new(max_tasks: u64) -> Self {
        Self { max_tasks, ..Self::default() }
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    /// The memory that it holds between calls.
    pub fn held_bytes(&self) -> usize {
        let numbers = self.numbers.values().map(|values| 8 * values.capacity());
        let texts = self.texts.values().chain(self.details.iter().map(|(_, texts)| texts));
        numbers.chain(texts.map(|texts| texts.joined.capacity() + 4 * texts.ends.capacity())).sum()
    }

    /// Takes the next tasks and returns the chunks that they fill.
    pub fn push(&mut self, tasks: &Tasks) -> Result<Vec<Chunk>, Invalid> {
        self.check_shape(tasks)?;
        self.check_texts(tasks)?;
        let headers = self.details.iter().map(|(header, _)| header.as_str());
        check_details(&tasks.details, headers, self.totals.count, tasks.len())?;
        if self.totals.count == 0 {
            self.details =
                tasks.details.iter().map(|it| (it.header.clone(), Texts::default())).collect();
            self.totals.detail_columns = self.details.len() as u32;
        }
        for column in NumberColumn::all() {
            self.totals.add(column, &tasks[column])?;
        }
        for column in Column::all() {
            self.totals.has[column] |= tasks.len_of(column) > 0;
        }
        self.totals.count += tasks.len() as u64;
        self.chunk_tasks = if self.totals.has_dates() { DATED_CHUNK_TASKS } else { CHUNK_TASKS };

        let has_text =
            TextColumn::all().any(|column| !tasks[column].is_empty()) || !self.details.is_empty();
        let (mut full, mut next) = (Vec::new(), 0);
        while next < tasks.len() {
            let step = if has_text { 1 } else { self.room().min(tasks.len() - next) };
            self.buffer(tasks, next..next + step);
            next += step;
            if self.room() == 0 {
                full.push(self.pack_buffered());
            }
        }
        Ok(full)
    }

    /// The last, partly filled chunk, if there is one.
    pub fn flush(&mut self) -> Option<Chunk> {
        (self.buffered() > 0).then(|| self.pack_buffered())
    }

    /// The whole list, given the chunks returned so far.
    pub fn into_list(mut self, mut chunks: Vec<Chunk>) -> TaskList {
        chunks.extend(self.flush());
        TaskList { chunks, totals: self.totals }
    }

    fn check_shape(&self, tasks: &Tasks) -> Result<(), Invalid> {
        let (first, count) = (self.totals.count, tasks.len());
        for column in Column::all() {
            let (field, len) = (column.field(), tasks.len_of(column));
            let seen = self.totals.has[column];
            if len != count && !(column.is_optional() && len == 0) {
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
        if tasks.due_times.len() != tasks.late_weights.len() {
            let missing = if tasks.due_times.is_empty() { "due_times" } else { "late_weights" };
            let both = Phrase::from(Setting::DueColumn) + " and " + Setting::LateWeightColumn;
            let cause = Phrase::from("are missing; ") + both + " go together";
            return Err(Invalid::new(missing, cause));
        }
        if first + count as u64 > self.max_tasks {
            let cause = format!("the job has more than the limit of {} tasks", self.max_tasks);
            return Err(Invalid::new("durations", cause));
        }
        Ok(())
    }

    fn check_texts(&self, tasks: &Tasks) -> Result<(), Invalid> {
        for column in TextColumn::all() {
            let (texts, limit) = (&tasks[column], column.facts().max_bytes);
            if let Some(index) = texts.iter().position(|text| text.len() > limit) {
                let (task, len) = (self.totals.count + index as u64, texts[index].len());
                let cause = format!("task {task} has one of {len} bytes; the limit is {limit}");
                return Err(Invalid::new(column.field(), cause));
            }
        }
        Ok(())
    }

    fn buffered(&self) -> usize {
        self.numbers[NumberColumn::Duration].len()
    }

    /// How many more tasks the chunk takes.
    fn room(&self) -> usize {
        let text_bytes: usize = self.texts.values().map(|texts| texts.joined.len()).sum();
        // On the wire even an empty value takes two bytes, and a task may have dozens.
        let details =
            self.details.iter().map(|(_, texts)| texts.joined.len() + 4 * texts.ends.len());
        if text_bytes + details.sum::<usize>() < CHUNK_TEXT_BYTES {
            self.chunk_tasks - self.buffered()
        } else {
            0
        }
    }

    fn buffer(&mut self, tasks: &Tasks, rows: Range<usize>) {
        for (column, values) in &mut self.numbers {
            values.extend_from_slice(tasks[column].get(rows.clone()).unwrap_or_default());
        }
        for (column, texts) in &mut self.texts {
            for text in tasks[column].get(rows.clone()).unwrap_or_default() {
                texts.push(text);
            }
        }
        for ((_, texts), column) in self.details.iter_mut().zip(&tasks.details) {
            column.values[rows.clone()].iter().for_each(|value| texts.push(value));
        }
    }

    fn pack_buffered(&mut self) -> Chunk {
        let mut chunk = Chunk::default();
        for (column, values) in self.numbers.iter_mut().filter(|(_, values)| !values.is_empty()) {
            chunk.numbers[column] = Some(Packed::pack(values));
            values.clear();
        }
        for (column, texts) in self.texts.iter_mut().filter(|(_, texts)| !texts.ends.is_empty()) {
            let texts = mem::take(texts);
            chunk.texts[column] = Some(if column.facts().groups {
                PackedTexts::Repeating(Repeating::pack(texts.iter()))
            } else {
                PackedTexts::Each(texts)
            });
        }
        chunk.details = self
            .details
            .iter_mut()
            .map(|(header, texts)| (header.clone(), mem::take(texts)))
            .collect();
        self.totals.solver_bytes += chunk.solver_bytes() as u64;
        chunk
    }
}
