//! Checks a spec's `now`, its pinned batches and the plan that it starts from.

use std::collections::HashMap;

use super::limits::{MAX_PLANNED_TASKS, MAX_TOTAL};
use super::{Invalid, PlannedBatch, Spec, Started};
use crate::message::{Phrase, Setting};

const PINS: &str = "spec.pinned_batches";
const START_FROM: &str = "spec.search.start_from";

impl Spec {
    /// The pinned batches and then those to start from, each with its field and its index there.
    fn planned_batches(&self) -> impl Iterator<Item = (&'static str, usize, &PlannedBatch)> {
        let lists = [(PINS, &self.pinned_batches), (START_FROM, &self.start_from)];
        lists.into_iter().flat_map(|(field, batches)| {
            batches.iter().enumerate().map(move |(index, batch)| (field, index, batch))
        })
    }

    pub(super) fn check_pins(&self) -> Result<(), Invalid> {
        if !(0..=MAX_TOTAL as i64).contains(&self.now) {
            let cause = format!(
                "is {}; it must be at least 0, and with the decimal point removed at most 10^18",
                self.time(self.now)
            );
            return Err(Invalid::new("spec.now", cause));
        }
        if !self.start_from.is_empty() && !self.reorder {
            return Err(Invalid::new(START_FROM, Phrase::from("needs ") + Setting::Reorder));
        }
        let count: usize = self.planned_batches().map(|(_, _, batch)| batch.tasks.len()).sum();
        if count > MAX_PLANNED_TASKS {
            let field = if self.start_from.is_empty() { PINS } else { START_FROM };
            let cause = format!(
                "the pinned batches and the plan to start from name {count} tasks; the limit is \
                 {MAX_PLANNED_TASKS}"
            );
            return Err(Invalid::new(field, cause));
        }
        let mut seen = HashMap::with_capacity(count);
        for (field, index, batch) in self.planned_batches() {
            let refuse = |fault: String| Err(Invalid::new(field, format!("entry {index} {fault}")));
            if batch.machine as usize >= self.machine_count() {
                let (machine, last) = (batch.machine, self.machine_count() - 1);
                return refuse(format!(
                    "is on machine {machine}, but machines count from 0 to {last}"
                ));
            }
            if batch.tasks.is_empty() {
                return refuse("has no tasks".to_owned());
            }
            if field == START_FROM && batch.started.is_some() {
                return refuse("has started, which only a pinned batch can".to_owned());
            }
            for &task in &batch.tasks {
                if let Some((other_field, other)) = seen.insert(task, (field, index)) {
                    let place = if other_field == field { "entry" } else { "pinned entry" };
                    return refuse(format!("has task {task}, which {place} {other} has already"));
                }
            }
        }
        self.check_started()
    }

    fn check_started(&self) -> Result<(), Invalid> {
        // Each machine's last entry so far, with its finish if it has started.
        let mut previous = vec![None; self.machine_count()];
        for (index, batch) in self.pinned_batches.iter().enumerate() {
            let finish = batch.started.map(|started| started.finish_time);
            let before = previous[batch.machine as usize].replace((index, finish));
            let Some(Started { start_time, finish_time }) = batch.started else { continue };
            let (start, finish) = (self.time(start_time), self.time(finish_time));
            let fault = match before {
                _ if start_time < 0 => format!("started at {start}; it must be at least 0"),
                _ if start_time > self.now => {
                    format!("started at {start}, which is after now, {}", self.time(self.now))
                }
                _ if finish_time < start_time => {
                    format!("finishes at {finish}, before its start, {start}")
                }
                _ if finish_time as u64 > MAX_TOTAL => {
                    format!(
                        "finishes at {finish}; with the decimal point removed, the limit is 10^18"
                    )
                }
                Some((other, None)) => {
                    format!("has started, but entry {other}, before it on its machine, has not")
                }
                Some((other, Some(free_at))) if start_time < free_at => format!(
                    "started at {start}, but entry {other}, before it on its machine, finishes at {}",
                    self.time(free_at)
                ),
                _ => continue,
            };
            return Err(Invalid::new(PINS, format!("entry {index} {fault}")));
        }
        Ok(())
    }

    /// Checks the positions that it names, once all the job's tasks are known.
    pub(crate) fn check_positions(&self, task_count: u64) -> Result<(), Invalid> {
        for (field, index, batch) in self.planned_batches() {
            if let Some(task) = batch.tasks.iter().find(|task| **task as u64 >= task_count) {
                let last = task_count.saturating_sub(1);
                let cause =
                    format!("entry {index} has position {task}, but tasks count from 0 to {last}");
                return Err(Invalid::new(field, cause));
            }
        }
        Ok(())
    }
}
