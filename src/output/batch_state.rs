//! Which of a plan's batches are done, running or pinned.

use crate::problem::{BatchLabel, PlannedBatch, Spec};

/// Why the solver had no say in a batch, as of the job's `now`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BatchState {
    Done,
    Running,
    Pinned,
}

impl BatchState {
    pub const ALL: [Self; 3] = [Self::Done, Self::Running, Self::Pinned];

    fn of(pin: &PlannedBatch, now: i64) -> Self {
        match pin.started {
            Some(started) if started.finish_time <= now => Self::Done,
            Some(_) => Self::Running,
            None => Self::Pinned,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Running => "running",
            Self::Pinned => "pinned",
        }
    }

    pub fn has_started(self) -> bool {
        self != Self::Pinned
    }

    /// How many of a job's batches are in this state.
    pub fn count_in(self, spec: &Spec) -> u64 {
        spec.pinned_batches.iter().filter(|pin| Self::of(pin, spec.now) == self).count() as u64
    }
}

/// For each machine, the states of its pinned batches, which are its first.
pub(super) struct BatchStates(Vec<Vec<BatchState>>);

impl BatchStates {
    pub fn of(spec: &Spec) -> Self {
        let mut machines = vec![Vec::new(); spec.machine_count()];
        for pin in &spec.pinned_batches {
            if let Some(states) = machines.get_mut(pin.machine as usize) {
                states.push(BatchState::of(pin, spec.now));
            }
        }
        Self(machines)
    }

    /// `None` for a batch that the solver planned.
    pub fn get(&self, label: BatchLabel<'_>) -> Option<BatchState> {
        self.0.get(label.machine as usize)?.get(label.number as usize - 1).copied()
    }
}
