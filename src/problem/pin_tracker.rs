//! Follows a plan batch by batch, to see whether it begins with each machine's pinned batches.

use std::collections::{HashMap, VecDeque};

use super::{Spec, Started};

#[derive(Default)]
pub(super) struct PinTracker {
    /// Each pinned task's entry in [`Spec::pinned_batches`].
    entry_of: HashMap<u64, usize>,
    /// The pins still to come on each machine. Empty if the job has none.
    waiting: Vec<VecDeque<Pin>>,
    /// The pin that the open batch should be, and whether all its tasks so far belong to that.
    open: Option<(Pin, bool)>,
}

#[derive(Clone, Copy)]
struct Pin {
    entry: usize,
    task_count: i64,
    started: Option<Started>,
}

/// What a batch turned out to be.
#[derive(Clone, Copy, Default)]
pub(super) enum PinMatch {
    /// It comes after its machine's pins.
    #[default]
    Free,
    Pinned(Option<Started>),
    /// It stands where this entry should.
    Instead(usize),
}

impl PinTracker {
    pub fn new(spec: &Spec) -> Self {
        let mut tracker = Self::default();
        for (entry, batch) in spec.pinned_batches.iter().enumerate() {
            tracker.waiting.resize(spec.machine_count(), VecDeque::new());
            let pin = Pin { entry, task_count: batch.tasks.len() as i64, started: batch.started };
            tracker.waiting[batch.machine as usize].push_back(pin);
            tracker.entry_of.extend(batch.tasks.iter().map(|task| (*task as u64, entry)));
        }
        tracker
    }

    #[inline(always)]
    pub fn open(&mut self, machine: usize) {
        if let Some(waiting) = self.waiting.get_mut(machine) {
            self.open = waiting.pop_front().map(|pin| (pin, true));
        }
    }

    #[inline(always)]
    pub fn add(&mut self, mut positions: impl Iterator<Item = u64>) {
        if let Some((pin, matches @ true)) = &mut self.open {
            *matches = positions.all(|task| self.entry_of.get(&task) == Some(&pin.entry));
        }
    }

    #[inline(always)]
    pub fn close(&self, task_count: i64) -> PinMatch {
        match self.open {
            None => PinMatch::Free,
            Some((pin, true)) if pin.task_count == task_count => PinMatch::Pinned(pin.started),
            Some((pin, _)) => PinMatch::Instead(pin.entry),
        }
    }

    /// The entries whose machine has run out of batches before them.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        self.waiting.iter().flatten().map(|pin| pin.entry)
    }
}
